#include "sparkplug/host_updates.h"

#include "sparkplug/birth_number.h"

/* Changes gather for this long, so that they share a message. */
#define ROUND_INTERVAL MILLISECONDS(50)

void host_updates_start(struct host_updates *updates, uint8_t birth_number)
{
    devices_forget_births(updates->devices);
    updates->birth_number = birth_number;
    updates->too_large_version++;
    updates->has_pending_birth = false;
    host_updates_ask_rebirth(updates);
}

void host_updates_ask_rebirth(struct host_updates *updates)
{
    if (!updates->has_pending_birth)
        updates->values_deadline = clock_now() + VALUES_TIMEOUT;
    updates->has_pending_birth = true;
    updates->phase = ROUND_DUE;
}

static struct inbox *inbox_of(const struct host_updates *updates)
{
    return &updates->devices->slot->inbox;
}

/* A running round may already have passed the device that changed. The wakeup causes another round
 * after it. */
void host_updates_expect(struct host_updates *updates)
{
    if (updates->phase == ROUND_RUNNING)
        inbox_signal_state(inbox_of(updates));
    else
        updates->phase = ROUND_DUE;
}

/* Each step of a round returns false if it has to wait for room. */

static bool send_deaths(struct host_updates *updates)
{
    struct devices *devices = updates->devices;
    struct buffer nothing = {0};
    while (devices->departed.count) {
        if (!node_publisher_has_room(updates->publisher))
            return false;
        char *id = queue_pop(&devices->departed);
        node_publisher_send(updates->publisher, "DDEATH", id, &nothing);
        free(id);
    }
    for (size_t i = 0; i < devices->count; i++) {
        struct device *device = &devices->all[i];
        if (!device->has_pending_death)
            continue;
        if (!node_publisher_has_room(updates->publisher))
            return false;
        node_publisher_send(updates->publisher, "DDEATH", device->id, &nothing);
        device->is_born = device->has_pending_death = false;
    }
    return true;
}

static bool send_node_birth(struct host_updates *updates)
{
    if (!updates->has_pending_birth)
        return true;
    if (!node_publisher_has_room(updates->publisher))
        return false;
    struct buffer readings = {0};
    birth_number_add(&readings, updates->birth_number);
    payload_add_reading(&readings,
                        &(struct reading){REBIRTH_NAME, .datatype = DATATYPE_BOOLEAN,
                                          .value = json_false(), .time = clock_unix_ms()});
    updates->publisher->seq = 0;
    node_publisher_send(updates->publisher, "NBIRTH", NULL, &readings);
    updates->has_pending_birth = false;
    for (size_t i = 0; i < updates->devices->count; i++) {
        updates->devices->all[i].has_pending_birth = true;
        updates->devices->all[i].values_deadline = 0;
        updates->devices->all[i].births = 0;
    }
    return true;
}

static void send_birth(struct host_updates *updates, struct device *device)
{
    struct buffer readings = {0};
    for (size_t i = 0; i < device->metrics.count; i++)
        metric_note_published(&device->metrics.all[i], device->metrics.all[i].value);
    device->live_from = outbox_level(&updates->devices->slot->outbox).end_id;
    metrics_number_aliases(&device->metrics, device->births++);
    metrics_add_birth(&device->metrics, clock_unix_ms(), &readings);
    bool fits = node_publisher_send(updates->publisher, "DBIRTH", device->id, &readings);
    if (fits == device->is_too_large)
        updates->too_large_version++;
    device->is_too_large = !fits;
    device->is_born = device->is_born || fits;
    device->has_pending_birth = false;
}

static bool send_births(struct host_updates *updates)
{
    for (size_t i = 0; i < updates->devices->count; i++) {
        struct device *device = &updates->devices->all[i];
        if (!device->has_pending_birth || !device->is_online)
            continue;
        if (!node_publisher_has_room(updates->publisher))
            return false;
        if (device_prepare_birth(device))
            send_birth(updates, device);
        else
            host_updates_expect(updates);
    }
    return true;
}

