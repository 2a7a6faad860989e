/* Reads variables from a CSV file; csv_variables.c explains how. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Appends an object to `variables` for each row, and to `places` where it came from. It stops once
 * there are more than a panel may have. */
bool csv_read_variables(const struct buffer *file, const char *name, json_t *variables,
                        json_t *places, struct error *error);
