#include "gateway/slot.h"

#include <stdio.h>

void slot_init(struct slot *slot, const struct adapter *adapter, struct gateway *gateway,
               size_t index)
{
    *slot = (struct slot){.adapter = adapter, .gateway = gateway, .index = index};
    inbox_init(&slot->inbox);
    outbox_init(&slot->outbox);
    slot->outbox.owner = adapter->name;
    mailbox_init(&slot->target_messages, QUEUED_MESSAGE_LIMIT);
    status_box_init(&slot->status);
}

void slot_destroy(struct slot *slot)
{
    inbox_destroy(&slot->inbox);
    outbox_destroy(&slot->outbox);
    for (struct queued_message *queued; (queued = mailbox_take(&slot->target_messages));)
        queued_message_free(queued);
    mailbox_destroy(&slot->target_messages);
    precedence_destroy(&slot->precedence);
    status_box_destroy(&slot->status);
}

json_t *slot_describe_outbox(struct slot *slot)
{
    struct outbox_level level = outbox_level(&slot->outbox);
    return json_pack("{sI sI}", "events", (json_int_t)level.count, "dropped",
                     (json_int_t)level.dropped);
}

struct queued_message *queued_message_new(const char *panel, const struct target_message *message)
{
    struct queued_message *queued = xalloc(sizeof *queued);
    *queued = (struct queued_message){.message = *message,
                                      .deadline = message->time.earliest + TARGET_MESSAGE_LIFETIME};
    snprintf(queued->panel, sizeof queued->panel, "%s", panel);
    return queued;
}

void queued_message_free(struct queued_message *queued)
{
    target_message_destroy(&queued->message);
    free(queued);
}

struct slot *slots_find_sender(struct slot *slots, size_t count, bool is_for_url)
{
    for (struct slot *slot = slots; slot < slots + count; slot++)
        if ((is_for_url ? slot->adapter->calls_urls : slot->adapter->sends_to_targets) &&
            atomic_load(&slot->is_configured))
            return slot;
    return NULL;
}

bool slot_post_message(struct slot *slot, struct queued_message *queued)
{
    if (!mailbox_post(&slot->target_messages, queued))
        return false;
    inbox_signal_news(&slot->inbox);
    return true;
}
