/* JSON as careless publishers write it. Any thread. */
#pragma once

#include <jansson.h>

/* Parses the text with these repairs: NaN and Infinity become null, a number too large for 64 bits
 * becomes a string, an invalid \u escape becomes U+FFFD, and of two equal keys the last one counts.
 * Returns NULL if the text is still not JSON. */
json_t *json_parse_repaired(const char *text);
