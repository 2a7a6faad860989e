#include "sparkplug/rounds.h"

#include "sparkplug/birth_number.h"

/* What changes in between goes into one message. */
#define ROUND_INTERVAL MILLISECONDS(50)

void rounds_start(struct rounds *rounds, uint8_t birth_number)
{
    devices_forget_births(rounds->devices);
    rounds->birth_number = birth_number;
    rounds->too_large_version++;
    rounds->has_pending_birth = false;
    rounds_ask_rebirth(rounds);
}

void rounds_ask_rebirth(struct rounds *rounds)
{
    if (!rounds->has_pending_birth)
        rounds->values_deadline = clock_now() + VALUES_TIMEOUT;
    rounds->has_pending_birth = true;
    rounds->phase = ROUND_DUE;
}

static struct inbox *inbox_of(const struct rounds *rounds)
{
    return &rounds->devices->slot->inbox;
}

/* A running round may be past the change, and the bell brings another. */
void rounds_expect(struct rounds *rounds)
{
    if (rounds->phase == ROUND_RUNNING)
        inbox_signal_state(inbox_of(rounds));
    else
        rounds->phase = ROUND_DUE;
}

/* Each step of a round returns false if it has to wait for room. */

static bool send_deaths(struct rounds *rounds)
{
    struct devices *devices = rounds->devices;
    struct buffer nothing = {0};
    while (devices->departed.count) {
        if (!node_publisher_has_room(rounds->publisher))
            return false;
        char *id = queue_pop(&devices->departed);
        node_publisher_send(rounds->publisher, "DDEATH", id, &nothing);
        free(id);
    }
    for (size_t i = 0; i < devices->count; i++) {
        struct device *device = &devices->all[i];
        if (!device->has_pending_death)
            continue;
        if (!node_publisher_has_room(rounds->publisher))
            return false;
        node_publisher_send(rounds->publisher, "DDEATH", device->id, &nothing);
        device->is_born = device->has_pending_death = false;
    }
    return true;
}

static bool send_node_birth(struct rounds *rounds)
{
    if (!rounds->has_pending_birth)
        return true;
    if (!node_publisher_has_room(rounds->publisher))
        return false;
    struct buffer readings = {0};
    birth_number_add(&readings, rounds->birth_number);
    payload_add_reading(&readings,
                        &(struct reading){REBIRTH_NAME, .datatype = DATATYPE_BOOLEAN,
                                          .value = json_false(), .time = clock_unix_ms()});
    rounds->publisher->seq = 0;
    node_publisher_send(rounds->publisher, "NBIRTH", NULL, &readings);
    rounds->has_pending_birth = false;
    for (size_t i = 0; i < rounds->devices->count; i++) {
        rounds->devices->all[i].has_pending_birth = true;
        rounds->devices->all[i].values_deadline = 0;
    }
    return true;
}

static void send_birth(struct rounds *rounds, struct device *device)
{
    struct buffer readings = {0};
    for (size_t i = 0; i < device->metrics.count; i++)
        metric_note_published(&device->metrics.all[i], device->metrics.all[i].value);
    device->live_from = outbox_level(&rounds->devices->slot->outbox).end_id;
    metrics_add_birth(&device->metrics, clock_unix_ms(), &readings);
    bool fits = node_publisher_send(rounds->publisher, "DBIRTH", device->id, &readings);
    if (fits == device->is_too_large)
        rounds->too_large_version++;
    device->is_too_large = !fits;
    device->is_born = device->is_born || fits;
    device->has_pending_birth = false;
}

static bool send_births(struct rounds *rounds)
{
    for (size_t i = 0; i < rounds->devices->count; i++) {
        struct device *device = &rounds->devices->all[i];
        if (!device->has_pending_birth || !device->is_online)
            continue;
        if (!node_publisher_has_room(rounds->publisher))
            return false;
        if (device_prepare_birth(device))
            send_birth(rounds, device);
        else
            rounds_expect(rounds);
    }
    return true;
}

