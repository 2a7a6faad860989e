#include "value/image.h"

#include <png.h>

bool image_is_png(const struct buffer *file)
{
    return file->size >= 8 && png_sig_cmp(file->data, 0, 8) == 0;
}

bool image_from_png(const struct buffer *file, struct image *image, struct error *error)
{
    png_image png = {.version = PNG_IMAGE_VERSION};
    if (!png_image_begin_read_from_memory(&png, file->data, file->size))
        return FAIL(error, ERROR_BAD_VALUE, "not a PNG file (%s); save the picture as PNG",
                    png.message);
    if (png.width > IMAGE_SIDE_LIMIT || png.height > IMAGE_SIDE_LIMIT) {
        png_image_free(&png);
        return FAIL(error, ERROR_OUT_OF_RANGE,
                    "the picture is %u by %u pixels; scale it to at most %d", png.width, png.height,
                    IMAGE_SIDE_LIMIT);
    }
    png.format = PNG_FORMAT_RGBA;
    *image = (struct image){.width = png.width,
                            .height = png.height,
                            .rgba = xalloc((size_t)png.width * png.height * 4)};
    if (png_image_finish_read(&png, NULL, image->rgba, 0, NULL))
        return true;
    free(image->rgba);
    return FAIL(error, ERROR_BAD_VALUE, "the PNG file is damaged (%s); save it again", png.message);
}
