#include "gateway/slot.h"

#include "gateway/queues/delivery.h"

void slot_init(struct slot *slot, const struct adapter *adapter, struct gateway *gateway,
               size_t index)
{
    *slot = (struct slot){.adapter = adapter, .gateway = gateway, .index = index};
    inbox_init(&slot->inbox);
    outbox_init(&slot->outbox);
    slot->outbox.owner = adapter->name;
    mailbox_init(&slot->deliveries, DELIVERY_LIMIT);
    status_box_init(&slot->status);
}

void slot_destroy(struct slot *slot)
{
    inbox_destroy(&slot->inbox);
    outbox_destroy(&slot->outbox);
    for (struct delivery *delivery; (delivery = mailbox_take(&slot->deliveries));)
        delivery_free(delivery);
    mailbox_destroy(&slot->deliveries);
    status_box_destroy(&slot->status);
}

json_t *slot_describe_outbox(struct slot *slot)
{
    struct outbox_level level = outbox_level(&slot->outbox);
    return json_pack("{sI sI}", "events", (json_int_t)level.count, "dropped",
                     (json_int_t)level.dropped);
}
