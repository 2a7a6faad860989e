/* The variables that are bound to a device by a `source` or a `target`. bindings.c explains the
 * idea, and docs/reference/guarantees.md has the six promises that this folder keeps.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/commands/jobs.h"
#include "engine/recovery/boot.h"
#include "engine/sync/reader.h"

struct bindings;

/* It takes the events of bound variables from `events`, and passes on those that are real. It also
 * observes the `reader`. */
struct bindings *bindings_new(const struct engine_context *context, struct shadow *shadow,
                              struct views *views, struct value_events *events,
                              struct reader *reader, const struct line *line,
                              const struct boot *boot);
void bindings_free(struct bindings *bindings);
/* After the shadow has been loaded from the same records, which are text by key. */
void bindings_load(struct bindings *bindings, const json_t *records);

/* What clients and adapters do. */

/* A source has said this, in the form that a read gives; NULL if it has no value. Returns whether
 * the binding takes care of showing it. Otherwise it is written like a client's value. */
bool bindings_hear(struct bindings *bindings, const struct variable *variable, json_t *value);
/* The broker has replayed a retained message of the source that had been applied before. */
void bindings_hear_again(struct bindings *bindings, const struct variable *variable, json_t *value);
/* Values for the place have been stored in the shadow. They cover the span. */
void bindings_note_write(struct bindings *bindings, const struct place *place, struct span span,
                         bool is_from_client);
/* A job has ended that may have changed variables: a command, or a write to a button. */
void bindings_note_job(struct bindings *bindings, const struct job *job, bool has_acks);
/* The command `input`. Call this before its value is stored in the shadow. */
void bindings_take_remote_input(struct bindings *bindings, const struct variable *variable,
                                json_t *value);
void bindings_note_delivery(struct bindings *bindings, const char *path, uint64_t message_id,
                            enum delivery delivery);
/* Sends the messages that a throttle still delays. */
void bindings_send_held_back(struct bindings *bindings);
/* Sends the 0 of each `hold` button that is pressed. */
void bindings_end_holds(struct bindings *bindings);
/* Notes the records as they are, with none deferred. */
void bindings_save(struct bindings *bindings);
bool bindings_have_heard(const struct bindings *bindings, const struct variable *variable);

/* What the panel does. */

void bindings_note_link(struct bindings *bindings);
void bindings_note_offline(struct bindings *bindings);
/* Any transaction has ended. Returns whether the panel was silent for as long as a restart takes.
 */
bool bindings_note_answer(struct bindings *bindings, const struct answer *answer);
/* A restart check has ended, and the restore has been planned. `is_certain` says whether the
 * verdict rests on the canary or a command, and not on a guess from the values. */
void bindings_follow_check(struct bindings *bindings, enum memory memory, bool is_certain);
/* The time of the input behind a report that has just come. */
struct input_time bindings_report_time(const struct bindings *bindings);
/* Call before the shadow takes the report of a value. */
void bindings_preview_report(struct bindings *bindings, const struct report *report);

/* What the engine is to do. */

void bindings_tick(struct bindings *bindings, bool panel_is_ready);
/* The next write that a binding wants, or NULL. */
struct request *bindings_next_request(struct bindings *bindings);
/* Whether inputs may be waiting on the panel that a write would destroy before they are read. */
bool bindings_block_writes(struct bindings *bindings);
/* Whether an input waits for the restart check after the next heartbeat. */
bool bindings_need_check(const struct bindings *bindings);
