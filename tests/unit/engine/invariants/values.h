/* Checks the values: what is written to the panel, and what it holds in the end (invariants 2
 * and 3, and 4 for momentary variables). */
#pragma once

#include "health.h"
#include "history.h"
#include "variables.h"

struct values {
    struct scenario *scenario;
    struct health *health;
    struct history histories[VARIABLE_COUNT];
    /* Without a canary: the panel has looked restarted, or restarted unnoticed, so the gateway may
     * find its proof after any later outage. */
    bool may_seem_restarted;
};

void values_init(struct values *values, struct scenario *scenario, struct health *health);
void values_free(struct values *values);

void values_client_writes(struct values *values, int index, int64_t value);
/* The operator or the program has changed a variable. */
struct given *values_panel_changes(struct values *values, int index, int64_t value,
                                   enum source source);
/* The gateway has made an event of a whole report, or of what it found by reading. */
void values_input_is_known(struct values *values, int index, const struct given *input);
void values_change_is_found(struct values *values, int index, const struct given *change);
/* A word with bits has been reported, which may undo a write of it that is under way. */
void values_bits_are_reported(struct values *values);
void values_gateway_reloads(struct values *values);
/* On ta, a new page wipes the fields, and they are due again. */
void values_page_turns(struct values *values);
/* Whether the gateway has a proof of this boot, which came after `dark` without power. */
bool values_panel_boots(struct values *values, micros dark);

/* A write leaves the gateway, or is executed by the panel. */
void values_write_is_sent(struct values *values, uint32_t address, const uint8_t *bytes,
                          size_t size);
void values_write_lands(struct values *values, uint32_t address, size_t size);

/* Compares the panel and the published states with what is settled. */
void values_check(struct values *values);
