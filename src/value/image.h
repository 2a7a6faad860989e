/* Decodes PNG files into pixels. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { IMAGE_SIDE_LIMIT = 2048 };

struct image {
    size_t width, height;
    uint8_t *rgba; /* row by row; the caller frees it */
};

bool image_is_png(const struct buffer *file);
bool image_from_png(const struct buffer *file, struct image *image, struct error *error);
