#include "sparkplug/inbound.h"

#include "base/log.h"
#include "sparkplug/commands.h"

struct addressee {
    struct host_updates *updates;
    struct device *device;
};

void inbound_refuse(struct slot *slot, const char *topic, const char *reason)
{
    atomic_fetch_add(&slot->refused, 1);
    log_warning("sparkplug", "refused the message on %.200s: %s", topic, reason);
}

static void refuse(void *context, const char *name, const struct error *error)
{
    const struct addressee *to = context;
    atomic_fetch_add(&to->updates->devices->slot->refused, 1);
    log_warning(to->device->id, "refused the Sparkplug write to %.80s: %s", name, error->message);
    device_correct(to->device, metrics_named(&to->device->metrics, name));
    host_updates_expect(to->updates);
}

static void submit(void *context, struct request *request)
{
    const struct addressee *to = context;
    struct error error;
    request->reply_to = &to->updates->devices->slot->inbox;
    if (panel_handle_submit(to->device->handle, request, &error))
        return;
    refuse(context, request->topic, &error);
    request_free(request);
}

void inbound_take_for_node(struct host_updates *updates, const struct mosquitto_message *message)
{
    struct error error;
    bool wants_rebirth = false;
    if (!commands_read_for_node(message->payload, (size_t)message->payloadlen, &wants_rebirth,
                                &error))
        inbound_refuse(updates->devices->slot, message->topic, error.message);
    if (wants_rebirth)
        host_updates_ask_rebirth(updates);
}

void inbound_take_for_device(struct host_updates *updates, const char *id,
                             const struct mosquitto_message *message)
{
    struct slot *slot = updates->devices->slot;
    struct addressee to = {updates, devices_find(updates->devices, id)};
    const struct command_sink sink = {&to, submit, refuse};
    struct error error;
    if (!to.device)
        inbound_refuse(slot, message->topic, "there is no such panel; the births name them");
    else if (commands_read(&to.device->metrics, message->payload, (size_t)message->payloadlen,
                           &sink, &error))
        panel_wake(to.device->handle->panel);
    else
        inbound_refuse(slot, message->topic, error.message);
}

static void take_notification(struct addressee *to, const struct notification *notification)
{
    if (notification->kind == NOTIFICATION_ANSWER && notification->error) {
        refuse(to, notification->request->topic, notification->error);
    } else if (notification->kind == NOTIFICATION_FAULT) {
        const char *path = json_string_value(notification->body);
        device_correct(to->device, metrics_at_path(&to->device->metrics, path));
    }
}

void inbound_take_notifications(struct host_updates *updates)
{
    struct mailbox *notifications = &updates->devices->slot->inbox.notifications;
    for (size_t left = mailbox_count(notifications); left; left--) {
        struct notification *notification = mailbox_take(notifications);
        struct addressee to = {updates, devices_find(updates->devices, notification->panel)};
        if (to.device)
            take_notification(&to, notification);
        notification_free(notification);
    }
}
