/* The device's side of one bound variable: what the device has last said, what has been asked of
 * it, and so what the panel should show. It knows nothing of the panel, and is given the time.
 *
 *                 the source speaks                   stale_s passes, or
 *     UNKNOWN ----------------------> FOLLOWING       the source has no value
 *        |                             |     ^  ------------------------------> STALE
 *        |                    an input |     |  <------------------------------   |  ^
 *        |                             v     | (1)       the source speaks        |  | (2)
 *        +---------------------------> PENDING <----------------------------------+  |
 *                   an input              |                 an input                 |
 *                                         +------------------------------------------+
 *
 * (1) The device says the newest input; or settle_ms has passed; or the message has been dropped.
 * (2) The same, if the source was stale and has said nothing since.
 *
 * While an input is pending, the source's messages are noted but not shown. A device that answers
 * late would otherwise turn the panel back, and the operator's next tap would count from there.
 *
 * All values are in the form that a read of the variable gives, so that they can be compared. The
 * functions borrow them. For the panel's thread only. */
#pragma once

#include "base/clock.h"
#include "protocol/core/variable.h"

struct binding {
    const struct variable *variable;
    json_t *fallback; /* or NULL */
    json_t *said;     /* the device's last word, or NULL */
    bool is_stale;
    micros stale_at;
    /* A client's write, or an input that the device has not answered, is shown in place of `said`.
     * That lasts until the source speaks again. */
    bool is_overridden;

    /* While an input is pending. */
    json_t *awaited;      /* the inputs that the device has not said yet, oldest first; else NULL */
    json_t *before;       /* what to go back to if the device's state is unknown; may be NULL */
    json_t *undelivered;  /* without a source: [message id, value] of each message under way */
    bool has_heard;       /* the source has spoken since the first of them */
    bool may_have_missed; /* no engine was there to hear it for a while */
    uint64_t message_id;  /* of the newest input's message, until it is delivered; else 0 */
    micros due_at;        /* when to stop waiting for the delivery, or after it for the device */

    json_t *to_show; /* the result: what the panel should be given now, or NULL */
};

/* What the passing of time has led to. The caller tells the user. */
enum binding_news {
    BINDING_NO_NEWS,
    BINDING_WENT_STALE,
    BINDING_UNCONFIRMED, /* the device has not answered, and `confirm` has undone the input */
    BINDING_UNDELIVERED, /* nobody has said what became of the message, so the input is undone */
};

/* Takes the reference to `fallback`. */
void binding_init(struct binding *binding, const struct variable *variable, json_t *fallback,
                  micros now);
void binding_destroy(struct binding *binding);

/* The source has said this. With NULL, it has said that it has no value. */
void binding_hear(struct binding *binding, json_t *value, micros now);
/* The broker has replayed a retained message that had been heard before. It is no answer to an
 * input, and no sign of life. */
void binding_hear_again(struct binding *binding, json_t *value);
/* A client has written the variable. */
void binding_override(struct binding *binding);

/* The operator has changed `previous` to `value`. `message_id` is 0 if there is no target. */
void binding_take_input(struct binding *binding, json_t *value, json_t *previous,
                        uint64_t message_id, micros now);
/* Only the message of the newest input ends the wait. */
void binding_note_delivery(struct binding *binding, uint64_t message_id, micros now);
void binding_note_drop(struct binding *binding, uint64_t message_id);
/* The pending input is from an earlier engine. Only in the same run of the gateway can its message
 * still be on its way. */
void binding_note_gap(struct binding *binding, bool is_same_run, micros now);

/* The panel has something that the device will never be told. `previous` is what it had before, or
 * NULL if that is not to be written back. */
void binding_undo(struct binding *binding, json_t *previous);
/* The panel has lost its memory. Shows again what comes from the device or is on its way there. */
void binding_show_again(struct binding *binding);

enum binding_news binding_tick(struct binding *binding, micros now);
micros binding_due_at(const struct binding *binding);
