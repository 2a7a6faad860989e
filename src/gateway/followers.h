/* A follower is a variable with a `source`. This module turns a message from that source into a
 * write, in the same way whichever adapter has brought it, and keeps the source's status. A
 * follower belongs to that adapter's thread, and lasts only until the gateway's generation changes.
 * Use it with the gateway's lock held. */
#pragma once

#include "expression/evaluator.h"
#include "gateway/panel_handle.h"
#include "gateway/parse/foreign.h"

struct follower {
    struct panel_handle *handle;
    const struct variable *variable;
    size_t index; /* of the variable */
    /* This is mixed into the fingerprint of each payload, so that a retained message is applied
     * again once the variable's definition has changed. */
    uint64_t definition_hash;
    struct program *program; /* of its expression, or NULL */
    bool has_wildcard, is_secret;
    bool has_matched, has_warned;
};

/* `*evaluator` is made when the first follower needs one. The caller frees it. */
void follower_init(struct follower *follower, struct panel_handle *handle, size_t index,
                   struct evaluator **evaluator);

/* One message, on its way to any number of followers. The caller sets the first group of members,
 * which are borrowed, and zeroes the rest. */
struct source_message {
    struct evaluator *evaluator; /* that of the followers */
    const char *topic, *payload;
    size_t size;
    enum retention retention;
    enum freshness freshness;
    bool is_secret; /* one of its followers is, so no status may show the payload */

    struct foreign foreign;
    uint64_t print;
    int64_t unix_ms;
    bool is_in_evaluator;
};

void source_message_open(struct source_message *message);
void source_message_close(struct source_message *message);

/* Returns the write for the message, or NULL if the message is not about this variable. If the
 * request has no item, it must not be submitted, but answered with `refusal`. */
struct request *follower_take(struct follower *follower, struct source_message *message,
                              struct error *refusal);
/* No message could be had, for this reason. */
void follower_fail(const struct follower *follower, const char *reason);
