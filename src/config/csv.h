/* Tables as spreadsheets save them. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* A list of rows, each a list of trimmed strings. Row N of the sheet is at index N - 1. */
json_t *csv_parse(const char *text, char separator, struct error *error);

/* Appends an object to `variables` for each row, and to `places` where it came from. */
bool csv_read_variables(const struct buffer *file, const char *name, json_t *variables,
                        json_t *places, struct error *error);
