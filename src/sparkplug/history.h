/* Keeps a panel's presses, value events and page changes for the Sparkplug host, in the adapter's
 * outbox. An entry's topic is the panel's id, and its payload {"path", "value", "time", "press"}. A
 * path is "var/<name>", "page", "keys/<name>", "key" or "key_text". Only the panel's serial thread,
 * except that history_clear() runs after it has ended. */
#pragma once

#include "gateway/gateway.h"

/* What is remembered of one panel. It starts as zeros. */
struct history {
    int64_t last_time;
    json_t *last_times; /* by path */
    /* By path, the inputs whose events `throttle_ms` is holding back. A null means that the input
     * is in the outbox already or is outdated, so its event is to be skipped. */
    json_t *throttled;
};

/* These are the adapter's hooks. */
void history_take_state(struct slot *slot, struct panel_handle *handle, const char *path,
                        const json_t *value);
void history_take_input(struct slot *slot, struct panel_handle *handle, enum input input,
                        const char *path, const json_t *value);
void history_take_event(struct slot *slot, struct panel_handle *handle, const json_t *event);
void history_clear(struct slot *slot, struct panel_handle *handle);
/* Any thread. */
bool history_redact(const struct panel_spec *spec, json_t *entry);