static void add_change(struct draft *draft, struct metric *metric, int64_t time)
{
    if (metric->may_lag) {
        metric->may_lag = false;
        device_mark_pending(draft->device, metric);
    } else if (!metric_is_shown(metric, metric->value)) {
        json_t *value = metric->at_rest ? metric->at_rest : metric->value;
        struct reading reading = metric_reading(metric, value, time);
        payload_add_reading(&draft->readings, &reading);
        metric_note_published(metric, metric->value);
    }
}

static bool takes_next_change(const struct host_updates *updates, const struct draft *draft)
{
    const struct metric *next = queue_at(&draft->device->pending, 0);
    return node_publisher_takes_more(updates->publisher, draft->readings.size,
                                     metric_reading_size(next, next->value));
}

/* Values from the state cache are added only after all waiting events. Otherwise a value could
 * overtake a press that came before it. */
static void send_data(struct host_updates *updates, struct device *device, bool has_all_events)
{
    struct draft draft = {device};
    playback_add(updates->playback, &draft);
    int64_t time = MAX(clock_unix_ms(), draft.time + 1);
    size_t left = has_all_events && !device->waiting.size ? device->pending.count : 0;
    for (; left && takes_next_change(updates, &draft); left--)
        add_change(&draft, device_take_pending(device), time);
    if (draft.readings.size &&
        !node_publisher_send(updates->publisher, "DDATA", device->id, &draft.readings))
        playback_drop_draft(updates->playback, &draft);
    if (device->waiting.size || device->pending.count)
        host_updates_expect(updates);
}

/* Each device gets one message a round, so a busy one starves no other. */
static bool send_changes(struct host_updates *updates)
{
    for (; updates->turn < updates->devices->count; updates->turn++) {
        struct device *device = &updates->devices->all[updates->turn];
        if (device->is_too_large)
            playback_drop_waiting(updates->playback, device);
        if (!device_may_send_data(device))
            continue;
        device_read_values(device); /* first, so that every event before them is seen */
        bool has_all_events = playback_distribute(updates->playback);
        if (!device->waiting.size && !device->pending.count)
            continue;
        if (!node_publisher_has_room(updates->publisher))
            return false;
        send_data(updates, device, has_all_events);
    }
    return true;
}

static void start_round(struct host_updates *updates)
{
    updates->phase = ROUND_RUNNING;
    updates->round_started_at = clock_now();
    updates->turn = 0;
    wakeup_clear(&inbox_of(updates)->state);
}

/* The devices' births must follow the node's at once, so it is the node's that waits for values. */
static bool node_birth_waits(struct host_updates *updates)
{
    if (!updates->has_pending_birth || clock_now() >= updates->values_deadline)
        return false;
    for (size_t i = 0; i < updates->devices->count; i++) {
        struct device *device = &updates->devices->all[i];
        if (device->is_online && !device_prepare_birth(device))
            return true;
    }
    return false;
}

micros host_updates_send(struct host_updates *updates)
{
    if (updates->phase == ROUND_IDLE)
        return NEVER;
    if (updates->phase == ROUND_DUE) {
        if (clock_now() < updates->round_started_at + ROUND_INTERVAL)
            return updates->round_started_at + ROUND_INTERVAL;
        if (node_birth_waits(updates))
            return clock_now() + ROUND_INTERVAL;
        start_round(updates);
    }
    if (!send_deaths(updates) || !send_node_birth(updates) || !send_births(updates) ||
        !send_changes(updates))
        return node_publisher_room_at(updates->publisher);
    updates->phase = ROUND_IDLE;
    return NEVER;
}

bool host_updates_have_events(const struct host_updates *updates)
{
    for (size_t i = 0; i < updates->devices->count; i++)
        if (updates->devices->all[i].is_born && updates->devices->all[i].waiting.size)
            return true;
    return false;
}
