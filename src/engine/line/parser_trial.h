/* Finds out, with harmless reads, whether a panel parses as it receives.
 *
 * Some firmware waits until the line is silent, and then executes all that it has. Bytes that come
 * meanwhile are mixed with the old ones, and write to addresses that nobody has named. No register
 * tells which kind a panel is, but timing does. A heartbeat is sent several times without a gap:
 *
 *     parses as it receives    to the panel    RRRRRRRR
 *                              to the host       AAAAAAAAAA
 *     waits for silence        to the panel    RRRRRRRR
 *                              to the host                 AAAAAAAAAA
 *
 * An answer that is here before the last read can have left is proof of the first kind. A slow
 * adapter or a busy machine only makes answers later, so it can hide the proof but never fake it.
 * A short train comes first. If its first answer was too late to tell, a longer one follows.
 *
 * Owned by pacing.c, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/transmitter.h"

struct parser_trial;

/* `read_size` is the size of a heartbeat's frame. */
struct parser_trial *parser_trial_new(const struct engine_context *context,
                                      const struct transmitter *transmitter, size_t read_size);
void parser_trial_free(struct parser_trial *trial);
/* The panel has been away, and may be another one now. */
void parser_trial_forget(struct parser_trial *trial);

/* Whether a trial should start now, without waiting for the next regular heartbeat. */
bool parser_trial_is_urgent(const struct parser_trial *trial);
/* A heartbeat is about to be sent. Returns how many times, which is 1 unless a trial begins. */
unsigned parser_trial_begin(struct parser_trial *trial, bool line_is_busy);
/* These two do nothing unless a trial is under way. */
void parser_trial_note_reply(struct parser_trial *trial, size_t body_size);
void parser_trial_end(struct parser_trial *trial);

bool parser_trial_has_proof(const struct parser_trial *trial);
/* How long neither the wire nor the panel does anything between a request and its answer. NEVER
 * until that has been measured. */
micros parser_trial_dead_time(const struct parser_trial *trial);
