/* Numbers as people and their devices write them: "23,2", "1.234,5", "25 °C", "yes". Any thread. */
#pragma once

#include "value/value.h"

/* False if the text is no number or could be two, as "1,234" and "5-7" could, or if its unit
 * contradicts `unit`, which may be NULL. */
bool written_number_parse(const char *text, const char *unit, struct number *number);
