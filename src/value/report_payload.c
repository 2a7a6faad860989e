#include "value/report_payload.h"

#include <string.h>

json_t *report_payload_fill(const json_t *pattern, json_t *values, size_t *count)
{
    if (json_is_string(pattern) && strcmp(json_string_value(pattern), REPORT_MARK) == 0) {
        ++*count;
        return json_incref(values);
    }
    json_t *filled = json_deep_copy(pattern);
    const char *key;
    size_t index;
    json_t *member;
    json_object_foreach ((json_t *)pattern, key, member)
        json_object_set_new(filled, key, report_payload_fill(member, values, count));
    json_array_foreach (pattern, index, member)
        json_array_set_new(filled, index, report_payload_fill(member, values, count));
    return filled;
}
