/* A variable with a `source` or a `target` is bound to a device: a lamp, a pump, a thermostat. The
 * panel should show what the device is doing, and the device should do what the operator asks.
 * Both answer late, both restart, and the line between them loses things. Yet the device must never
 * be switched by anything but an operator's input, and no input may vanish without a word.
 *
 * So each bound variable has one state, which knows its whole story (bound.h):
 *
 *     device  <--  binding  <--  outgoing  <--  inputs  <--  expectation  <--  panel
 *             -->  binding  ------------------------------>  the shadow   -->  panel
 *
 * `binding` knows what the device has last said and what has been asked of it. `expectation` knows
 * which values the panel may hold by the gateway's own doing. `inputs` decides what any other value
 * means, with the time from `input_clock`. `outgoing` and `holds` send the messages, and
 * `binding_records` carries it all across a restart. Three files connect them to the engine: this
 * one takes what clients and devices say, `observations` what the panel and the line do, and
 * `upkeep` acts on both at each tick.
 *
 * An example: a thermostat says 20, and takes 400 ms to answer.
 *
 *       0 ms  The operator taps plus. 21 is sent, and the input is pending.
 *     250 ms  Another tap. 22 is sent.
 *     400 ms  The device says 21. That is noted but not shown, so a further tap would give 23.
 *     650 ms  The device says 22, which is the newest input. The variable follows it again.
 *
 * Had the cable been out, a read would have found the 22 later. If that is over 10 s after the last
 * read, or the panel may have restarted meanwhile, nothing is sent. The panel is set back to 20,
 * and the topic `error` says why. */
#include "engine/bindings/bindings.h"

#include "base/codec.h"
#include "base/json.h"
#include "engine/bindings/binding_records.h"
#include "engine/bindings/inputs.h"
#include "engine/bindings/observations.h"
#include "engine/bindings/outgoing.h"
#include "engine/commands/effects.h"

/* The value as a read would give it back, or NULL. */
static json_t *as_read(const struct dialect *dialect, const struct variable *variable,
                       const json_t *value)
{
    struct encoded encoded = {0};
    struct error ignored;
    json_t *read = NULL;
    if (value && place_encode(dialect, &variable->place, value, &encoded, &ignored))
        read = place_decode(dialect, &variable->place, encoded.bytes.data, encoded.bytes.size);
    buffer_free(&encoded.bytes);
    return read;
}

/* A fingerprint of the keys that give a stored value its meaning. Others may change freely. */
static uint64_t definition_of(const struct panel_spec *spec, size_t index)
{
    static const char *const keys[] = {
        "/type",      "/address",      "/length",         "/bit",        "/byte",
        "/scale",     "/offset",       "/labels",         "/encoding",   "/swipe",
        "/momentary", "/source/topic", "/source/pointer", "/source/expr"};
    json_t *variable = json_array_get(json_object_get(spec->json, "variables"), index);
    json_t *meaning = json_pack("{ss}", "protocol", spec->dialect.family->name);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_object_set_new(meaning, keys[i], json_deep_copy(json_pointer(variable, keys[i])));
    char *text = json_print(meaning);
    uint64_t hash = fingerprint(text, strlen(text));
    free(text);
    json_decref(meaning);
    return hash;
}

static void add_bound(struct bindings *bindings, size_t index)
{
    const struct dialect *dialect = bindings->context.dialect;
    const struct variable *variable = &dialect->variables[index];
    bindings->all = xgrow(bindings->all, bindings->count, sizeof *bindings->all);
    struct bound *bound = &bindings->all[bindings->count++];
    *bound = (struct bound){.variable = variable, .span = span_of(&variable->place, 1)};
    binding_init(&bound->binding, variable, as_read(dialect, variable, variable->fallback),
                 bindings_now(bindings));
    if (bound_has_target(bound)) {
        expectation_init(&bound->expectation);
        bound->unreported = json_array();
        /* Until it has been read, a 0 may end a press that an earlier engine has sent. */
        bound->is_pressed = variable->momentary && bound_is_readable(bound);
    }
    if (bound_has_record(bound))
        bound->definition = definition_of(bindings->context.spec, index);
    bindings->longest = MAX(bindings->longest, bound->span.end - bound->span.first);
}

static int compare_addresses(const void *a, const void *b)
{
    const struct bound *left = a;
    const struct bound *right = b;
    if (left->span.first != right->span.first)
        return left->span.first < right->span.first ? -1 : 1;
    return (left->variable > right->variable) - (left->variable < right->variable);
}

