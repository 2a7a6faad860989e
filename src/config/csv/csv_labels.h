/* Labels in one cell, as people write them: "0=off|1=on", "0: off, 1: on", "off=0|on=1". */
#pragma once

#include "base/error.h"

/* An object of words by number; the numbers are still to be checked. */
json_t *csv_read_labels(const char *text, struct error *error);
