/* Reads the header of a table of variables, which says which key each column holds. Any thread. */
#pragma once

#include "config/csv/csv.h"
#include "config/keys/keys.h"

struct column {
    char name[48];      /* empty if the column is skipped */
    const char *parent; /* such as "source", if it is a member of another key */
    enum key_kind kind;
};

struct columns {
    struct column list[CSV_COLUMN_LIMIT];
    size_t count;
};

bool columns_is_header(const struct csv_reader *row);
bool columns_read(const struct csv_reader *header, struct columns *columns, struct error *error);
/* Whether the row is the same header again. */
bool columns_are_repeated(const struct columns *columns, const struct csv_reader *row);
/* The row's cell in that column, or "". `parent` may be NULL. */
const char *columns_cell(const struct columns *columns, const struct csv_reader *row,
                         const char *parent, const char *name);
