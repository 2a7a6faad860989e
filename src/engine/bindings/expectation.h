/* The panel's side of one bound variable: which values the gateway would not be surprised to read
 * there. Any other value is somebody else's doing, and must not be adopted without a word.
 *
 * It is a list, since a write takes time to arrive. After the panel was seen to hold 20 and the
 * gateway has written 21 and 22, a read may find any of the three. The last is what the panel will
 * hold in the end. The functions borrow the values. For the panel's thread only. */
#pragma once

#include "base/clock.h"

#include <jansson.h>

/* What has happened since the variable was last seen. Callers compare these, so keep them in the
 * sequence of growing doubt. */
enum doubt {
    DOUBT_NONE,
    DOUBT_MISSED_REPORT,   /* the panel has kept its memory, but a report may not have come */
    DOUBT_MAYBE_RESTARTED, /* it may have restarted, so a change may be its boot value */
    DOUBT_RESTARTED,       /* it has restarted for certain, so a change most likely is */
};

struct expectation {
    json_t *values;
    /* The gateway does not know what to expect: it has never seen the variable, or has changed it
     * itself to something unknown. */
    bool is_unknown;
    enum doubt doubt;
    micros seen_at;    /* an input that is not known yet was made after this */
    micros changed_at; /* when the last value was added */
    bool is_steady;    /* the panel has kept that value for a while, so it is no key code */
};

void expectation_init(struct expectation *expectation);
void expectation_destroy(struct expectation *expectation);

/* What the panel will hold in the end, or NULL. */
json_t *expectation_newest(const struct expectation *expectation);
bool expectation_includes(const struct expectation *expectation, const json_t *value);
/* Whether a write may still be under way. */
bool expectation_has_write(const struct expectation *expectation);

/* The gateway has been asked to write this. */
void expectation_add(struct expectation *expectation, json_t *value, micros now);
/* The newest value has been replaced before it was sent. */
void expectation_withdraw(struct expectation *expectation);
/* No write is under way any more, and the shadow knows that the panel holds this. */
void expectation_end_write(struct expectation *expectation, json_t *known);
/* A read or a report has shown this value, as it was at `time` or later. If `is_being_written`, a
 * write is under way, and what that brings is still expected. */
void expectation_see(struct expectation *expectation, json_t *value, bool is_being_written,
                     micros time);
