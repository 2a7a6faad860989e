#include "engine/bindings/inputs.h"

#include "base/json.h"
#include "engine/bindings/outgoing.h"

/* How long after a poll has found an input its report may still come: while the variable still has
 * that value, and otherwise. */
#define REPORT_DELAY_WHILE_SET SECONDS(2)
#define REPORT_DELAY MILLISECONDS(300)
/* A panel's program has consumed a key code after this long. */
#define CONSUMING_TIME SECONDS(3)
/* A value that has been put back counts as staying there after this long. */
#define UNDO_TRIAL SECONDS(1)
/* An older press of a `hold` button would run the device when the finger may be gone. */
#define HOLD_PRESS_LIFETIME SECONDS(2)

enum { UNDO_LIMIT = 3, UNREPORTED_LIMIT = 4 };

static void raise_event(struct bindings *bindings, const struct bound *bound, json_t *value,
                        enum cause cause)
{
    value_events_publish(bindings->events, &bound->variable->place, value, cause);
}

static bool is_blank(const struct bound *bound, const json_t *value)
{
    return variable_is_cleared(bound->variable, value);
}

static void note_unsent(struct bindings *bindings, const struct bound *bound, const char *reason)
{
    char *path = xformat("var/%s", bound->variable->name);
    output_unsent(bindings->context.output, &(struct target_message){.path = path}, reason);
    free(path);
}

static void publish_possible_boot(struct bindings *bindings, const struct bound *bound)
{
    note_unsent(bindings, bound, "the panel may have restarted, or the gateway was away");
    bound_publish_error(
        bindings, bound, ERROR_STALE,
        "it has changed while the panel may have restarted or the gateway was away, so "
        "nothing is sent to its target%s",
        bindings->context.spec->has_canary ? "" : "; a \"canary\" tells more cases apart");
}

/* Inputs. */

static void press_or_release(struct bindings *bindings, struct bound *bound, json_t *value,
                             struct input_time time)
{
    /* A panel that is offline cannot go offline again, so nothing might end its press. */
    bool is_late = bindings->is_offline ||
                   (time.follows_silence && time.latest - time.earliest > HOLD_PRESS_LIFETIME);
    if (is_blank(bound, value)) {
        holds_release(bindings->holds, bound->variable);
    } else if (!is_late) {
        holds_press(bindings->holds, bound->variable, value, time);
    } else if (!holds_is_held(bindings->holds, bound->variable)) {
        note_unsent(bindings, bound, "it was pressed while the panel was not heard");
        bound_publish_error(
            bindings, bound, ERROR_TIMEOUT,
            "it was pressed while the panel was not heard, so nothing is sent to its "
            "target; press it again");
    }
}

/* A 0 that a read finds may be the panel's program clearing the button. A reported 0 goes out only
 * if the payload carries the value, since it would otherwise be a second press. But a control may
 * also report nothing else than 0. */
static bool button_is_sent(struct bound *bound, const json_t *value, enum cause cause)
{
    bool was_pressed = bound->is_pressed;
    if (!is_blank(bound, value))
        return bound->is_pressed = true;
    if (cause == CAUSE_READ)
        return false;
    bound->is_pressed = false;
    return !was_pressed || target_tells_value(&bound->variable->target);
}

/* Returns whether a message is on its way. */
static bool send_input(struct bindings *bindings, struct bound *bound, json_t *value,
                       json_t *previous, struct input_time time, enum cause cause)
{
    const struct variable *variable = bound->variable;
    bound->undo_count = 0;
    if (json_is_null(value)) {
        bound_publish_error(
            bindings, bound, ERROR_BAD_VALUE,
            "the panel holds no finite number, so nothing is sent to its target; check "
            "that its type is the one in the project");
        return false;
    }
    if (variable->hold)
        press_or_release(bindings, bound, value, time);
    else if (!variable->momentary || button_is_sent(bound, value, cause))
        outgoing_add(bindings, bound, value, previous, time, false);
    else
        return false;
    return true;
}

void inputs_take_remote(struct bindings *bindings, struct bound *bound, json_t *value)
{
    micros now = bindings_now(bindings);
    json_t *previous = json_incref(expectation_newest(&bound->expectation));
    send_input(bindings, bound, value, previous, (struct input_time){now, now, now}, CAUSE_REPORT);
    /* Nothing would show a remote finger letting go, so its press ends at once. */
    if (bound->variable->hold)
        holds_release(bindings->holds, bound->variable);
    json_decref(previous);
}

/* Reports. */

/* Whether this is the report of an input that a read has found already. */
static bool is_second_sighting(struct bindings *bindings, struct bound *bound, const json_t *value)
{
    bool is_still_set = json_equal(value, expectation_newest(&bound->expectation));
    if (bindings_now(bindings) - bound->found_at >
        (is_still_set ? REPORT_DELAY_WHILE_SET : REPORT_DELAY))
        json_array_clear(bound->unreported);
    /* Reports come in order, so those of the inputs before this one will not come any more. */
    while (json_array_size(bound->unreported)) {
        bool is_same = json_equal(json_array_get(bound->unreported, 0), value);
        json_array_remove(bound->unreported, 0);
        if (is_same)
            return true;
    }
    return false;
}

