#include "project/core/icl.h"

#include "project/core/layout.h"

enum { TABLE = 0x10, PICTURE_HEADER = 10, PICTURE_LIMIT = 4096 };

static bool check_header(const struct buffer *library, struct error *error)
{
    if (library->size <= TABLE || memcmp(library->data, "DGUS_3", 6) != 0)
        return FAIL(error, ERROR_BAD_VALUE, "it is not a DGUS II picture library");
    return true;
}

struct table {
    size_t next; /* the index of the next picture */
    size_t end;  /* where the first picture starts */
};

/* False at the table's end. `offset` is 0 if the picture is absent. */
static bool next_picture(const struct buffer *library, struct table *table, size_t *offset)
{
    size_t at = TABLE + 4 * table->next;
    if (at + 4 > table->end || table->next == PICTURE_LIMIT)
        return false;
    table->next++;
    *offset = (size_t)load_be(library->data + at, 4);
    if (*offset)
        table->end = MIN(table->end, *offset);
    if (*offset > library->size - PICTURE_HEADER)
        *offset = 0;
    return true;
}

static size_t picture_offset(const struct buffer *library, size_t index)
{
    struct table table = {.end = library->size};
    for (size_t offset; next_picture(library, &table, &offset);)
        if (table.next > index)
            return offset;
    return 0;
}

bool icl_describe(const struct buffer *library, const char *name, json_t *layout,
                  struct error *error)
{
    struct table table = {.end = library->size};
    if (!check_header(library, error))
        return false;
    for (size_t offset; next_picture(library, &table, &offset);) {
        const uint8_t *picture = library->data + offset;
        struct size size = {(int)load_be(picture, 2), (int)load_be(picture + 2, 2)};
        if (offset)
            layout_add_picture(layout, name, table.next - 1, size, NULL);
    }
    return true;
}

/* Copies a JPEG, and repairs its scan header. The editor pads that header with up to three bytes
 * and counts them in its length, which JPEG decoders refuse. */
static void copy_repaired(const uint8_t *bytes, size_t size, struct buffer *jpeg)
{
    enum { MARKER = 0xFF, START_OF_SCAN = 0xDA };
    size_t at = 2;
    while (at + 5 <= size && bytes[at] == MARKER && bytes[at + 1] != START_OF_SCAN)
        at += 2 + (size_t)load_be(bytes + at + 2, 2);
    size_t claimed = at + 5 <= size ? (size_t)load_be(bytes + at + 2, 2) : 0;
    size_t proper = claimed ? 6 + 2 * (size_t)bytes[at + 4] : 0;
    if (claimed <= proper || at + 2 + claimed > size) {
        buffer_add(jpeg, bytes, size);
        return;
    }
    buffer_add(jpeg, bytes, at + 2);
    buffer_add_number(jpeg, proper, 2);
    buffer_add(jpeg, bytes + at + 4, proper - 2);
    buffer_add(jpeg, bytes + at + 2 + claimed, size - at - 2 - claimed);
}

bool icl_extract(const struct buffer *library, size_t index, struct buffer *jpeg,
                 struct error *error)
{
    if (!check_header(library, error))
        return false;
    size_t offset = picture_offset(library, index);
    if (!offset)
        return FAIL(error, ERROR_NOT_FOUND, "the library has no picture %zu", index);
    const uint8_t *picture = library->data + offset;
    uint64_t size = load_be(picture + 4, 2) + load_be(picture + 6, 4);
    size_t room = library->size - offset - PICTURE_HEADER;
    /* The last picture's length may count padding that is not there. */
    if (size > (uint64_t)room + 3)
        return FAIL(error, ERROR_NOT_FOUND,
                    "the picture library ends inside picture %zu; generate it again", index);
    copy_repaired(picture + PICTURE_HEADER, MIN((size_t)size, room), jpeg);
    return true;
}
