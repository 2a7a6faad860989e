/* From a file as people write it to JSON: any Unicode encoding, comments, trailing commas, and
 * ${NAME} from the environment. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

json_t *source_text_parse(const struct buffer *file, struct error *error);
