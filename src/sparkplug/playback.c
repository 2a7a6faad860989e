#include "sparkplug/playback.h"

#include "base/json.h"
#include "base/log.h"
#include "broker/watchdog.h"

/* A press that is older than this is marked as historical, so that the host does not act on it as
 * on a new one. */
enum { LIVE_FOR_MS = 5000 };
enum { ENTRIES_PER_TURN = 4096, ID_SIZE = sizeof(uint64_t) };

static struct outbox *history_of(const struct playback *playback)
{
    return &playback->devices->slot->outbox;
}

static void drop(struct playback *playback, uint64_t id)
{
    outbox_drop(history_of(playback), id);
    wakeup_signal(&playback->devices->slot->gateway->store_wakeup);
}

/* Handing entries to their devices. */

void playback_restart(struct playback *playback)
{
    if (!playback->unconfirmed_count)
        return;
    playback->unconfirmed_count = playback->asked_count = 0;
    playback->next_id = 0;
    for (size_t i = 0; i < playback->devices->count; i++) {
        buffer_free(&playback->devices->all[i].waiting);
        playback->devices->all[i].sent_before = 0;
    }
}

/* The entry's metric, or NULL if a reload has removed it or changed it so that the entry no longer
 * fits. */
static struct metric *metric_of(const struct device *device, const json_t *entry)
{
    struct metric *metric = metrics_at_path(&device->metrics, json_get_text(entry, "path"));
    if (!metric || json_get_flag(entry, "press") != (metric->at_rest != NULL))
        return NULL;
    return metric_holds(metric, json_object_get(entry, "value")) ? metric : NULL;
}

/* A full outbox drops its oldest entries, but their ids stay in the device's list. This removes the
 * older half of the list once all of that half is gone. */
static void trim_waiting(const struct playback *playback, struct device *device)
{
    size_t half = device->waiting.size / ID_SIZE / 2 * ID_SIZE;
    uint64_t first_id = outbox_level(history_of(playback)).first_id;
    if (half && load_be(device->waiting.data + half, ID_SIZE) < first_id)
        buffer_consume(&device->waiting, half);
}

static void distribute_entry(struct playback *playback, uint64_t id, const char *event)
{
    struct device *device = devices_find(playback->devices, event);
    if (device && id < device->sent_before)
        return;
    json_t *entry = json_loads(outbox_payload(event), 0, NULL);
    if (device && metric_of(device, entry)) {
        trim_waiting(playback, device);
        buffer_add_number(&device->waiting, id, ID_SIZE);
    } else {
        log_warning(event, "an event for Sparkplug is dropped: its metric has gone or changed");
        drop(playback, id);
    }
    json_decref(entry);
}

bool playback_distribute(struct playback *playback)
{
    if (playback->generation != playback->devices->generation)
        playback->next_id = 0;
    playback->generation = playback->devices->generation;
    for (size_t i = 0; i < ENTRIES_PER_TURN; i++) {
        char *event = outbox_copy(history_of(playback), &playback->next_id);
        if (!event)
            return true;
        distribute_entry(playback, playback->next_id++, event);
        free(event);
    }
    return false;
}

/* Sending. */

static void add_reading(struct draft *draft, const struct reading *reading)
{
    payload_add_reading(&draft->readings, reading);
    if (!reading->is_historical)
        draft->time = MAX(draft->time, reading->time);
}

static struct reading reading_of(const struct metric *metric, const json_t *entry)
{
    return metric_reading(metric, json_object_get(entry, "value"), json_get_integer(entry, "time"));
}

static size_t size_of(const struct metric *metric, const json_t *entry)
{
    return entry ? metric_reading_size(metric, json_object_get(entry, "value")) : 0;
}

/* Live values that are not in the draft yet, since a newer one may follow. */
struct live_values {
    json_t *entries; /* by path, oldest first */
    size_t size;     /* of their readings */
};

static void hold_live_value(struct live_values *live, const struct metric *metric, json_t *entry)
{
    live->size -= size_of(metric, json_object_get(live->entries, metric->path));
    live->size += size_of(metric, entry);
    json_object_del(live->entries, metric->path);
    json_object_set(live->entries, metric->path, entry);
}

static void add_live_values(struct draft *draft, struct live_values *live)
{
    const char *path;
    json_t *entry;
    json_object_foreach (live->entries, path, entry) {
        struct metric *metric = metrics_at_path(&draft->device->metrics, path);
        struct reading reading = reading_of(metric, entry);
        if (metric_is_shown(metric, reading.value))
            continue;
        add_reading(draft, &reading);
        metric_note_published(metric, json_object_get(entry, "value"));
        metric->may_lag = true;
        device_mark_pending(draft->device, metric);
    }
    json_object_clear(live->entries);
    live->size = 0;
}

