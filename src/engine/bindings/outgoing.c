#include "engine/bindings/outgoing.h"

#include "base/json.h"

/* A long throttle gives way, since the last value would otherwise be too old to be sent. */
#define LONGEST_WAIT (TARGET_MESSAGE_LIFETIME - SECONDS(2))

static bool is_press(const struct bound *bound, const json_t *value)
{
    return value && bound->variable->momentary && !variable_is_cleared(bound->variable, value);
}

void outgoing_add(struct bindings *bindings, struct bound *bound, json_t *value, json_t *previous,
                  struct input_time time, bool needs_check)
{
    struct outgoing *outgoing = &bound->outgoing;
    if (outgoing->needs_event) /* this input replaces one whose event has been waiting */
        value_events_publish(bindings->events, &bound->variable->place, outgoing->value,
                             CAUSE_REPORT);
    json_replace(&outgoing->value, value);
    outgoing->time = time;
    outgoing->id = (uint64_t)timer_stamp(bindings->context.timer);
    outgoing->needs_check = needs_check;
    outgoing->needs_event = false;
    bindings->needs_check |= needs_check;
    /* A button has no state that could be pending or undone. */
    if (!bound->variable->momentary)
        binding_take_input(&bound->binding, value, previous, outgoing->id, bindings_now(bindings));
    bound->reports_presses |= is_press(bound, value);
    bound->save_is_urgent |= !bound->variable->momentary;
    outgoing_send(bindings, bound, false);
    bound_activate(bindings, bound);
}

void outgoing_pass_check(struct bindings *bindings, struct bound *bound)
{
    struct outgoing *outgoing = &bound->outgoing;
    if (outgoing->needs_event)
        value_events_publish(bindings->events, &bound->variable->place, outgoing->value,
                             CAUSE_REPORT);
    outgoing->needs_check = outgoing->needs_event = false;
    outgoing_send(bindings, bound, false);
    bound_activate(bindings, bound);
}

void outgoing_cancel(struct bindings *bindings, struct bound *bound)
{
    binding_note_drop(&bound->binding, bound->outgoing.id);
    json_decref(bound->outgoing.value);
    bound->outgoing = (struct outgoing){0};
    bound_activate(bindings, bound);
}

/* Returns false if the message is dropped and reported. */
static bool send_message(struct bindings *bindings, struct bound *bound)
{
    const struct variable *variable = bound->variable;
    const struct outgoing *outgoing = &bound->outgoing;
    struct output *output = bindings->context.output;
    json_t *value = output_target_value(output, &variable->target, "var", variable->name,
                                        outgoing->value, variable->secret);
    if (json_is_null(value)) /* the expression wants no message, so none is awaited */
        binding_note_delivery(&bound->binding, outgoing->id, bindings_now(bindings));
    if (!value || json_is_null(value))
        return value != NULL;
    struct target_message message =
        target_message_make(&variable->target, "var", variable->name, value, outgoing->time);
    message.kind = variable->momentary ? TARGET_PRESS : TARGET_VALUE;
    message.id = outgoing->id;
    json_decref(value);
    return output_target_message(output, &message, bindings_now(bindings));
}

micros outgoing_send(struct bindings *bindings, struct bound *bound, bool is_last_chance)
{
    const struct variable *variable = bound->variable;
    struct outgoing *outgoing = &bound->outgoing;
    micros now = bindings_now(bindings);
    micros due_at = MIN(bound->quiet_until, outgoing->time.earliest + LONGEST_WAIT);
    if (!outgoing->value || outgoing->needs_check)
        return NEVER;
    if (now < due_at && !is_last_chance)
        return due_at;
    bound->quiet_until = now + MILLISECONDS(variable->throttle_ms);
    if (send_message(bindings, bound)) {
        json_replace(&outgoing->value, NULL);
        return NEVER;
    }
    /* Without a broker there is no device to disagree with, as when somebody tries a panel out. */
    if (!variable->target.url && !output_can_reach_targets(bindings->context.output))
        binding_override(&bound->binding);
    outgoing_cancel(bindings, bound);
    return NEVER;
}
