/* The protocol engine of one panel. It keeps what should be shown and what is known to be shown,
 * and spends the line on the difference. It does no I/O and is given the time. One thread. */
#pragma once

#include "engine/interface/metrics.h"
#include "engine/interface/ports.h"
#include "engine/interface/spec.h"

struct engine;

/* `records` is what an earlier engine saved, or NULL. */
struct engine *engine_new(const struct panel_spec *spec, const struct engine_port *port,
                          const struct engine_sink *sink, struct panel_metrics *metrics,
                          const json_t *records, micros now);
/* Ends every open request and saves what is unsaved. */
void engine_free(struct engine *engine);

void engine_link_up(struct engine *engine, micros now);
/* Without a reason, the status stays as it is. */
void engine_link_down(struct engine *engine, const char *reason, micros now);
void engine_submit(struct engine *engine, struct request *request, micros now);
/* For "clock_sync", about once a second: what clock_local_ms() gives. */
void engine_note_local_time(struct engine *engine, int64_t local_ms, micros now);
/* `damaged` says of each byte whether it has failed its parity check, or is NULL. */
void engine_receive(struct engine *engine, const uint8_t *bytes, const bool *damaged, size_t size,
                    micros now);
/* Call after any of the above, and at the time it returns. */
micros engine_tick(struct engine *engine, micros now);

bool engine_online(const struct engine *engine);
/* Whether values are waiting for the line, so that a new write need not wake the engine. */
bool engine_backlogged(const struct engine *engine);
/* Until then, the line is so busy that a new write loses nothing by waiting. */
micros engine_wants_writes_at(const struct engine *engine);
