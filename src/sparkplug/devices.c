#include "sparkplug/devices.h"

#include "base/codec.h"

#include <stdio.h>

static void destroy_all(struct device *all, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        metrics_destroy(&all[i].metrics);
        queue_free(&all[i].pending);
        buffer_free(&all[i].waiting);
    }
    free(all);
}

static void forget_departed(struct devices *devices)
{
    for (char *id; (id = queue_pop(&devices->departed));)
        free(id);
}

void devices_destroy(struct devices *devices)
{
    destroy_all(devices->all, devices->count);
    forget_departed(devices);
    queue_free(&devices->departed);
}

static void init_device(struct device *device, const struct devices *devices,
                        struct panel_handle *handle, json_t *taken_aliases)
{
    struct buffer birth = {0};
    *device = (struct device){.handle = handle, .slot = devices->slot, .has_pending_birth = true};
    snprintf(device->id, sizeof device->id, "%s", handle->id);
    metrics_init(&device->metrics, handle->spec, taken_aliases);
    if (devices->host == HOST_THINGSBOARD)
        metrics_adapt_to_thingsboard(&device->metrics);
    metrics_add_birth(&device->metrics, 0, &birth);
    device->hash = fingerprint(birth.data, birth.size);
    buffer_free(&birth);
    handle->readers[device->slot->index].cursor = 0;
}

/* Returns whether the two have the same metrics. */
static bool inherit(struct device *device, const struct device *old)
{
    device->is_online = old->is_online;
    device->values_deadline = old->values_deadline;
    device->has_pending_death = old->has_pending_death;
    device->is_born = old->is_born;
    device->births = old->births;
    if (old->births)
        metrics_number_aliases(&device->metrics, old->births - 1);
    device->sent_before = old->sent_before;
    device->live_from = old->live_from;
    if (device->hash != old->hash || device->metrics.count != old->metrics.count)
        return false;
    device->has_pending_birth = old->has_pending_birth;
    device->is_too_large = old->is_too_large;
    for (size_t i = 0; i < device->metrics.count; i++) {
        device->metrics.all[i].value = json_incref(old->metrics.all[i].value);
        device->metrics.all[i].published = json_incref(old->metrics.all[i].published);
        device->metrics.all[i].replayed = json_incref(old->metrics.all[i].replayed);
        if (old->metrics.all[i].is_pending)
            device_mark_pending(device, &device->metrics.all[i]);
    }
    return true;
}

bool devices_follow(struct devices *devices)
{
    const struct gateway *gateway = devices->slot->gateway;
    if (devices->generation == gateway->generation)
        return false;
    struct device *all = xalloc(gateway->handle_count * sizeof *all);
    json_t *taken_aliases = devices->uses_aliases ? json_object() : NULL;
    bool is_same = gateway->handle_count == devices->count;
    for (size_t i = 0; i < gateway->handle_count; i++) {
        init_device(&all[i], devices, gateway->handles[i], taken_aliases);
        const struct device *old = devices_find(devices, all[i].id);
        is_same = old && inherit(&all[i], old) && is_same;
    }
    json_decref(taken_aliases);
    for (size_t i = 0; i < devices->count; i++)
        if (devices->all[i].is_born && !gateway_find(gateway, devices->all[i].id, NULL))
            queue_push(&devices->departed, xstrdup(devices->all[i].id));
    destroy_all(devices->all, devices->count);
    devices->all = all;
    devices->count = gateway->handle_count;
    devices->generation = gateway->generation;
    devices_read_statuses(devices);
    return !is_same;
}

/* The values are forgotten and read again, because the engine may be a new one that has not read
 * what the old one knew. */
static void come_online(struct device *device)
{
    device->values_deadline = clock_now() + VALUES_TIMEOUT;
    device->has_pending_birth = true;
    device->handle->readers[device->slot->index].cursor = 0;
    for (size_t i = 0; i < device->metrics.count; i++) {
        json_decref(device->metrics.all[i].value);
        device->metrics.all[i].value = NULL;
    }
}

void devices_read_statuses(struct devices *devices)
{
    for (size_t i = 0; i < devices->count; i++) {
        struct device *device = &devices->all[i];
        bool is_online = panel_handle_online(device->handle);
        if (is_online && !device->is_online)
            come_online(device);
        if (!is_online && device->is_born)
            device->has_pending_death = true;
        device->is_online = is_online;
    }
}

void devices_forget_births(struct devices *devices)
{
    forget_departed(devices);
    for (size_t i = 0; i < devices->count; i++) {
        struct device *device = &devices->all[i];
        device->is_born = device->has_pending_death = device->is_too_large = false;
    }
}

static int compare_id(const void *id, const void *device)
{
    return strcmp(id, ((const struct device *)device)->id);
}

struct device *devices_find(const struct devices *devices, const char *id)
{
    if (!devices->count)
        return NULL;
    return bsearch(id, devices->all, devices->count, sizeof *devices->all, compare_id);
}

void device_read_values(struct device *device)
{
    json_t *changes = panel_handle_changes(device->handle, device->slot, SIZE_MAX);
    const char *path;
    json_t *value;
    json_object_foreach (changes, path, value) {
        struct metric *metric = metrics_at_path(&device->metrics, path);
        if (!metric || metric->at_rest || json_equal(value, metric->value))
            continue;
        json_decref(metric->value);
        metric->value = json_incref(value);
        device_mark_pending(device, metric);
    }
    json_decref(changes);
}

void device_mark_pending(struct device *device, struct metric *metric)
{
    if (metric->is_pending)
        return;
    metric->is_pending = true;
    queue_push(&device->pending, metric);
}

void device_correct(struct device *device, struct metric *metric)
{
    if (!metric)
        return;
    metric_note_published(metric, NULL);
    device_mark_pending(device, metric);
}

struct metric *device_take_pending(struct device *device)
{
    struct metric *metric = queue_pop(&device->pending);
    if (metric)
        metric->is_pending = false;
    return metric;
}

static bool will_be_read(const struct metric *metric)
{
    if (metric->variable)
        return !metric->at_rest && metric->variable->place.area->read_limit;
    return strcmp(metric->path, "page") == 0;
}

static bool lacks_values(const struct device *device)
{
    for (size_t i = 0; i < device->metrics.count; i++)
        if (!device->metrics.all[i].value && will_be_read(&device->metrics.all[i]))
            return true;
    return false;
}

/* When a panel comes back, the state cache holds its old values until it has been read. So having
 * all values is not enough. */
bool device_prepare_birth(struct device *device)
{
    bool has_read_all = atomic_load(&device->handle->metrics.has_read_all);
    device_read_values(device);
    return clock_now() >= device->values_deadline || (has_read_all && !lacks_values(device));
}

bool device_may_send_data(const struct device *device)
{
    return device->is_born && !device->has_pending_birth && !device->is_too_large;
}
