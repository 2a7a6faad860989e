/* Takes what comes out of a panel's engine, and passes it on to the handle's caches, the adapters,
 * the journal and the record store. Adapters report faults and send target messages by the same
 * way, so panel_handle_report(), _send() and _drop_message() are in panel_sink.c too. This header
 * is only for panel_handle.c. */
#pragma once

#include "gateway/panel_handle.h"

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is being declared */
#define FOR_EACH_SLOT(slot, handle)                                                                \
    for (struct slot *slot = (handle)->outputs.slots;                                              \
         slot < (handle)->outputs.slots + (handle)->outputs.slot_count; slot++)
/* NOLINTEND(bugprone-macro-parentheses) */

struct engine_sink panel_sink_of(struct panel_handle *handle);
/* Takes the reference to `body`. */
void panel_sink_broadcast(struct panel_handle *handle, enum notification_kind kind, json_t *body,
                          const struct error *error);
void panel_sink_reserve_seq(struct panel_handle *handle);
/* Returns whether it is a change. */
bool panel_sink_set_status(struct panel_handle *handle, bool online, const char *reason);
