/* What a cell of a table of variables means: numbers as its locale writes them, labels, flags. */
#pragma once

#include "config/csv/csv_columns.h"

/* The decimal marks that a table uses where they cannot be thousands separators. */
struct decimal_marks {
    bool point, comma;
};

void cell_note_marks(const struct column *column, const char *text, struct decimal_marks *marks);
json_t *cell_read(const struct column *column, const char *text, struct decimal_marks marks,
                  struct error *error);
/* Call this when the row is complete. A fallback such as "1,5" is a number unless the variable is a
 * text, and only the other cells tell which it is. */
bool cell_settle_fallback(json_t *variable, struct decimal_marks marks, struct error *error);