static void add_change(struct draft *draft, struct metric *metric, int64_t time)
{
    if (metric->may_lag) {
        metric->may_lag = false;
        device_mark_pending(draft->device, metric);
    } else if (!json_equal(metric->value, metric->published)) {
        json_t *value = metric->at_rest ? metric->at_rest : metric->value;
        struct reading reading = metric_reading(metric, value, time);
        payload_add_reading(&draft->readings, &reading);
        metric_note_published(metric, metric->value);
    }
}

static bool takes_next_change(const struct rounds *rounds, const struct draft *draft)
{
    const struct metric *next = queue_at(&draft->device->pending, 0);
    return node_publisher_takes_more(rounds->publisher, draft->readings.size,
                                     metric_reading_size(next, next->value));
}

/* The newest values come last, and only behind all events, or they would overtake a press. */
static void send_data(struct rounds *rounds, struct device *device, bool has_all_events)
{
    struct draft draft = {device};
    playback_add(rounds->playback, &draft);
    int64_t time = MAX(clock_unix_ms(), draft.time + 1);
    size_t left = has_all_events && !device->waiting.size ? device->pending.count : 0;
    for (; left && takes_next_change(rounds, &draft); left--)
        add_change(&draft, device_take_pending(device), time);
    if (draft.readings.size &&
        !node_publisher_send(rounds->publisher, "DDATA", device->id, &draft.readings))
        playback_drop_draft(rounds->playback, &draft);
    if (device->waiting.size || device->pending.count)
        rounds_expect(rounds);
}

/* Each device gets one message a round, so a busy one starves no other. */
static bool send_changes(struct rounds *rounds)
{
    for (; rounds->turn < rounds->devices->count; rounds->turn++) {
        struct device *device = &rounds->devices->all[rounds->turn];
        if (device->is_too_large)
            playback_drop_waiting(rounds->playback, device);
        if (!device_may_send_data(device))
            continue;
        device_read_values(device); /* first, so that every event before them is seen */
        bool has_all_events = playback_distribute(rounds->playback);
        if (!device->waiting.size && !device->pending.count)
            continue;
        if (!node_publisher_has_room(rounds->publisher))
            return false;
        send_data(rounds, device, has_all_events);
    }
    return true;
}

static void start_round(struct rounds *rounds)
{
    rounds->phase = ROUND_RUNNING;
    rounds->round_started_at = clock_now();
    rounds->turn = 0;
    wakeup_clear(&inbox_of(rounds)->state);
}

/* The devices' births must follow the node's at once, so it is the node's that waits for values. */
static bool node_birth_waits(struct rounds *rounds)
{
    if (!rounds->has_pending_birth || clock_now() >= rounds->values_deadline)
        return false;
    for (size_t i = 0; i < rounds->devices->count; i++) {
        struct device *device = &rounds->devices->all[i];
        if (device->is_online && !device_prepare_birth(device))
            return true;
    }
    return false;
}

micros rounds_send(struct rounds *rounds)
{
    if (rounds->phase == ROUND_IDLE)
        return NEVER;
    if (rounds->phase == ROUND_DUE) {
        if (clock_now() < rounds->round_started_at + ROUND_INTERVAL)
            return rounds->round_started_at + ROUND_INTERVAL;
        if (node_birth_waits(rounds))
            return clock_now() + ROUND_INTERVAL;
        start_round(rounds);
    }
    if (!send_deaths(rounds) || !send_node_birth(rounds) || !send_births(rounds) ||
        !send_changes(rounds))
        return node_publisher_room_at(rounds->publisher);
    rounds->phase = ROUND_IDLE;
    return NEVER;
}

bool rounds_have_events(const struct rounds *rounds)
{
    for (size_t i = 0; i < rounds->devices->count; i++)
        if (rounds->devices->all[i].is_born && rounds->devices->all[i].waiting.size)
            return true;
    return false;
}
