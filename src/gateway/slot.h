/* An adapter's place in the gateway. It lasts as long as the gateway does, so the panels can use it
 * without knowing whether the adapter is running, restarting or off. Any thread. */
#pragma once

#include "engine/interface/target_message.h"
#include "gateway/adapter.h"
#include "gateway/queues/inbox.h"
#include "gateway/queues/outbox.h"
#include "gateway/queues/precedence.h"
#include "gateway/state/status_box.h"

struct slot {
    const struct adapter *adapter;
    struct gateway *gateway;
    size_t index;              /* in the list of adapters */
    atomic_bool is_configured; /* this stays true while a reload replaces the instance */
    struct inbox inbox;        /* also the reply address of the adapter's requests */
    struct outbox outbox;
    struct mailbox target_messages;
    struct precedence precedence; /* only for the thread of the adapter */
    struct status_box status;
    _Atomic uint64_t refused; /* requests that the adapter has refused itself, if it counts them */
};

void slot_init(struct slot *slot, const struct adapter *adapter, struct gateway *gateway,
               size_t index);
void slot_destroy(struct slot *slot);
/* {"events", "dropped"} */
json_t *slot_describe_outbox(struct slot *slot);

enum { QUEUED_MESSAGE_LIMIT = 4096 };

/* A target message in the mailbox `target_messages`. Whoever takes it from there frees it. */
struct queued_message {
    struct target_message message;
    char panel[PANEL_ID_SIZE];
    micros deadline;
};

/* Takes over the texts of the message. */
struct queued_message *queued_message_new(const char *panel, const struct target_message *message);
void queued_message_free(struct queued_message *queued);
/* The slot of the adapter that sends target messages to URLs or to topics, or NULL if none is
 * configured. */
struct slot *slots_find_sender(struct slot *slots, size_t count, bool is_for_url);
/* The slot owns the message unless this fails, which it does when too many are waiting. */
bool slot_post_message(struct slot *slot, struct queued_message *queued);
