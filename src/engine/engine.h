/* The protocol engine of one panel. It keeps what the panel should show and what it is known to
 * show, and sends the difference. engine.c explains how.
 *
 * The engine does no I/O and reads no clock: bytes and the time are passed in, so tests can run it
 * on a fake clock. Only the thread that owns it may call it, which is the panel's thread. The
 * callbacks of the port and the sink run inside these calls. */
#pragma once

#include "engine/interface/metrics.h"
#include "engine/interface/ports.h"
#include "engine/interface/spec.h"

struct engine;

/* `spec` and `metrics` must outlive the engine; `port` and `sink` are copied. `records` is what an
 * earlier engine saved, or NULL. */
struct engine *engine_new(const struct panel_spec *spec, const struct engine_port *port,
                          const struct engine_sink *sink, struct panel_metrics *metrics,
                          const json_t *records, micros now);
/* Ends every open request and saves what is unsaved. */
void engine_free(struct engine *engine);

void engine_link_up(struct engine *engine, micros now);
/* If `reason` is NULL, the panel's status stays as it is. Otherwise the panel goes offline. */
void engine_link_down(struct engine *engine, const char *reason, micros now);
/* Takes over the request, and hands it back through the sink's `finish`, possibly at once. */
void engine_submit(struct engine *engine, struct request *request, micros now);
/* Call this about once a second with the result of clock_local_ms(). "clock_sync" needs it. */
void engine_note_local_time(struct engine *engine, int64_t local_ms, micros now);
/* `damaged` says of each byte whether it has failed its parity check, or is NULL. */
void engine_receive(struct engine *engine, const uint8_t *bytes, const bool *damaged, size_t size,
                    micros now);
/* Does the work that is due, and sends what the line has room for. Call it after any of the calls
 * above, and again at the time that it returns, which may be NEVER. */
micros engine_tick(struct engine *engine, micros now);

bool engine_online(const struct engine *engine);
/* Whether values are waiting for the line, so that a new write need not wake the engine. */
bool engine_backlogged(const struct engine *engine);
/* Until this time the line is so busy that a new write loses nothing if it is submitted later. */
micros engine_wants_writes_at(const struct engine *engine);
