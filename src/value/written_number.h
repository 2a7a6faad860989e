/* Numbers as people and their devices write them: "23,2", "1.234,5", "25 °C", "yes". Any thread. */
#pragma once

#include "value/value.h"

/* Fails if the text is not a number, if it is ambiguous like "1,234" or "5-7", or if its unit
 * contradicts `unit`, which may be NULL. */
bool written_number_parse(const char *text, const char *unit, struct number *number);
