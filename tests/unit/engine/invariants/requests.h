/* Checks the requests: each one ends with the right result, and a command acts once and in its turn
 * (invariants 4, 5 and 6). */
#pragma once

#include "values.h"

enum asked_kind {
    ASKED_WRITE,
    ASKED_BEEP,
    ASKED_SAVE,
    ASKED_READ,
    ASKED_BACKLIGHT,
    ASKED_PAGE,
    ASKED_POINT
};

/* What a client has asked for. */
struct asked {
    enum asked_kind kind;
    int index;      /* of a write's variable */
    int64_t number; /* the value, the beep's length in the panel's steps, the percent or the page */

    micros at;
    bool ended;
    bool line_was_good;  /* when it was made */
    int64_t expected[2]; /* of the saved variables; -1 for anything */
    bool saved;
};

/* The ticket of a request is its position. */
struct requests {
    struct values *values;
    struct asked *all;
    size_t count;
    size_t oldest_open;
};

void requests_free(struct requests *requests);
/* Call just before the rig is given the request. Returns its ticket. */
uint64_t requests_add(struct requests *requests, struct asked asked);
bool requests_any_open(const struct requests *requests, enum asked_kind kind);
/* Whether the panel must have executed a request that has just ended without an error. */
bool requests_success_is_proof(const struct requests *requests, const struct asked *asked);

void requests_verify_answer(struct requests *requests, uint64_t ticket, const json_t *result,
                            const struct error *error);
/* Each save goes to the four bytes of flash that have its ticket's number. */
void requests_verify_save(struct requests *requests, uint32_t offset, const uint8_t *bytes);
/* `listener` is a panel that has been given every frame that the gateway sent. */
void requests_verify_beeps(struct requests *requests, struct sim *listener);
void requests_check(struct requests *requests);
