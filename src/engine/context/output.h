/* How the engine's parts reach the outside: the sink, the metrics, the trace and the records. Most
 * functions call the callback of the same name in struct engine_sink, which describes them.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/interface/metrics.h"
#include "engine/interface/ports.h"
#include "value/target.h"

struct output;

struct output *output_new(const struct engine_sink *sink, struct panel_metrics *metrics,
                          bool tracing);
void output_free(struct output *output);

void output_count(struct output *output, enum panel_metric metric, uint64_t amount);
void output_gauge(struct output *output, enum panel_metric metric, uint64_t value);
void output_has_read_all(struct output *output, bool has_read_all);
void output_lag(struct output *output, micros lag);

void output_status(struct output *output, bool online, const char *reason);
void output_info(struct output *output, const json_t *info);
void output_state(struct output *output, const char *path, json_t *value);
/* While this is set, what the panel reports is taken to come from the command `touch`. */
void output_set_remote(struct output *output, bool is_remote);
bool output_is_remote(const struct output *output);
/* Both take over the reference to `fields`. The second is for an event that has been held back. */
void output_event(struct output *output, const char *kind, json_t *fields);
void output_event_from(struct output *output, const char *kind, json_t *fields, bool is_remote);
/* For the event of a value that only a read has found. It takes the reference too. */
void output_polled_event(struct output *output, json_t *fields);
void output_restart(struct output *output);
/* Counts a message that is not sent. The caller reports the fault. */
void output_unsent(struct output *output, const struct target_message *message, const char *reason);
/* Takes over the strings of the message. Returns false if it is dropped and reported, as it is when
 * its input may be too old. */
bool output_target_message(struct output *output, struct target_message *message, micros now);
/* What takes the place of {value} for this input, as a new reference. It is null if nothing is to
 * be sent. If the target cannot take the input, that is reported under "prefix/name", and this
 * returns NULL. */
json_t *output_target_value(struct output *output, const struct target *target, const char *prefix,
                            const char *name, const json_t *input, bool is_secret);
void output_watched(struct output *output, const json_t *changes, bool has_replay);
bool output_can_reach_targets(const struct output *output);
/* `name` may be NULL; the path is then `kind` alone. */
void output_input(struct output *output, enum input input, const char *kind, const char *name,
                  const json_t *value);
/* Hands over the request and the result. */
void output_finish(struct output *output, struct request *request, json_t *result,
                   const struct error *error);
void output_fault(struct output *output, const char *path, const struct error *error);
void output_progress(struct output *output, const struct request *request, size_t done,
                     size_t total);
/* NULL means that the panel may have lost everything that was drawn. */
void output_draw_op(struct output *output, const struct draw_op *draw_op);

void output_set_tracing(struct output *output, bool to_log);
bool output_traces(const struct output *output);
/* `bytes` is NULL if they are secret. */
void output_trace(struct output *output, bool sent, const char *meaning, const uint8_t *bytes,
                  size_t size);

int64_t output_run_id(const struct output *output);
/* See `awaits_records` and `late_records` in struct engine_sink. */
bool output_awaits_records(const struct output *output);
json_t *output_late_records(struct output *output);

/* How soon the store has to write a record. */
enum save_priority { SAVE_PROMPTLY, SAVE_DEFERRED };

/* Whether the owner lets records wait. If not, all are saved promptly. */
bool output_may_defer(const struct output *output);
/* Notes a record for the next output_save(), and takes the reference. NULL removes the record. */
void output_record(struct output *output, const char *key, json_t *value);
void output_record_as(struct output *output, enum save_priority priority, const char *key,
                      json_t *value);
/* The same for JSON that is already text. */
void output_record_text(struct output *output, enum save_priority priority, const char *key,
                        const char *text);
bool output_has_records(const struct output *output);
void output_save(struct output *output);
/* Saves, and has the store write at once. output_durability() tells what becomes of it. */
void output_sync(struct output *output);
enum durability output_durability(const struct output *output);
