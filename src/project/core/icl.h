/* DGUS II picture libraries: a table of offsets, then a JPEG for each picture. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Adds its pictures to the layout, as the library `name`. */
bool icl_describe(const struct buffer *library, const char *name, json_t *layout,
                  struct error *error);
bool icl_extract(const struct buffer *library, size_t index, struct buffer *jpeg,
                 struct error *error);
