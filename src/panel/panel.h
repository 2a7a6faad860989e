/* The serial thread of one panel. It owns a link and an engine, and keeps the link open. The main
 * thread starts and stops it. */
#pragma once

#include "engine/engine.h"
#include "sim/host.h"

enum { PANEL_MAILBOX_LIMIT = 65536 };

struct panel;

/* The spec, the sink's context and the metrics must outlive the panel. The sink is called from the
 * panel's thread, and also from panel_start() and panel_stop(). */
struct panel *panel_start(const struct panel_spec *spec, const struct engine_sink *sink,
                          struct panel_metrics *metrics, const json_t *records);
/* Gives the engine the requests that are still queued, so that it saves their values, and frees the
 * panel. */
void panel_stop(struct panel *panel);

/* This and the functions below may be called from any thread. The panel owns the request unless
 * this fails. */
bool panel_submit(struct panel *panel, struct request *request, struct error *error);
/* Call after a batch of writes that ask for no confirmation, so that they can share frames. Other
 * requests wake the panel by themselves. */
void panel_wake(struct panel *panel);
/* What engine_wants_writes_at() returned at the end of the last turn. */
micros panel_wants_writes_at(const struct panel *panel);
size_t panel_queued(struct panel *panel);
/* NULL unless the device is "sim". */
struct sim_host *panel_sim(const struct panel *panel);
