#include "mqtt/outbound/states.h"

#include "base/json.h"

/* State may change thousands of times a second, and each message costs the broker as much as a
 * write does. So rounds are spaced out, and further the more values the last round had (in
 * microseconds for each). */
#define STATE_INTERVAL MILLISECONDS(100)
#define INTERVAL_PER_STATE 400
#define LONGEST_STATE_INTERVAL SECONDS(1)

enum { STATES_PER_TURN = 64, TURNS_PER_HANDLE = 64 };

void states_destroy(struct states *states)
{
    free(states->last);
    json_decref(states->left_out);
}

void states_start(struct states *states)
{
    states->unsent = 0;
    for (size_t i = 0; i < states->slot->gateway->handle_count; i++) {
        struct panel_handle *handle = states->slot->gateway->handles[i];
        handle->readers[states->slot->index].cursor = 0;
        states->unsent += panel_handle_value_count(handle);
    }
    states_changed(states);
}

static struct wakeup *state_wakeup(const struct states *states)
{
    return &states->slot->inbox.state;
}

bool states_are_idle(const struct states *states)
{
    return states->phase == STATES_IDLE;
}

void states_changed(struct states *states)
{
    states->phase = STATES_GATHERING;
}

static void leave_out_named(struct states *states, const struct panel_handle *handle)
{
    const struct dialect *dialect = &handle->spec->dialect;
    for (size_t i = 0; i < dialect->variable_count; i++) {
        struct place by_address = dialect->variables[i].place;
        char path[PATH_SIZE];
        by_address.variable = NULL;
        place_path(dialect->family, &by_address, path);
        char *topic = xformat("%s/%s/state/%s", states->config->prefix, handle->id, path);
        json_object_set_new(states->left_out, topic, json_null());
        free(topic);
    }
}

static void follow_handles(struct states *states)
{
    const struct gateway *gateway = states->slot->gateway;
    if (!states->config->state_by_name_only || states->generation == gateway->generation)
        return;
    states->generation = gateway->generation;
    json_decref(states->left_out);
    states->left_out = json_object();
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (!gateway->handles[i]->spec->dialect.family->draws_variables)
            leave_out_named(states, gateway->handles[i]);
}

static void send_state(struct states *states, const char *topic, const json_t *value)
{
    char *payload = json_print_plain(value);
    publisher_send_state(states->publisher, topic, payload);
    free(states->last);
    states->last = NULL;
    if (rate_was_high(&states->publisher->rate))
        states->last =
            publication_copy(&(struct publication){PUBLICATION_RETAINED, topic, payload});
    free(payload);
}

static void send_changes(struct states *states, const struct panel_handle *handle, json_t *changes)
{
    struct buffer topic = {0};
    const char *path;
    json_t *value;
    buffer_format(&topic, "%s/%s/state/", states->config->prefix, handle->id);
    size_t base = topic.size;
    json_object_foreach (changes, path, value) {
        buffer_truncate(&topic, base);
        buffer_add_text(&topic, path);
        if (!json_object_get(states->left_out, buffer_text(&topic)))
            send_state(states, buffer_text(&topic), value);
    }
    buffer_free(&topic);
}

static void start_round(struct states *states)
{
    states->phase = STATES_SENDING;
    states->handle = 0;
    states->sent_in_round = 0;
    wakeup_clear(state_wakeup(states));
    states->round_started_at = clock_now();
}

/* Some brokers discard what comes too fast, and at QoS 0 the gateway would not notice. So the last
 * state of a burst is sent once more at QoS 1, where a refusal or a missing answer shows. */
static void end_round(struct states *states)
{
    states->phase = STATES_IDLE;
    if (states->last)
        publisher_send_or_queue(states->publisher, states->last);
    free(states->last);
    states->last = NULL;
}

static void take_turn(struct states *states, size_t room)
{
    const struct gateway *gateway = states->slot->gateway;
    size_t budget = room;
    while (budget && states->handle < gateway->handle_count) {
        struct panel_handle *handle = gateway->handles[states->handle];
        json_t *changes = panel_handle_changes(handle, states->slot, budget);
        send_changes(states, handle, changes);
        budget -= json_object_size(changes);
        json_decref(changes);
        if (budget)
            states->handle++;
    }
    states->sent_in_round += room - budget;
    if (states->unsent)
        disconnect_diagnosis_note_first_state(states->publisher->diagnosis);
    states->unsent -= MIN(states->unsent, room - budget);
    if (!budget) {
        /* The panel that used up the budget may have more. It gets the next turn too, but not for
         * ever, or a busy panel would starve the others. The wakeup is signalled so that a further
         * round follows. */
        states->full_turns++;
        if (states->full_turns % TURNS_PER_HANDLE == 0)
            states->handle++;
        wakeup_signal(state_wakeup(states));
    }
    if (states->handle >= gateway->handle_count)
        end_round(states);
}

static micros next_round_at(const struct states *states)
{
    micros interval = MAX(STATE_INTERVAL, INTERVAL_PER_STATE * (micros)states->sent_in_round);
    return states->round_started_at + MIN(interval, LONGEST_STATE_INTERVAL);
}

micros states_send(struct states *states)
{
    if (publisher_take_state_loss(states->publisher))
        states_start(states);
    if (states->phase == STATES_IDLE)
        return NEVER;
    if (states->phase == STATES_GATHERING) {
        micros due = next_round_at(states);
        if (clock_now() < due)
            return due;
        start_round(states);
    }
    size_t room = publisher_state_room(states->publisher);
    follow_handles(states);
    if (room)
        take_turn(states, MIN(room, STATES_PER_TURN));
    return states->phase == STATES_SENDING ? publisher_room_at(states->publisher) : NEVER;
}
