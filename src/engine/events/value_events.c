/* This folder turns what happens on the panel into events. value_events does that for values. keys
 * does it for key presses, and also sends the messages to their targets. The messages for variables
 * need more care, and are the job of bindings/.
 *
 * A slider can report a new value many times a second, which is more than a dashboard at the other
 * end should get. A variable can therefore have a throttle. The first change goes out at once.
 * Later ones are held until the quiet time is over, and then only the last goes out, so the final
 * position is never lost. With a throttle of 200 ms:
 *
 *     ms         0     50    100    150    200         400    450
 *     report    10     11     12     13                        14
 *     event     10                          13                 14
 *                |------- quiet ------------|-- quiet --|
 *
 * The event for a secret variable says that it has changed, and leaves out the value. */
#include "engine/events/value_events.h"

#include "base/json.h"

/* What is remembered of one variable. */
struct recent {
    micros quiet_until;
    json_t *held; /* the newest value that the throttle holds back, or NULL */
    bool held_is_input;
    enum cause held_cause;
    bool is_pressed; /* of a momentary variable: its last value was not 0 */
};

struct value_events {
    struct engine_context context;
    struct recent *recents; /* for each variable; NULL until one needs it */
    micros first_due;       /* no held value is due earlier */
    value_filter *filter;
    void *filter_context;
};

struct value_events *value_events_new(const struct engine_context *context)
{
    struct value_events *events = xalloc(sizeof *events);
    *events = (struct value_events){.context = *context, .first_due = NEVER};
    return events;
}

void value_events_set_filter(struct value_events *events, value_filter *filter, void *context)
{
    events->filter = filter;
    events->filter_context = context;
}

/* Whether the change is an input of its own, and not only the end of a press. */
static bool is_input(const struct variable *variable, struct recent *recent, const json_t *value,
                     enum cause cause)
{
    bool was_pressed = recent->is_pressed;
    if (json_is_null(value)) /* a float that is not a finite number */
        return false;
    recent->is_pressed = variable->momentary && !variable_is_cleared(variable, value);
    if (!variable->momentary || recent->is_pressed)
        return true;
    /* The button is back at 0. If a poll found that, the panel's program may have cleared it. */
    return cause != CAUSE_READ && (!was_pressed || target_tells_value(&variable->target));
}

static void emit_event(const struct engine_context *context, const struct place *place,
                       json_t *value, enum cause cause)
{
    const struct variable *variable = place->variable;
    char address[ADDRESS_TEXT_SIZE];
    address_format(context->family, place->address, address);
    json_t *event = json_pack("{ss ss}", "type", type_names[place->type], "address", address);
    if (spec_hides_value(context->spec, place, value))
        json_object_set_new(event, "secret", json_true());
    else
        json_object_set(event, "value", value);
    if (variable)
        json_object_set_new(event, "name", json_string(variable->name));
    /* The change of a button, or of a variable with a target, counts as an input however it was
     * found. */
    if (cause == CAUSE_READ && !(variable && (variable->momentary || variable->target.topic)))
        output_polled_event(context->output, event);
    else
        output_event_from(context->output, "value", event, cause == CAUSE_REMOTE);
}

static void release(struct value_events *events, size_t index)
{
    const struct variable *variable = &events->context.dialect->variables[index];
    struct recent *recent = &events->recents[index];
    emit_event(&events->context, &variable->place, recent->held, recent->held_cause);
    json_decref(recent->held);
    recent->held = NULL;
    recent->quiet_until = timer_now(events->context.timer) + MILLISECONDS(variable->throttle_ms);
}

void value_events_free(struct value_events *events)
{
    for (size_t i = 0; events->recents && i < events->context.dialect->variable_count; i++)
        if (events->recents[i].held)
            release(events, i);
    free(events->recents);
    free(events);
}

static void hold_back(struct value_events *events, struct recent *recent, json_t *value,
                      bool is_an_input, enum cause cause)
{
    if (recent->held)
        output_count(events->context.output, METRIC_MERGED_EVENTS, 1);
    if (recent->held && recent->held_is_input && !is_an_input)
        return; /* a release must not replace the press that is held back */
    json_replace(&recent->held, value);
    recent->held_is_input = is_an_input;
    recent->held_cause = cause;
}

static void emit_input(const struct engine_context *context, const struct variable *variable,
                       const json_t *value, bool is_press)
{
    bool is_throttled = variable->throttle_ms && !variable->momentary;
    if ((is_press || is_throttled) && !spec_hides(context->spec, &variable->place))
        output_input(context->output, is_press ? INPUT_PRESS : INPUT_THROTTLED, "var",
                     variable->name, value);
}

void value_events_raise(struct value_events *events, const struct place *place, json_t *value,
                        enum cause cause)
{
    if (!place->variable || !events->filter ||
        !events->filter(events->filter_context, place->variable, value, cause))
        value_events_publish(events, place, value, cause);
}

void value_events_publish(struct value_events *events, const struct place *place, json_t *value,
                          enum cause cause)
{
    const struct dialect *dialect = events->context.dialect;
    enum cause origin = output_is_remote(events->context.output) ? CAUSE_REMOTE : cause;
    if (!place->variable) {
        emit_event(&events->context, place, value, origin);
        return;
    }
    if (!events->recents)
        events->recents = xalloc(dialect->variable_count * sizeof *events->recents);
    size_t index = (size_t)(place->variable - dialect->variables);
    struct recent *recent = &events->recents[index];
    bool is_an_input = is_input(place->variable, recent, value, cause);
    emit_input(&events->context, place->variable, value, is_an_input && recent->is_pressed);
    if (!place->variable->throttle_ms) {
        emit_event(&events->context, place, value, origin);
        return;
    }
    hold_back(events, recent, value, is_an_input, origin);
    if (timer_due(events->context.timer, recent->quiet_until))
        release(events, index);
    else
        events->first_due = MIN(events->first_due, recent->quiet_until);
}

void value_events_tick(struct value_events *events)
{
    if (!timer_due(events->context.timer, events->first_due))
        return;
    events->first_due = NEVER;
    for (size_t i = 0; i < events->context.dialect->variable_count; i++) {
        const struct recent *recent = &events->recents[i];
        if (recent->held && timer_due(events->context.timer, recent->quiet_until))
            release(events, i);
        else if (recent->held)
            events->first_due = MIN(events->first_due, recent->quiet_until);
    }
}
