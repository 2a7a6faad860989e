/* Parses a configuration file as people write it: in any Unicode encoding, with comments and
 * trailing commas, and with ${NAME} from the environment. The caller owns the JSON. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

json_t *source_text_parse(const struct buffer *file, struct error *error);
