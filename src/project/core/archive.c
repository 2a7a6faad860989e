#include "project/core/archive.h"

#include "base/text.h"

enum { UTF16_MARK = 0xFFFEFF, NEW_CLASS = 0xFFFF };

/* Returns the next `size` bytes, or NULL if the file is too short. */
static const uint8_t *take(struct archive *archive, uint64_t size)
{
    archive->failed |= size > archive->file->size - archive->at;
    if (archive->failed || !size)
        return NULL;
    archive->at += (size_t)size;
    return archive->file->data + archive->at - size;
}

void archive_skip(struct archive *archive, size_t size)
{
    take(archive, size);
}

uint64_t archive_number(struct archive *archive, size_t size)
{
    const uint8_t *bytes = take(archive, size);
    return bytes ? load_le(bytes, size) : 0;
}

int archive_int(struct archive *archive)
{
    return (int32_t)archive_number(archive, 4);
}

size_t archive_count(struct archive *archive)
{
    uint64_t count = archive_number(archive, 2);
    return (size_t)(count == UINT16_MAX ? archive_number(archive, 4) : count);
}

void archive_skip_tag(struct archive *archive)
{
    enum { LONG_REFERENCE = 0x7FFF };
    uint64_t tag = archive_number(archive, 2);
    if (tag == LONG_REFERENCE)
        archive_skip(archive, 4);
    if (tag != NEW_CLASS)
        return;
    archive_skip(archive, 2);
    archive_skip(archive, (size_t)archive_number(archive, 2));
}

/* Returns the UTF-16 units of the next string, low byte first, or NULL. */
static const uint8_t *take_text(struct archive *archive, size_t *units)
{
    archive->failed |= archive_number(archive, 3) != UTF16_MARK;
    *units = (size_t)archive_number(archive, 1);
    if (*units == UINT8_MAX)
        *units = archive_count(archive);
    return take(archive, 2 * (uint64_t)*units);
}

char *archive_text(struct archive *archive)
{
    struct buffer swapped = {0};
    struct buffer text = {0};
    size_t units;
    const uint8_t *bytes = take_text(archive, &units);
    for (size_t i = 0; bytes && i < units && load_le(bytes + 2 * i, 2); i++)
        buffer_add_number(&swapped, load_le(bytes + 2 * i, 2), 2);
    if (swapped.size)
        text_decode(encoding_find("utf-16be"), swapped.data, swapped.size, &text);
    buffer_free(&swapped);
    return buffer_take(&text);
}

void archive_skip_texts(struct archive *archive, size_t count)
{
    for (size_t units; count; count--)
        take_text(archive, &units);
}
