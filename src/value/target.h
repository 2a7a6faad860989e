/* A target is a topic outside the gateway's own, on which an operator's input is published. This
 * module builds the payload of such a target message. A target's topic and payload belong to the
 * configuration. Any thread. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct target {
    const char *topic;     /* NULL if there is no target */
    const json_t *payload; /* with "{value}" where the value goes; NULL for the plain value */
    bool retain;
    /* Only for a variable. Its source is held back for `settle_ms` after an input. With `confirm`,
     * an input that the source has not answered by then is undone. */
    unsigned settle_ms;
    bool confirm;
};

enum { TARGET_DEFAULT_SETTLE_MS = 2000 };

/* Whether its payload depends on the value. */
bool target_tells_value(const struct target *target);
/* Whether a text goes between other words of the payload as it is, because the payload's syntax is
 * not one whose escapes are known. */
bool target_embeds_raw_text(const struct target *target);
/* The payload for this value. The caller frees it. */
char *target_payload(const struct target *target, const json_t *value);
