#include "store/change_log.h"

#include "api/record_set.h"

#define ZLIB_CONST
#include <zlib.h>

enum {
    HEADER_SIZE = 4,
    CHUNK_SIZE = 4096,
    TEXT_LIMIT = 8 << 20, /* of all entries unpacked, which the next start may have to parse */
};

struct change_log {
    z_stream stream;
    size_t size; /* without the end mark */
};

struct change_log *change_log_new(void)
{
    struct change_log *log = xalloc(sizeof *log);
    if (deflateInit(&log->stream, Z_BEST_COMPRESSION) != Z_OK)
        out_of_memory();
    return log;
}

void change_log_free(struct change_log *log)
{
    if (log)
        deflateEnd(&log->stream);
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

bool change_log_append(struct change_log *log, const json_t *changes, struct log_piece *piece)
{
    struct buffer *bytes = &piece->bytes;
    char *text = json_dumps(changes, JSON_COMPACT | JSON_SORT_KEYS);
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
    bool ok = json_is_object(entry);
    record_set_add(changes, entry);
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