/* Returns whether the binding has taken the event over. */
static bool filter_event(void *context, const struct variable *variable, json_t *value,
                         enum cause cause)
{
    struct bindings *bindings = context;
    struct bound *bound = bound_of(bindings, variable);
    if (!bound)
        return false;
    if (bound_has_target(bound)) {
        /* Reads come by observations_take_read(), which also sees those that change nothing. */
        if (cause == CAUSE_REPORT)
            inputs_take_report(bindings, bound, value);
        return true;
    }
    if (!variable->momentary)
        binding_take_input(&bound->binding, value, NULL, 0, bindings_now(bindings));
    bound->save_is_urgent = true;
    bound_activate(bindings, bound);
    return false;
}

struct bindings *bindings_new(const struct engine_context *context, struct shadow *shadow,
                              struct views *views, struct value_events *events,
                              struct reader *reader, const struct line *line,
                              const struct boot *boot)
{
    const struct dialect *dialect = context->dialect;
    struct bindings *bindings = xalloc(sizeof *bindings);
    *bindings = (struct bindings){*context,           shadow,        views, events, line, boot,
                                  holds_new(context), restless_new()};
    for (size_t i = 0; i < dialect->variable_count; i++)
        if (dialect->variables[i].source_topic || dialect->variables[i].target.topic)
            add_bound(bindings, i);
    if (bindings->count)
        qsort(bindings->all, bindings->count, sizeof *bindings->all, compare_addresses);
    else
        bindings->all = xalloc(sizeof *bindings->all);
    bindings->by_index = xalloc(dialect->variable_count * sizeof(struct bound *));
    FOR_EACH_BOUND (bound, bindings)
        bindings->by_index[bound->variable - dialect->variables] = bound;
    value_events_set_filter(events, filter_event, bindings);
    reader_set_observer(reader, observations_take_read, bindings);
    return bindings;
}

void bindings_free(struct bindings *bindings)
{
    FOR_EACH_BOUND (bound, bindings) {
        binding_destroy(&bound->binding);
        expectation_destroy(&bound->expectation);
        json_decref(bound->unreported);
        json_decref(bound->boot_value);
        json_decref(bound->outgoing.value);
        free(bound->saved);
    }
    queue_free(&bindings->active);
    queue_free(&bindings->to_write);
    queue_free(&bindings->being_written);
    holds_free(bindings->holds);
    restless_free(bindings->restless);
    free(bindings->by_index);
    free(bindings->all);
    free(bindings);
}

void bindings_load(struct bindings *bindings, const json_t *records)
{
    binding_records_load(bindings, records);
    FOR_EACH_BOUND (bound, bindings) {
        struct binding *binding = &bound->binding;
        const struct place *place = &bound->variable->place;
        if (bound_has_target(bound) && bound_is_being_written(bindings, bound))
            bound_expect_write(bindings, bound);
        bool is_unknown = !binding->said && !binding->awaited && !binding->is_overridden;
        if (is_unknown && !output_awaits_records(bindings->context.output) &&
            !views_is_kept(bindings->views, place))
            json_replace(&binding->to_show, binding->fallback);
    }
}

static bool shares_word_with_hold(const struct bindings *bindings, const struct bound *bound)
{
    if (!bound->variable->bits)
        return false;
    FOR_EACH_BOUND_IN (other, bindings, bound->span)
        if (other->variable->hold)
            return true;
    return false;
}

bool bindings_hear(struct bindings *bindings, const struct variable *variable, json_t *value)
{
    struct bound *bound = bound_of(bindings, variable);
    if (!bound || variable->momentary || variable->place.area->live)
        return false;
    binding_hear(&bound->binding, value, bindings_now(bindings));
    bound->undo_count = 0;
    bool is_plain =
        !bound_has_target(bound) && !variable->poll_ms && !shares_word_with_hold(bindings, bound);
    if (is_plain)
        json_replace(&bound->binding.to_show, NULL);
    if (is_plain && !bound_has_record(bound))
        bindings->first_due_at = MIN(bindings->first_due_at, binding_due_at(&bound->binding));
    else
        bound_activate(bindings, bound);
    return !is_plain;
}

