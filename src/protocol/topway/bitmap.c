/* One-bit bitmaps: a header frame, then the bits without framing. */
#include "protocol/topway/topway.h"

#include "value/image.h"

enum { BITMAP_AREA_END = 0x060000 };

/* Rows start on a byte, and the leftmost pixel is the highest bit. */
static void pack_pixels(const struct image *image, bool invert, struct buffer *bits)
{
    size_t row_size = (image->width + 7) / 8;
    buffer_fill(bits, 0, row_size * image->height);
    for (size_t y = 0; y < image->height; y++) {
        for (size_t x = 0; x < image->width; x++) {
            const uint8_t *pixel = image->rgba + 4 * (y * image->width + x);
            bool dark = 299 * pixel[0] + 587 * pixel[1] + 114 * pixel[2] < 128 * 1000;
            if (pixel[3] >= 128 && dark != invert)
                bits->data[y * row_size + x / 8] |= (uint8_t)(0x80 >> x % 8);
        }
    }
}

/* Only 00 and FF have runs, each as the byte and a count. */
static void compress(const struct buffer *bits, struct buffer *out)
{
    for (size_t at = 0, run; at < bits->size; at += run) {
        uint8_t byte = bits->data[at];
        buffer_add_number(out, byte, 1);
        run = 1;
        if (byte != 0x00 && byte != 0xFF)
            continue;
        while (run < 255 && at + run < bits->size && bits->data[at + run] == byte)
            run++;
        buffer_add_number(out, run, 1);
    }
}

static bool add_bits(const struct call *call, const struct buffer *bits, struct error *error)
{
    size_t room = (size_t)(BITMAP_AREA_END - args_number(call->args, "address"));
    if (bits->size > room)
        return FAIL(error, ERROR_OUT_OF_RANGE,
                    "the bitmap takes %zu bytes and this address has room for %zu; make it smaller",
                    bits->size, room);
    struct buffer compressed = {0};
    compress(bits, &compressed);
    const struct arg *forced = args_get(call->args, "compress");
    bool use_compressed = compressed.size < bits->size;
    if (forced->present)
        use_compressed = forced->number != 0;
    const struct buffer *data = use_compressed ? &compressed : bits;
    struct step *header =
        plan_add(call->plan, use_compressed ? "4C {address}" : "4B {address}", call->args);
    buffer_add_number(&header->body, data->size, 4);
    header->expect = EXPECT_NOTHING;
    plan_add_stream(call->plan, data)->expect = EXPECT_ACK;
    buffer_free(&compressed);
    return true;
}

bool topway_build_bitmap(const struct call *call, struct error *error)
{
    const struct buffer *data = &args_get(call->args, "data")->bytes;
    struct image image;
    if (!image_is_png(data))
        return add_bits(call, data, error);
    if (!image_from_png(data, &image, error))
        return false;
    struct buffer bits = {0};
    pack_pixels(&image, args_number(call->args, "invert"), &bits);
    bool ok = add_bits(call, &bits, error);
    buffer_free(&bits);
    free(image.rgba);
    return ok;
}
