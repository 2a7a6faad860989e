/* What the files of this folder share. No file outside it includes this. */
#pragma once

#include "base/queue.h"
#include "engine/bindings/binding.h"
#include "engine/bindings/bindings.h"
#include "engine/bindings/expectation.h"
#include "engine/bindings/holds.h"
#include "engine/bindings/input_clock.h"
#include "engine/context/restless.h"

/* A write waits no longer than this for a read. */
#define READ_TIMEOUT SECONDS(2)
/* In place of a stamp in `read_wanted_since`. */
#define READ_DONE NEVER

/* An input whose message waits for the throttle, or for the next restart check. */
struct outgoing {
    json_t *value; /* NULL if none waits */
    struct input_time time;
    uint64_t id;
    bool needs_check;
    bool needs_event; /* the event waits for that check too */
};

/* All that is known of one bound variable. */
struct bound {
    const struct variable *variable;
    struct span span;
    struct binding binding;
    bool is_active; /* it is in the list of those that the next tick looks at */

    /* These are used only if there is a target, apart from the read before a write. */
    struct expectation expectation;
    micros read_wanted_since; /* a stamp; a value waits to be shown until a later read. Or 0 */
    bool blocks_writes;       /* it has not been read since a silence */
    bool neighbour_changed;   /* in the word of the report that is being taken */
    json_t *unreported;       /* inputs that reads have found, and whose reports may still come */
    micros found_at;          /* the last of those */
    json_t *boot_value;       /* what it held after the last proven restart, or NULL */
    unsigned undo_count;      /* changes without a report that were undone, in a row */
    bool is_pressed;          /* the last report of a momentary variable was a press */
    bool reports_presses;     /* it has ever had one */

    struct outgoing outgoing;
    micros quiet_until; /* of the throttle */

    /* Its record, if it has one. */
    uint64_t definition; /* a fingerprint, which tells whether a record still fits the variable */
    char *saved;         /* the text of its record, or NULL */
    bool is_marked_restless; /* that record says that newer ones may have been deferred */
    bool save_is_urgent;
};

struct bindings {
    struct engine_context context;
    struct shadow *shadow;
    struct views *views;
    struct value_events *events;
    const struct line *line;
    const struct boot *boot;
    struct holds *holds;
    struct restless *restless;
    struct input_clock clock;

    struct bound *all; /* sorted by address */
    size_t count;
    struct bound **by_index; /* by the variable's index; NULL for one that is not bound */
    uint32_t longest;        /* span, in addresses */

    struct queue active;
    struct queue to_write;      /* those whose `to_show` is due */
    struct queue being_written; /* those that every tick looks at, until the write is done */
    micros first_due_at;        /* no binding that is not active has anything to do before this */
    micros next_read_at;        /* of the variables that nobody polls */
    size_t blocking_count;
    micros blocks_until;
    bool needs_check;
    bool is_offline;
    bool is_ready; /* the panel, at the last tick */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared */
#define FOR_EACH_BOUND(name, bindings)                                                             \
    for (struct bound *name = (bindings)->all; name < (bindings)->all + (bindings)->count; name++)
#define FOR_EACH_BOUND_IN(name, bindings, span)                                                    \
    for (struct bound *name = bound_next_in(bindings, NULL, span); name;                           \
         name = bound_next_in(bindings, name, span))
/* NOLINTEND(bugprone-macro-parentheses) */

/* NULL if the variable is not bound. */
struct bound *bound_of(const struct bindings *bindings, const struct variable *variable);
/* The next after `previous`, or the first, that overlaps the span. NULL if there is none. */
struct bound *bound_next_in(const struct bindings *bindings, struct bound *previous,
                            struct span span);
/* Has the next tick look at it. Call this after any change. */
void bound_activate(struct bindings *bindings, struct bound *bound);

bool bound_has_target(const struct bound *bound);
/* Whether a read of its address tells what the operator has done. */
bool bound_is_readable(const struct bound *bound);
/* Whether the operator can change it, so that a write could destroy an input. */
bool bound_takes_inputs(const struct bound *bound);
/* Whether it is read to find changes that its target may need to know of. */
bool bound_is_watched(const struct bound *bound);
/* Adds to its expectation what the shadow is going to write. */
void bound_expect_write(struct bindings *bindings, struct bound *bound);
bool bound_is_being_written(const struct bindings *bindings, const struct bound *bound);
void bound_read_soon(struct bindings *bindings, const struct bound *bound);
/* Tells the user on the topic `error`. */
PRINTF(4, 5)
void bound_publish_error(struct bindings *bindings, const struct bound *bound, enum error_code code,
                         const char *format, ...);
micros bindings_now(const struct bindings *bindings);
