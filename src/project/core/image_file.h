/* Pictures that are files of their own: BMP, PNG or JPEG. Any thread. */
#pragma once

#include "base/buffer.h"
#include "project/core/layout.h"

/* Reads the size from the file's header. Fails for any other format, or a side of more than 4096
 * pixels. */
bool image_file_size(const struct buffer *file, struct size *size);
/* Its media type, or NULL. */
const char *image_file_type(const struct buffer *file);
/* Turns a plain BMP, which is large, into a PNG. Leaves anything else as it is. */
void image_file_compress(struct buffer *file);
