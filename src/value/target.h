/* A foreign topic on which the operator's doing is published. Its texts belong to the
 * configuration. Any thread. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct target {
    const char *topic;     /* NULL if there is no target */
    const json_t *payload; /* with "{value}" where the value goes; NULL for the plain value */
    bool retain;
};

/* Whether its payload depends on the value. */
bool target_tells_value(const struct target *target);
/* The caller frees it. */
char *target_payload(const struct target *target, const json_t *value);
