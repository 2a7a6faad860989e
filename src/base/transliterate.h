/* Stand-ins for characters that an encoding lacks. Any thread. */
#pragma once

#include "base/buffer.h"

/* Appends the nearest plainer spelling of one UTF-8 character: "e" for "é", nothing for a combining
 * accent, and "?" if there is no such spelling. The result is ASCII, except that "℃" and "℉" give a
 * "°". */
void transliterate(const char *character, struct buffer *out);
