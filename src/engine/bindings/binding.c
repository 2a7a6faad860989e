#include "engine/bindings/binding.h"

#include "base/json.h"
#include "engine/interface/target_message.h"

/* How long a device gets to answer if `settle_ms` is 0, or there is no target to have that key. */
#define USUAL_ANSWER_TIME SECONDS(2)

/* Of a long run of inputs that the device leaves unanswered, the oldest are forgotten. */
enum { AWAITED_LIMIT = 64 };

static void wait_for_source(struct binding *binding, micros now)
{
    unsigned seconds = binding->variable->stale_s;
    binding->stale_at = seconds ? now + SECONDS(seconds) : NEVER;
}

void binding_init(struct binding *binding, const struct variable *variable, json_t *fallback,
                  micros now)
{
    *binding = (struct binding){.variable = variable, .fallback = fallback};
    wait_for_source(binding, now);
}

static void end_pending(struct binding *binding)
{
    json_replace(&binding->awaited, NULL);
    json_replace(&binding->before, NULL);
    json_replace(&binding->undelivered, NULL);
    binding->has_heard = binding->may_have_missed = false;
    binding->message_id = 0;
}

void binding_destroy(struct binding *binding)
{
    end_pending(binding);
    json_decref(binding->fallback);
    json_decref(binding->said);
    json_decref(binding->to_show);
}

static json_t *newest_input(const struct binding *binding)
{
    return json_array_get(binding->awaited, json_array_size(binding->awaited) - 1);
}

/* What stands for the device on the panel, or NULL. */
static json_t *device_value(const struct binding *binding)
{
    return binding->is_stale ? binding->fallback : binding->said;
}

static void show_device(struct binding *binding)
{
    json_replace(&binding->to_show, device_value(binding));
    binding->is_overridden = false;
}

/* A device answers in order, so its word also settles the inputs before the one that it repeats.
 * The oldest match counts: after on, off, on, the first "on" must not end the wait. */
static void match_inputs(struct binding *binding, const json_t *value)
{
    for (size_t i = 0; i < json_array_size(binding->awaited); i++) {
        if (!json_equal(json_array_get(binding->awaited, i), value))
            continue;
        if (i + 1 == json_array_size(binding->awaited)) {
            end_pending(binding);
            return;
        }
        for (size_t n = 0; n <= i; n++)
            json_array_remove(binding->awaited, 0);
        return;
    }
}

static bool holds_back_source(const struct binding *binding)
{
    return binding->awaited && binding->variable->target.topic &&
           binding->variable->target.settle_ms;
}

void binding_hear(struct binding *binding, json_t *value, micros now)
{
    binding->is_stale = !value;
    binding->stale_at = NEVER;
    if (value) {
        json_replace(&binding->said, value);
        wait_for_source(binding, now);
        binding->has_heard = binding->awaited != NULL;
        match_inputs(binding, value);
    }
    if (!holds_back_source(binding))
        show_device(binding);
}

void binding_hear_again(struct binding *binding, json_t *value)
{
    if (binding->said)
        return; /* which may be newer, since not every message is retained */
    json_replace(&binding->said, value);
    if (!binding->awaited && !binding->is_overridden)
        show_device(binding);
}

void binding_override(struct binding *binding)
{
    json_replace(&binding->to_show, NULL);
    binding->is_overridden = true;
    end_pending(binding);
}

static micros settle_time(const struct binding *binding)
{
    const struct variable *variable = binding->variable;
    return variable->target.topic && variable->target.settle_ms
               ? MILLISECONDS(variable->target.settle_ms)
               : USUAL_ANSWER_TIME;
}

