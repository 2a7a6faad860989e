/* The serial thread of one panel: it joins a link and an engine, and keeps the link open. */
#pragma once

#include "engine/engine.h"
#include "sim/host.h"

enum { PANEL_MAILBOX_LIMIT = 65536 };

struct panel;

/* The spec, the sink's context and the meters must outlive the panel. The sink is called from the
 * panel's thread, and from panel_stop(). */
struct panel *panel_start(const struct panel_spec *spec, const struct engine_sink *sink,
                          struct panel_metrics *metrics, const json_t *records);
/* Takes in what is still queued, saves it, and frees the panel. */
void panel_stop(struct panel *panel);

/* These may be called from any thread. The panel owns the request unless this fails. */
bool panel_submit(struct panel *panel, struct request *request, struct error *error);
/* Call after a batch of writes that ask for no confirmation, so that they can share frames. Other
 * requests wake the panel by themselves. */
void panel_wake(struct panel *panel);
/* As engine_wants_writes_at(), at the end of its last turn. */
micros panel_wants_writes_at(const struct panel *panel);
size_t panel_queued(struct panel *panel);
/* NULL unless the device is "sim". */
struct sim_host *panel_sim(const struct panel *panel);
