/* What the source of one variable has last said, for users who wonder why a value does not show.
 * Any thread, but the caller locks it. A zeroed status is that of a source that has not spoken. */
#pragma once

#include "base/buffer.h"
#include "protocol/core/variable.h"

enum { SHOWN_PAYLOAD_LIMIT = 1024 };

struct source_status {
    int64_t last_unix_ms;
    struct buffer payload; /* the start of the last one */
    bool is_secret;        /* that payload has not been kept */
    char *error;           /* or NULL */
    uint64_t messages, skipped;
};

void source_status_destroy(struct source_status *status);
/* Counts a message, and clears the error. `payload` is NULL if it is secret. */
void source_status_note(struct source_status *status, int64_t unix_ms, const char *payload,
                        size_t size);
void source_status_fail(struct source_status *status, const char *message);
json_t *source_status_to_json(const struct source_status *status, const struct variable *variable);