/* Of several live values of a metric, only the newest is sent. But values are not merged across a
 * press, since a host may take the press to confirm the values before it. A press is sent as a
 * pulse, its value and then the value at rest, because hosts act on changes. */
static void add_entry(struct draft *draft, uint64_t id, json_t *entry, struct live_values *live)
{
    struct metric *metric = metric_of(draft->device, entry);
    struct reading reading = reading_of(metric, entry);
    bool is_late_press = metric->at_rest && reading.time < clock_unix_ms() - LIVE_FOR_MS;
    reading.is_historical = id < draft->device->live_from || is_late_press;
    if (!metric->at_rest && !reading.is_historical) {
        hold_live_value(live, metric, entry);
        return;
    }
    add_live_values(draft, live);
    add_reading(draft, &reading);
    if (!metric->at_rest) {
        /* Eclipse Tahu takes a historical value for the current one, so that has to follow. */
        json_replace(&metric->replayed, json_object_get(entry, "value"));
        device_mark_pending(draft->device, metric);
        return;
    }
    reading.value = metric->at_rest;
    reading.time++;
    add_reading(draft, &reading);
}

/* NULL if it has left the outbox. */
static json_t *load_entry(const struct playback *playback, uint64_t id)
{
    uint64_t found = id;
    char *event = outbox_copy(history_of(playback), &found);
    json_t *entry = event && found == id ? json_loads(outbox_payload(event), 0, NULL) : NULL;
    free(event);
    return entry;
}

/* Returns false if it has to wait for another message. */
static bool take_entry(struct playback *playback, struct draft *draft, uint64_t id,
                       struct live_values *live)
{
    json_t *entry = load_entry(playback, id);
    if (!entry)
        return true;
    bool fits = playback->unconfirmed_count < UNCONFIRMED_LIMIT &&
                node_publisher_takes_more(playback->publisher, draft->readings.size + live->size,
                                          size_of(metric_of(draft->device, entry), entry));
    if (fits) {
        add_entry(draft, id, entry, live);
        playback->unconfirmed[playback->unconfirmed_count++] = id;
        draft->entry_count++;
        draft->device->sent_before = id + 1;
    }
    json_decref(entry);
    return fits;
}

void playback_add(struct playback *playback, struct draft *draft)
{
    struct buffer *waiting = &draft->device->waiting;
    struct live_values live = {json_object()};
    size_t taken = 0;
    while (taken < waiting->size &&
           take_entry(playback, draft, load_be(waiting->data + taken, ID_SIZE), &live))
        taken += ID_SIZE;
    add_live_values(draft, &live);
    json_decref(live.entries);
    if (taken < waiting->size)
        buffer_consume(waiting, taken);
    else
        buffer_free(waiting);
}

void playback_drop_draft(struct playback *playback, const struct draft *draft)
{
    for (size_t i = 0; i < draft->entry_count; i++)
        drop(playback, playback->unconfirmed[--playback->unconfirmed_count]);
}

void playback_drop_waiting(struct playback *playback, struct device *device)
{
    for (size_t at = 0; at < device->waiting.size; at += ID_SIZE)
        drop(playback, load_be(device->waiting.data + at, ID_SIZE));
    buffer_free(&device->waiting);
}

/* Receipts. */

void playback_ask_for_receipt(struct playback *playback)
{
    if (playback->asked_count || !playback->unconfirmed_count)
        return;
    playback->asked_count = playback->unconfirmed_count;
    playback->asked_at = clock_now();
    mosquitto_unsubscribe(playback->publisher->client, &playback->receipt, UNUSED_FILTER);
}

static void confirm(struct playback *playback, size_t count)
{
    for (size_t i = 0; i < count; i++)
        outbox_release(history_of(playback), playback->unconfirmed[i]);
    playback->unconfirmed_count -= count;
    playback->asked_count = 0;
    memmove(playback->unconfirmed, playback->unconfirmed + count,
            playback->unconfirmed_count * sizeof *playback->unconfirmed);
    wakeup_signal(&playback->devices->slot->gateway->store_wakeup);
}

void playback_take_answer(struct playback *playback, int mid)
{
    if (playback->asked_count && mid == playback->receipt)
        confirm(playback, playback->asked_count);
}

void playback_confirm_all(struct playback *playback)
{
    confirm(playback, playback->unconfirmed_count);
}

micros playback_wait_since(const struct playback *playback)
{
    return playback->asked_count ? playback->asked_at : NEVER;
}
