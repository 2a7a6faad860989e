/* The key "encoding", which both a panel and a variable may have. */
#pragma once

#include "protocol/core/family.h"

/* Finds the encoding that `parent` names, or else the family's default, and writes its usual
 * spelling back into `parent`. Fails if the family does not have it. */
bool encoding_read(const struct family *family, json_t *parent, const struct encoding **encoding,
                   struct error *error);
