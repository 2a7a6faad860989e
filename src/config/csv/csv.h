/* Splits a table, as spreadsheets save it, into rows and cells. The reader borrows the text, and
 * owns the cells of its current row until csv_close(). */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

#define TYPOGRAPHIC_MINUS "\u2212"

enum { CSV_COLUMN_LIMIT = 64 };

/* Set the first two members and zero the rest. */
struct csv_reader {
    const char *at;
    char separator;
    bool ignores_quotes;

    size_t number;     /* of the row, as the sheet counts */
    const char *start; /* of its text, which ends at `at` */
    size_t count;      /* of its cells */
    size_t width;      /* up to the last cell that is not empty */
    bool has_unclosed_quote;
    bool has_stray_quote; /* a cell of several lines goes on after its closing quote */
    struct buffer cells[CSV_COLUMN_LIMIT];
};

/* Reads the next row that is not empty. False at the end. */
bool csv_next(struct csv_reader *reader);
/* Trimmed, and empty if the row has no such cell. */
const char *csv_cell(const struct csv_reader *reader, size_t column);
void csv_close(struct csv_reader *reader);