void bindings_hear_again(struct bindings *bindings, const struct variable *variable, json_t *value)
{
    struct bound *bound = bound_of(bindings, variable);
    if (!bound || variable->momentary || !bound_has_record(bound))
        return;
    binding_hear_again(&bound->binding, value);
    bound_activate(bindings, bound);
}

static void note_write(struct bindings *bindings, struct bound *bound, bool is_from_client)
{
    if (bound_has_target(bound))
        bound_expect_write(bindings, bound);
    if (is_from_client)
        binding_override(&bound->binding);
    if (bound_has_record(bound))
        bound_activate(bindings, bound);
}

void bindings_note_write(struct bindings *bindings, const struct place *place, struct span span,
                         bool is_from_client)
{
    FOR_EACH_BOUND_IN (bound, bindings, span) {
        const struct variable *variable = bound->variable;
        bool is_neighbour =
            variable->bits && !(place_bits(place, 0) & place_bits(&variable->place, 0));
        if (!variable->momentary && !is_neighbour)
            note_write(bindings, bound, is_from_client);
    }
}

/* A button that the gateway has cleared for certain is pressed again if it is found set. */
static void note_own_press(struct bindings *bindings, struct bound *bound, const struct job *job,
                           bool has_acks)
{
    uint64_t bits = place_bits(&bound->variable->place, 0);
    if (!job->cleared_bits) {
        bound->expectation.is_unknown = true;
        json_array_clear(bound->expectation.values);
    } else if (job->cleared_bits & bits) {
        json_t *blank = variable_blank(bound->variable);
        if (has_acks && !job->failed)
            json_array_clear(bound->expectation.values);
        expectation_add(&bound->expectation, blank, bindings_now(bindings));
        json_decref(blank);
    }
}

void bindings_note_job(struct bindings *bindings, const struct job *job, bool has_acks)
{
    const struct effects *effects = &job->plan.effects;
    FOR_EACH_BOUND_IN (bound, bindings, effects_changed(job)) {
        struct expectation *expectation = &bound->expectation;
        if (effects->fill.count && !job->failed && !bound->variable->momentary) {
            note_write(bindings, bound, true);
        } else if (!bound_has_target(bound)) {
            continue;
        } else if (effects->by_touch) {
            expectation->doubt = MAX(expectation->doubt, DOUBT_MISSED_REPORT);
        } else if (spans_overlap(job->pressed, bound->span)) {
            if (bound->variable->momentary)
                note_own_press(bindings, bound, job, has_acks);
        } else {
            expectation->is_unknown = true;
            json_array_clear(expectation->values);
        }
    }
}

void bindings_take_remote_input(struct bindings *bindings, const struct variable *variable,
                                json_t *value)
{
    struct bound *bound = bound_of(bindings, variable);
    if (bound && bound_has_target(bound))
        inputs_take_remote(bindings, bound, value);
    else if (bound)
        filter_event(bindings, variable, value, CAUSE_REPORT);
    value_events_publish(bindings->events, &variable->place, value, CAUSE_REMOTE);
}

void bindings_note_delivery(struct bindings *bindings, const char *path, uint64_t message_id,
                            enum delivery delivery)
{
    struct place place;
    struct error ignored;
    holds_note_delivery(bindings->holds, message_id, delivery);
    if (!spec_place(bindings->context.spec, path, &place, &ignored) || !place.variable)
        return;
    struct bound *bound = bound_of(bindings, place.variable);
    if (!bound)
        return;
    if (delivery == DELIVERY_DONE)
        binding_note_delivery(&bound->binding, message_id, bindings_now(bindings));
    else
        binding_note_drop(&bound->binding, message_id);
    bound->save_is_urgent |= !bound->variable->momentary;
    bound_activate(bindings, bound);
}

void bindings_send_held_back(struct bindings *bindings)
{
    FOR_EACH_BOUND (bound, bindings) {
        inputs_doubt_waiting(bindings, bound);
        outgoing_send(bindings, bound, true);
    }
}

void bindings_end_holds(struct bindings *bindings)
{
    holds_release_all(bindings->holds);
}

void bindings_save(struct bindings *bindings)
{
    FOR_EACH_BOUND (bound, bindings)
        binding_record_save(bindings, bound, true);
}

bool bindings_have_heard(const struct bindings *bindings, const struct variable *variable)
{
    const struct bound *bound = bound_of(bindings, variable);
    return bound && (bound->binding.said || bound->binding.is_stale);
}