/* A report carries the whole word, so it also shows the variables that were not touched, and what
 * the gateway has just written to them. */
static bool is_only_neighbour(const struct bindings *bindings, const struct bound *bound,
                              const json_t *value)
{
    const struct expectation *expectation = &bound->expectation;
    if (bound->variable->bits && bound_is_being_written(bindings, bound) &&
        json_equal(value, expectation_newest(expectation)))
        return true;
    return bound->neighbour_changed && (expectation_includes(expectation, value) ||
                                        (bound->variable->momentary && is_blank(bound, value)));
}

/* Because a report carries the whole word, a change of a bit may be no touch at all, but the work
 * of a restart. */
static bool shares_word(const struct bound *bound)
{
    return bound->variable->bits && !bound->variable->momentary && bound_is_readable(bound);
}

static bool may_be_late_boot(const struct bindings *bindings, const struct bound *bound,
                             const json_t *value)
{
    return boot_is_watched(bindings->boot) &&
           (bound->neighbour_changed ||
            (is_blank(bound, value) && boot_is_unfinished(bindings->boot)));
}

void inputs_doubt_waiting(struct bindings *bindings, struct bound *bound)
{
    if (!bound->outgoing.needs_check)
        return;
    publish_possible_boot(bindings, bound);
    outgoing_cancel(bindings, bound);
}

/* The message waits for the next restart check. So does the event, if there has been time for a
 * restart since the panel last answered. */
static void take_bits(struct bindings *bindings, struct bound *bound, json_t *value,
                      json_t *previous, struct input_time time, bool may_be_boot)
{
    bool event_waits = may_be_boot || bindings_now(bindings) - time.earliest >= SHORTEST_RESTART;
    outgoing_add(bindings, bound, value, previous, time, true);
    bound->outgoing.needs_event = event_waits;
    if (may_be_boot)
        inputs_doubt_waiting(bindings, bound);
    else if (!event_waits)
        raise_event(bindings, bound, value, CAUSE_REPORT);
}

void inputs_take_report(struct bindings *bindings, struct bound *bound, json_t *value)
{
    struct expectation *expectation = &bound->expectation;
    struct input_time time =
        input_clock_read(&bindings->clock, bindings->line, bindings_now(bindings));
    if (is_second_sighting(bindings, bound, value))
        return;
    if (is_only_neighbour(bindings, bound, value)) {
        if (bound->variable->hold && is_blank(bound, value))
            holds_release(bindings->holds, bound->variable);
        raise_event(bindings, bound, value, CAUSE_REPORT);
        return;
    }
    /* The report of another bit's change may have been lost, and this may be its change back. */
    if (shares_word(bound) && json_equal(value, expectation_newest(expectation))) {
        note_unsent(bindings, bound, "the touch may have been for another bit");
        bound_publish_error(bindings, bound, ERROR_STALE,
                            "a report shows no change in its word, so the touch may have been for "
                            "another bit, and nothing is sent to its target");
        raise_event(bindings, bound, value, CAUSE_REPORT);
        return;
    }
    json_t *previous = json_incref(expectation_newest(expectation));
    bool may_be_boot =
        expectation->doubt >= DOUBT_MAYBE_RESTARTED || may_be_late_boot(bindings, bound, value);
    /* If several bits have changed, the report of this one's touch may have been lost before. */
    if (bound->neighbour_changed && shares_word(bound))
        time.earliest = time.assumed = MIN(time.earliest, expectation->seen_at);
    /* A write that is on the wire may still land on top, and is then undone by the shadow. */
    bool is_being_written = bound_is_being_written(bindings, bound);
    expectation_see(expectation, value, is_being_written, time.earliest);
    expectation_add(expectation, value, bindings_now(bindings));
    expectation->changed_at = bindings_now(bindings);
    expectation->is_steady = false;
    if (shares_word(bound)) {
        take_bits(bindings, bound, value, previous, time, may_be_boot);
    } else {
        send_input(bindings, bound, value, previous, time, CAUSE_REPORT);
        raise_event(bindings, bound, value, CAUSE_REPORT);
    }
    json_decref(previous);
    bound_activate(bindings, bound);
}

/* Reads. */

/* A change that a read has found, with what was known before it. */
struct change {
    json_t *value, *previous;
    struct expectation before; /* without its list */
    bool is_under_write;
    bool is_put_down_to_boot; /* by the shadow, which then puts the kept value back itself */
};

