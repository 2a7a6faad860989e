#include "project/core/image_file.h"

#include <png.h>

enum { SIDE_LIMIT = 4096, BMP_HEADER = 54, PNG_HEADER = 24 };

static bool starts_with(const struct buffer *file, const char *magic, size_t least_size)
{
    return file->size >= least_size && memcmp(file->data, magic, strlen(magic)) == 0;
}

const char *image_file_type(const struct buffer *file)
{
    if (starts_with(file, "BM", BMP_HEADER))
        return "image/bmp";
    if (starts_with(file, "\x89PNG", PNG_HEADER))
        return "image/png";
    return starts_with(file, "\xFF\xD8", 4) ? "image/jpeg" : NULL;
}

static int64_t bmp_number(const struct buffer *file, size_t offset)
{
    return (int32_t)load_le(file->data + offset, 4);
}

static void read_jpeg_size(const struct buffer *file, int64_t *width, int64_t *height)
{
    enum { BASELINE = 0xFFC0, PROGRESSIVE = 0xFFC2, FRAME_HEADER = 9 };
    for (size_t at = 2; at + FRAME_HEADER <= file->size;
         at += 2 + (size_t)load_be(file->data + at + 2, 2)) {
        uint64_t marker = load_be(file->data + at, 2);
        if (marker >= BASELINE && marker <= PROGRESSIVE) {
            *height = (int64_t)load_be(file->data + at + 5, 2);
            *width = (int64_t)load_be(file->data + at + 7, 2);
            return;
        }
    }
}

bool image_file_size(const struct buffer *file, struct size *size)
{
    int64_t width = 0;
    int64_t height = 0;
    if (!image_file_type(file))
        return false;
    if (*file->data == 'B') {
        width = bmp_number(file, 18);
        height = llabs(bmp_number(file, 22));
    } else if (*file->data == 0x89) {
        width = (int64_t)load_be(file->data + 16, 4);
        height = (int64_t)load_be(file->data + 20, 4);
    } else {
        read_jpeg_size(file, &width, &height);
    }
    *size = (struct size){(int)width, (int)height};
    return width > 0 && width <= SIDE_LIMIT && height > 0 && height <= SIDE_LIMIT;
}

/* Blue, green and red of each pixel, from the top. The panel ignores a fourth byte. */
static bool unpack_bmp(const struct buffer *file, struct size size, struct buffer *pixels)
{
    size_t width = (size_t)size.width;
    size_t height = (size_t)size.height;
    size_t start = (size_t)load_le(file->data + 10, 4);
    size_t pixel_size = (size_t)load_le(file->data + 28, 2) / 8;
    size_t row_size = (width * pixel_size + 3) / 4 * 4;
    bool is_plain = (pixel_size == 3 || pixel_size == 4) && bmp_number(file, 30) == 0;
    if (!is_plain || start > file->size || file->size - start < row_size * height)
        return false;
    for (size_t y = 0; y < height; y++) {
        size_t row = bmp_number(file, 22) < 0 ? y : height - 1 - y;
        for (size_t x = 0; x < width; x++)
            buffer_add(pixels, file->data + start + row * row_size + x * pixel_size, 3);
    }
    return true;
}

void image_file_compress(struct buffer *file)
{
    struct buffer pixels = {0};
    struct size size;
    if (!image_file_size(file, &size) || *file->data != 'B' || !unpack_bmp(file, size, &pixels))
        return;
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)size.width,
                       .height = (png_uint_32)size.height,
                       .format = PNG_FORMAT_BGR,
                       .flags = PNG_IMAGE_FLAG_FAST};
    png_alloc_size_t png_size = PNG_IMAGE_PNG_SIZE_MAX(image);
    uint8_t *png = xalloc(png_size);
    if (png_image_write_to_memory(&image, png, &png_size, 0, pixels.data, 0, NULL)) {
        buffer_truncate(file, 0);
        buffer_add(file, png, png_size);
    }
    free(png);
    buffer_free(&pixels);
}
