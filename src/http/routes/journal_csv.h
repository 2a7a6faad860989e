/* The journal's entries as CSV for a spreadsheet. Any thread. */
#pragma once

#include "base/buffer.h"

#include <jansson.h>

/* Appends a line of titles, and a line for each entry of the list. */
void journal_csv(struct buffer *csv, const json_t *entries);
