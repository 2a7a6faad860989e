#include "base/utf8.h"

#include "base/buffer.h"

/* The bytes in a sequence that starts with this one, or 0 if none can start with it. */
static size_t announced_length(uint8_t first)
{
    if (first >= 0xC0 && first <= 0xDF)
        return 2;
    if (first >= 0xE0 && first <= 0xEF)
        return 3;
    if (first >= 0xF0 && first <= 0xF4)
        return 4;
    return 0;
}

size_t utf8_char_size(const uint8_t *bytes, size_t size)
{
    /* The smallest code for each length of sequence. A smaller one is an overlong form, which is
     * invalid. */
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (bytes[0] < 0x80)
        return 1;
    size_t length = announced_length(bytes[0]);
    if (length == 0 || length > size)
        return 0;
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    if (code < smallest[length] || code > 0x10FFFF || surrogate)
        return 0;
    return length;
}

bool utf8_valid(const void *bytes, size_t size)
{
    for (size_t at = 0, step; at < size; at += step) {
        step = utf8_char_size((const uint8_t *)bytes + at, size - at);
        if (!step)
            return false;
    }
    return true;
}

char *utf8_repair(const char *text)
{
    struct buffer valid = {0};
    const char *end = text + strlen(text);
    while (text < end) {
        size_t size = utf8_char_size((const uint8_t *)text, (size_t)(end - text));
        if (size) {
            buffer_add(&valid, text, size);
            text += size;
        } else {
            buffer_add_text(&valid, UTF8_REPLACEMENT);
            text++;
        }
    }
    return buffer_take(&valid);
}
