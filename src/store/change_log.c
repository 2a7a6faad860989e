#include "store/change_log.h"

#include "gateway/state/record_set.h"

#define ZLIB_CONST
#include <zlib.h>

enum {
    HEADER_SIZE = 4,
    CHUNK_SIZE = 4096,
    TEXT_LIMIT = 8 << 20, /* of all entries unpacked, which the next start may have to parse */
};

struct change_log {
    z_stream stream;
    size_t size;    /* without the end mark */
    json_t *latest; /* the set of the records so far */
};

struct change_log *change_log_new(void)
{
    struct change_log *log = xalloc(sizeof *log);
    if (deflateInit(&log->stream, Z_BEST_COMPRESSION) != Z_OK)
        out_of_memory();
    log->latest = json_object();
    return log;
}

void change_log_free(struct change_log *log)
{
    if (!log)
        return;
    deflateEnd(&log->stream);
    json_decref(log->latest);
    free(log);
}

/* Passes the input through deflate() or inflate(), and appends all that comes out. */
static bool convert(z_stream *stream, int (*step)(z_stream *, int), const void *input, size_t size,
                    struct buffer *output)
{
    stream->next_in = input;
    stream->avail_in = (uInt)size;
    do {
        uint8_t chunk[CHUNK_SIZE];
        stream->next_out = chunk;
        stream->avail_out = sizeof chunk;
        int result = step(stream, Z_SYNC_FLUSH);
        stream->next_out = NULL;
        if ((result != Z_OK && result != Z_BUF_ERROR) || stream->total_out > TEXT_LIMIT)
            return false;
        buffer_add(output, chunk, sizeof chunk - stream->avail_out);
    } while (!stream->avail_out);
    return true;
}

static bool is_inside_character(char byte)
{
    return ((uint8_t)byte & 0xC0) == 0x80;
}

static json_t *edit_between(const char *old, const char *text)
{
    size_t old_size = strlen(old);
    size_t size = strlen(text);
    size_t head = 0;
    size_t tail = 0;
    while (head < MIN(old_size, size) && old[head] == text[head])
        head++;
    while (head && is_inside_character(text[head]))
        head--;
    while (head + tail < MIN(old_size, size) && old[old_size - tail - 1] == text[size - tail - 1])
        tail++;
    while (tail && is_inside_character(text[size - tail]))
        tail--;
    return json_pack("[IIo]", (json_int_t)head, (json_int_t)tail,
                     json_stringn_nocheck(text + head, size - head - tail));
}

/* NULL if the edit does not fit. */
static json_t *apply_edit(const char *old, const json_t *edit)
{
    json_int_t old_size = old ? (json_int_t)strlen(old) : 0;
    json_int_t head = json_integer_value(json_array_get(edit, 0));
    json_int_t tail = json_integer_value(json_array_get(edit, 1));
    const char *middle = json_string_value(json_array_get(edit, 2));
    if (!old || !middle || head < 0 || tail < 0 || head > old_size - tail)
        return NULL;
    return json_sprintf("%.*s%s%s", (int)head, old, middle, old + old_size - tail);
}

/* The caller frees the text. */
static char *print_entry(struct change_log *log, json_t *changes)
{
    json_t *entry = json_object();
    const char *owner;
    const char *key;
    json_t *section;
    json_t *text;
    json_object_foreach (changes, owner, section) {
        json_object_foreach (section, key, text) {
            const char *old = json_string_value(record_set_get(log->latest, owner, key));
            const char *next = json_string_value(text);
            json_object_set_new(record_set_section(entry, owner), key,
                                old && next ? edit_between(old, next) : json_incref(text));
        }
    }
    char *printed = json_dumps(entry, JSON_COMPACT | JSON_SORT_KEYS);
    record_set_add(log->latest, changes);
    json_decref(entry);
    return printed;
}

static bool apply_entry(json_t *entry, json_t *changes)
{
    const char *owner;
    const char *key;
    json_t *section;
    json_t *item;
    json_object_foreach (entry, owner, section) {
        json_object_foreach (section, key, item) {
            const char *old = json_string_value(record_set_get(changes, owner, key));
            bool is_plain = json_is_string(item) || json_is_null(item);
            json_t *text = is_plain ? json_incref(item) : apply_edit(old, item);
            if (!text)
                return false;
            json_object_set_new(record_set_section(changes, owner), key, text);
        }
    }
    return true;
}

bool change_log_append(struct change_log *log, json_t *changes, struct log_piece *piece)
{
    struct buffer *bytes = &piece->bytes;
    char *text = print_entry(log, changes);
    *piece = (struct log_piece){.offset = log->size};
    buffer_fill(bytes, 0, HEADER_SIZE);
    bool ok = text && log->stream.total_in + strlen(text) <= TEXT_LIMIT &&
              convert(&log->stream, deflate, text, strlen(text), bytes);
    free(text);
    store_be(bytes->data, bytes->size - HEADER_SIZE, HEADER_SIZE);
    log->size += bytes->size;
    buffer_fill(bytes, 0, HEADER_SIZE);
    return ok && log->size + HEADER_SIZE <= CHANGE_LOG_SIZE;
}

static bool read_entry(z_stream *stream, const uint8_t *bytes, size_t size, json_t *changes)
{
    struct buffer text = {0};
    json_t *entry = convert(stream, inflate, bytes, size, &text)
                        ? json_loadb(buffer_text(&text), text.size, 0, NULL)
                        : NULL;
    bool ok = json_is_object(entry) && apply_entry(entry, changes);
    json_decref(entry);
    buffer_free(&text);
    return ok;
}

bool change_log_read(const struct buffer *bytes, json_t *changes)
{
    z_stream stream = {0};
    bool is_whole = false;
    if (inflateInit(&stream) != Z_OK)
        out_of_memory();
    for (size_t at = 0; at + HEADER_SIZE <= bytes->size;) {
        size_t size = (size_t)load_be(bytes->data + at, HEADER_SIZE);
        at += HEADER_SIZE;
        is_whole = size == 0;
        if (is_whole || size > bytes->size - at ||
            !read_entry(&stream, bytes->data + at, size, changes))
            break;
        at += size;
    }
    inflateEnd(&stream);
    return is_whole;
}
