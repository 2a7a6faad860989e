/* What has happened on a panel, kept for a Sparkplug host in the adapter's outbox. An entry's topic
 * is the panel's id, and its payload {"path", "value", "time", "press"}. A path is "var/<name>",
 * "page", "keys/<name>", "key" or "key_text". Only the panel's serial thread. */
#pragma once

#include "gateway/gateway.h"

/* What is remembered of one panel. It starts as zeros. */
struct history {
    int64_t last_time;
    json_t *last_times; /* by path */
    json_t *throttled;  /* by path: values whose events are held back, or null for one that is in or
                           outdated */
};

/* These are the adapter's hooks. */
void history_take_state(struct slot *slot, struct panel_handle *handle, const char *path,
                        const json_t *value);
void history_take_input(struct slot *slot, struct panel_handle *handle, enum input input,
                        const char *path, const json_t *value);
void history_take_event(struct slot *slot, struct panel_handle *handle, const json_t *event);
void history_clear(struct slot *slot, struct panel_handle *handle);
