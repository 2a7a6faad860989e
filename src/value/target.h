/* A target is a foreign topic or a URL, to which an operator's input is sent. This
 * module builds the payload of such a target message. A target's topic and payload belong to the
 * configuration. Any thread. */
#pragma once

#include "base/error.h"

struct expression;

struct target {
    /* May have "{value}". For a URL it is that URL's name (url.h). NULL if there is no target. */
    const char *topic;
    const json_t *payload; /* with "{value}" where the value goes; NULL for the plain value */
    const struct expression *expr; /* turns the input into that value, or NULL */
    bool ignores_value;            /* `expr` does not read the input */
    bool retain;
    /* Only for a variable. Its source is held back for `settle_ms` after an input. With `confirm`,
     * an input that the source has not answered by then is undone. */
    unsigned settle_ms;
    bool confirm;
    const char *url, *method; /* both NULL for a topic */
    const json_t *headers;    /* or NULL */
};

enum { TARGET_DEFAULT_SETTLE_MS = 2000 };

/* Whether its message depends on the value. */
bool target_tells_value(const struct target *target);
/* Whether a text goes between other words of the payload as it is, because the payload's syntax is
 * not one whose escapes are known. */
bool target_embeds_raw_text(const struct target *target);
/* The payload for this value. The caller frees it. */
char *target_payload(const struct target *target, const json_t *value);
/* For a target with a URL. */
bool target_has_body(const struct target *target);
bool target_has_value_in_topic(const struct target *target);
/* Fails if the value would change the shape of the topic, or of the path of the URL. */
bool target_takes(const struct target *target, const json_t *value, struct error *error);
/* The topic for a value that it takes, or the name of the URL. The caller frees it. */
char *target_topic(const struct target *target, const json_t *value);