static void take_found_input(struct bindings *bindings, struct bound *bound,
                             const struct change *change)
{
    micros earliest = change->before.seen_at;
    const struct input_time time = {earliest, earliest, bindings_now(bindings),
                                    change->before.doubt != DOUBT_NONE};
    if (send_input(bindings, bound, change->value, change->previous, time, CAUSE_READ)) {
        if (json_array_size(bound->unreported) == UNREPORTED_LIMIT)
            json_array_remove(bound->unreported, 0);
        json_array_append(bound->unreported, change->value);
        bound->found_at = bindings_now(bindings);
    }
    /* The shadow would go on with its write, which is older than the input. */
    if (change->is_under_write && bound->binding.awaited)
        binding_undo(&bound->binding, NULL);
    raise_event(bindings, bound, change->value, CAUSE_READ);
}

static void take_possible_boot(struct bindings *bindings, struct bound *bound,
                               const struct change *change)
{
    const struct variable *variable = bound->variable;
    if (variable->momentary && is_blank(bound, change->value))
        return;
    publish_possible_boot(bindings, bound);
    /* A value that has not been seen to stay may be a key code, which must not be pressed again. */
    bool is_restorable = variable->restore && !change->is_put_down_to_boot &&
                         (change->before.is_steady || change->is_under_write);
    /* If it is what the device says, the last engine may have written it just before a kill. */
    is_restorable &= !json_equal(change->value, bound->binding.said);
    if (!variable->momentary)
        binding_undo(&bound->binding, is_restorable ? change->previous : NULL);
}

/* Nobody polls the variable, and no report has come. Either that was lost, or the panel's own
 * program has made the change. */
static void take_unreported_change(struct bindings *bindings, struct bound *bound,
                                   const struct change *change)
{
    if (++bound->undo_count > UNDO_LIMIT + 1)
        return;
    if (bound->undo_count > UNDO_LIMIT) {
        bound_publish_error(
            bindings, bound, ERROR_REFUSED,
            "it keeps changing without a report, and is no longer put back; if its target "
            "should get these changes, give it \"poll_ms\"");
        return;
    }
    note_unsent(bindings, bound, "it has changed without a report");
    bound_publish_error(
        bindings, bound, ERROR_STALE,
        "it has changed without a report, so nothing is sent to its target; check the "
        "line, or give it \"poll_ms\" if its control does not report");
    /* Writing back what the program has cleared could press a key again. */
    binding_undo(&bound->binding, is_blank(bound, change->value) ? NULL : change->previous);
}

static bool is_consumed_key(const struct bindings *bindings, const struct bound *bound,
                            const struct change *change)
{
    const struct variable *variable = bound->variable;
    bool is_recent = bindings_now(bindings) - change->before.changed_at < CONSUMING_TIME;
    return !variable->poll_ms && !variable->source_topic && !variable->bits &&
           is_blank(bound, change->value) && (is_recent || !change->before.is_steady);
}

/* After a proven restart, only a value other than the boot value suggests an input. */
static bool is_usual_boot_value(const struct bound *bound, const struct change *change)
{
    if (change->before.doubt != DOUBT_RESTARTED)
        return false;
    return bound->boot_value ? json_equal(change->value, bound->boot_value)
                             : is_blank(bound, change->value);
}

static void take_change(struct bindings *bindings, struct bound *bound, const struct change *change)
{
    const struct variable *variable = bound->variable;
    if (is_usual_boot_value(bound, change) || is_consumed_key(bindings, bound, change) ||
        (variable->momentary && !variable->poll_ms))
        return;
    /* The shadow leaves buttons out when it looks for initial values that come late. */
    bool may_be_late = variable->momentary && boot_is_watched(bindings->boot);
    if (change->before.doubt >= DOUBT_MAYBE_RESTARTED || change->is_put_down_to_boot || may_be_late)
        take_possible_boot(bindings, bound, change);
    else if (variable->poll_ms || change->before.doubt == DOUBT_MISSED_REPORT)
        take_found_input(bindings, bound, change);
    else
        take_unreported_change(bindings, bound, change);
}

void inputs_take_read(struct bindings *bindings, struct bound *bound, json_t *value, micros asked)
{
    struct expectation *expectation = &bound->expectation;
    const struct change change = {
        .value = value,
        .previous = json_incref(expectation_newest(expectation)),
        .before = *expectation,
        .is_under_write = bound_is_being_written(bindings, bound),
        .is_put_down_to_boot =
            cell_has_just_booted(shadow_find(bindings->shadow, bound->span.first)),
    };
    bool is_change = !expectation->is_unknown && !expectation_includes(expectation, value);
    expectation_see(expectation, value, change.is_under_write, asked);
    if (is_change)
        take_change(bindings, bound, &change);
    else if (asked - expectation->changed_at >= UNDO_TRIAL)
        bound->undo_count = 0;
    if (change.before.doubt == DOUBT_RESTARTED)
        json_replace(&bound->boot_value, value);
    if (change.before.doubt >= DOUBT_MAYBE_RESTARTED && !bound->binding.to_show)
        binding_show_again(&bound->binding);
    if (!change.before.seen_at)
        bound->is_pressed = bound->reports_presses || !is_blank(bound, value);
    if (bound->variable->hold && is_blank(bound, value))
        holds_release(bindings->holds, bound->variable);
    json_decref(change.previous);
    bound_activate(bindings, bound);
}