void binding_take_input(struct binding *binding, json_t *value, json_t *previous,
                        uint64_t message_id, micros now)
{
    if (!binding->awaited) {
        binding->awaited = json_array();
        binding->undelivered = json_array();
        json_replace(&binding->before, previous);
    }
    if (json_array_size(binding->undelivered) == AWAITED_LIMIT)
        json_array_remove(binding->undelivered, 0);
    if (!binding->variable->source_topic)
        json_array_append_new(binding->undelivered,
                              json_pack("[IO]", (json_int_t)message_id, value));
    if (json_array_size(binding->awaited) == AWAITED_LIMIT)
        json_array_remove(binding->awaited, 0);
    json_array_append(binding->awaited, value);
    json_replace(&binding->to_show, NULL);
    binding->message_id = message_id;
    binding->due_at = now + (message_id ? DELIVERY_TIMEOUT : settle_time(binding));
}

/* Without a source, the last value that was delivered is all that is known of the device. */
static void note_delivered_value(struct binding *binding, uint64_t message_id)
{
    size_t index;
    json_t *pair;
    json_array_foreach (binding->undelivered, index, pair)
        if ((uint64_t)json_integer_value(json_array_get(pair, 0)) == message_id)
            json_replace(&binding->before, json_array_get(pair, 1));
}

/* The device's time to answer counts from here, since the broker may have been away for a while. */
void binding_note_delivery(struct binding *binding, uint64_t message_id, micros now)
{
    note_delivered_value(binding, message_id);
    if (!binding->awaited || message_id != binding->message_id)
        return;
    binding->message_id = 0;
    binding->due_at = binding->variable->source_topic ? now + settle_time(binding) : now;
}

static void undo_inputs(struct binding *binding)
{
    if (device_value(binding))
        show_device(binding);
    else
        json_replace(&binding->to_show, binding->before ? binding->before : binding->fallback);
    end_pending(binding);
}

void binding_note_drop(struct binding *binding, uint64_t message_id)
{
    if (binding->awaited && message_id == binding->message_id)
        undo_inputs(binding);
}

void binding_note_gap(struct binding *binding, bool is_same_run, micros now)
{
    binding->may_have_missed = binding->variable->source_topic != NULL;
    /* It may have been delivered all the same, and then the device's answer is about to come. */
    if (binding->message_id && !is_same_run)
        binding->due_at = now + USUAL_ANSWER_TIME;
}

void binding_undo(struct binding *binding, json_t *previous)
{
    if (binding->awaited)
        json_replace(&binding->to_show, newest_input(binding));
    else if (device_value(binding) && !(binding->is_overridden && previous))
        show_device(binding);
    else
        json_replace(&binding->to_show, previous);
}

void binding_show_again(struct binding *binding)
{
    const struct variable *variable = binding->variable;
    /* What overrides the device is the shadow's to restore, unless nothing is restored. */
    if (!variable->source_topic ||
        (binding->is_overridden && variable->restore && !binding->awaited))
        return;
    binding_undo(binding, NULL);
    if (!binding->to_show && !variable->restore)
        json_replace(&binding->to_show, binding->fallback);
}

static enum binding_news settle(struct binding *binding)
{
    if (binding->message_id) {
        undo_inputs(binding);
        return BINDING_UNDELIVERED;
    }
    bool is_unconfirmed = !binding->has_heard && binding->variable->target.confirm;
    if (binding->has_heard || binding->may_have_missed || binding->is_stale || is_unconfirmed) {
        undo_inputs(binding);
    } else {
        binding->is_overridden = true;
        end_pending(binding);
    }
    return is_unconfirmed ? BINDING_UNCONFIRMED : BINDING_NO_NEWS;
}

enum binding_news binding_tick(struct binding *binding, micros now)
{
    if (binding->awaited && now >= binding->due_at)
        return settle(binding);
    if (now < binding->stale_at)
        return BINDING_NO_NEWS;
    binding->stale_at = NEVER;
    binding->is_stale = true;
    if (!holds_back_source(binding))
        show_device(binding);
    return json_equal(binding->said, binding->fallback) ? BINDING_NO_NEWS : BINDING_WENT_STALE;
}

micros binding_due_at(const struct binding *binding)
{
    return MIN(binding->stale_at, binding->awaited ? binding->due_at : NEVER);
}
