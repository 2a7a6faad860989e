/* A simulated panel: its own decoder, its own memory, and the timing of its baud rate.
 * It does no I/O and is given the time. The models share no code with the gateway's codecs, so a
 * wrong command row shows as a disagreement. One thread at a time. */
#pragma once

#include "sim/core/sim_options.h"

struct sim;

/* Copies the options, but borrows what they point to. Returns NULL for an unknown protocol. */
struct sim *sim_new(const struct sim_options *options);
void sim_free(struct sim *sim);
/* Bytes that the host starts to send now. */
void sim_feed(struct sim *sim, const uint8_t *bytes, size_t size, micros now);
/* Appends the bytes that have reached the host by now. Returns when to call again. */
micros sim_run(struct sim *sim, micros now, struct buffer *out);
unsigned sim_baud(const struct sim *sim);
/* The panel's memory from this address on, or NULL if there is none. The pointer is valid until the
 * next boot. */
const uint8_t *sim_memory(struct sim *sim, uint32_t address);

/* What a person or a fault can do to the panel, ended by a row without a name. */
extern const struct command sim_actions[];

const struct command *sim_action_find(const char *name, struct error *error);
json_t *sim_act(struct sim *sim, const struct command *action, const struct args *args, micros now,
                struct error *error);
