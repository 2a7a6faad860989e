/* Reads the editors' INI files, and converts their text to UTF-8. Any thread. */
#pragma once

#include "base/text.h"

#include <jansson.h>

/* Returns an object of sections, each an object of texts. The names of sections and keys are in
 * lower case. The caller owns the result. */
json_t *ini_read(const struct buffer *file, const struct encoding *unless_unicode);
/* The key's value in whichever section has it, or NULL. */
const char *ini_find(const json_t *ini, const char *key);
