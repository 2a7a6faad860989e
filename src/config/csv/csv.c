#include "config/csv/csv.h"

#include "base/text.h"

#define NO_BREAK_SPACE "\xC2\xA0"

/* Spreadsheets also pad with no-break spaces. */
static void trim(struct buffer *cell)
{
    size_t size = 0;
    for (const char *at = buffer_text(cell); *at; size++) {
        bool is_space = text_starts_with(at, NO_BREAK_SPACE);
        cell->data[size] = is_space ? ' ' : (uint8_t)*at;
        at += is_space ? strlen(NO_BREAK_SPACE) : 1;
    }
    buffer_truncate(cell, size);
    if (!size)
        return;
    const char *text = text_trim((char *)cell->data);
    size_t padding = (size_t)(text - buffer_text(cell));
    buffer_truncate(cell, padding + strlen(text));
    buffer_consume(cell, padding);
}

/* `at` is just after the opening quote. Returns the position after the closing one. */
static const char *read_quoted(struct csv_reader *reader, const char *at, struct buffer *cell)
{
    for (; *at != '"' || at[1] == '"'; at++) {
        if (!*at) {
            reader->has_unclosed_quote = true;
            return at;
        }
        if (*at == '"') /* Two quotes stand for one. */
            at++;
        buffer_add(cell, at, 1);
    }
    return at + 1;
}

static void read_cell(struct csv_reader *reader, struct buffer *cell)
{
    const char ends[] = {reader->separator, '\r', '\n', '\0'};
    const char *at = reader->at + strspn(reader->at, " ");
    buffer_truncate(cell, 0);
    if (*at == '"' && !reader->ignores_quotes)
        at = read_quoted(reader, at + 1, cell);
    size_t size = strcspn(at, ends);
    if (size > strspn(at, " ") && strpbrk(buffer_text(cell), "\r\n"))
        reader->has_stray_quote = true;
    buffer_add(cell, at, size);
    trim(cell);
    reader->at = at + size;
}

/* An LF and the CRs before it are one line break. */
static const char *skip_line_break(const char *text)
{
    enum { MOST_RETURNS = 4 };
    size_t returns = 0;
    while (returns < MOST_RETURNS && text[returns] == '\r')
        returns++;
    if (text[returns] == '\n')
        return text + returns + 1;
    return *text ? text + 1 : text;
}

static void read_row(struct csv_reader *reader)
{
    struct buffer surplus = {0};
    reader->start = reader->at;
    reader->number++;
    reader->count = reader->width = 0;
    reader->has_stray_quote = false;
    for (;; reader->at++) {
        size_t column = reader->count++;
        struct buffer *cell = column < CSV_COLUMN_LIMIT ? &reader->cells[column] : &surplus;
        read_cell(reader, cell);
        if (cell->size)
            reader->width = reader->count;
        if (*reader->at != reader->separator)
            break;
    }
    reader->at = skip_line_break(reader->at);
    buffer_free(&surplus);
}

bool csv_next(struct csv_reader *reader)
{
    while (*reader->at) {
        read_row(reader);
        if (reader->width || reader->has_unclosed_quote)
            return true;
    }
    return false;
}

const char *csv_cell(const struct csv_reader *reader, size_t column)
{
    return column < MIN(reader->count, CSV_COLUMN_LIMIT) ? buffer_text(&reader->cells[column]) : "";
}

void csv_close(struct csv_reader *reader)
{
    for (size_t i = 0; i < CSV_COLUMN_LIMIT; i++)
        buffer_free(&reader->cells[i]);
}
