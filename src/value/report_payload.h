/* The payload of a panel's `report`: any JSON, in which the string "{values}" stands for the object
 * of values. Any thread. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#define REPORT_MARK "{values}"

/* Returns a new value. `count` is raised for each mark that has been replaced. */
json_t *report_payload_fill(const json_t *pattern, json_t *values, size_t *count);
