#include "mqtt/outbound/statuses.h"

#include "base/json.h"
#include "mqtt/core/topics.h"

static void retain_below(struct statuses *statuses, const char *panel, const char *leaf,
                         const char *payload)
{
    char *topic = topic_of_panel(statuses->prefix, panel, leaf);
    publisher_retain(statuses->publisher, topic, payload);
    free(topic);
}

static void retain_gateway_status(struct statuses *statuses, const char *status)
{
    char *topic = topic_gateway_status(statuses->prefix, statuses->slot->gateway->name);
    publisher_retain(statuses->publisher, topic, status);
    free(topic);
}

void statuses_start(struct statuses *statuses)
{
    statuses->due = true;
    statuses->said_online = false;
}

void statuses_expect(struct statuses *statuses)
{
    statuses->due = true;
}

bool statuses_have_begun(const struct statuses *statuses)
{
    return statuses->said_online || statuses->said_offline;
}

void statuses_say_offline(struct statuses *statuses)
{
    for (size_t i = 0; i < statuses->slot->gateway->handle_count; i++)
        retain_below(statuses, statuses->slot->gateway->handles[i]->id, "status", "offline");
    retain_gateway_status(statuses, "offline");
    statuses->said_offline = true;
}

static void queue_info(struct statuses *statuses, struct panel_handle *handle)
{
    json_t *json = panel_handle_to_json(handle);
    char *info = json_print(json_object_get(json, "info"));
    retain_below(statuses, handle->id, "info", info);
    free(info);
    json_decref(json);
}

static void queue_panel(struct statuses *statuses, struct panel_handle *handle,
                        bool refusals_changed)
{
    struct panel_handle_reader *reader = &handle->readers[statuses->slot->index];
    bool is_first = !reader->status_version;
    if (panel_handle_status_changed(handle, statuses->slot))
        queue_info(statuses, handle);
    else if (is_first || !refusals_changed)
        return;
    bool online = panel_handle_online(handle) &&
                  subscriptions_cover_panel(statuses->subscriptions, handle->id);
    if (is_first || online != reader->online)
        retain_below(statuses, handle->id, "status", online ? "online" : "offline");
    reader->online = online;
}

bool statuses_queue(struct statuses *statuses)
{
    unsigned version = refusals_version(statuses->publisher->diagnosis->refusals);
    if (statuses->said_offline || (!statuses->due && statuses->version == version))
        return false;
    /* They wait for an empty backlog, so that a panel which flaps cannot pile them up. */
    if (publisher_has_backlog(statuses->publisher))
        return true;
    if (!statuses->said_online)
        retain_gateway_status(statuses, "online");
    for (size_t i = 0; i < statuses->slot->gateway->handle_count; i++)
        queue_panel(statuses, statuses->slot->gateway->handles[i], statuses->version != version);
    statuses->said_online = true;
    statuses->due = false;
    statuses->version = version;
    return false;
}
