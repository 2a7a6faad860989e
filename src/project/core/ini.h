/* The editors' INI files, as UTF-8. Names are matched in any letter case. */
#pragma once

#include "base/buffer.h"

#include <jansson.h>

/* An object of sections, each an object of texts. Their names are in lower case. */
json_t *ini_read(const struct buffer *file);
/* The key's value in whichever section has it, or NULL. */
const char *ini_find(const json_t *ini, const char *key);
