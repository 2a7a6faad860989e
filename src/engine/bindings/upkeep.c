/* The work of the bindings at each tick: it lets time pass for each, sends the messages that are
 * due, plans reads, and has the panel show what it should. bindings.h declares its functions. */
#include "base/json.h"
#include "base/log.h"
#include "engine/bindings/binding_records.h"
#include "engine/bindings/outgoing.h"

/* A variable with a target is read this often even if it is not polled, in case a report is lost.
 */
#define READ_INTERVAL SECONDS(2)
/* The same for a button that is being held, whose release must not be missed. */
#define HELD_READ_INTERVAL MILLISECONDS(100)
/* How often a value that cannot be written yet is looked at again. */
#define RETRY_INTERVAL MILLISECONDS(50)

static void tell_news(struct bindings *bindings, const struct bound *bound, enum binding_news news)
{
    const struct variable *variable = bound->variable;
    if (news == BINDING_WENT_STALE) {
        log_warning(bindings->context.spec->id,
                    "nothing usable on %s for %u s, so \"%s\" takes its fallback",
                    variable->source_topic, variable->stale_s, variable->name);
        output_count(bindings->context.output, METRIC_SOURCE_STALE, 1);
    } else if (news == BINDING_UNCONFIRMED) {
        bound_publish_error(
            bindings, bound, ERROR_TIMEOUT,
            "the device has not answered on %.200s, so the input is undone; check the "
            "device, or raise \"settle_ms\"",
            variable->source_topic);
    } else if (news == BINDING_UNDELIVERED) {
        bound_publish_error(bindings, bound, ERROR_TIMEOUT,
                            "the gateway was stopped while the message to %.200s was under way, so "
                            "it may not have arrived; the input is undone",
                            variable->target.topic);
    }
}

/* Whether the panel has the value, or is being given it, as far as the gateway knows. */
static bool is_shown(struct bindings *bindings, const struct bound *bound, const json_t *value)
{
    const struct place *place = &bound->variable->place;
    json_t *shown = bound_is_being_written(bindings, bound) ? views_newest(bindings->views, place)
                                                            : views_known(bindings->views, place);
    bool is_same = json_equal(shown, value);
    json_decref(shown);
    return is_same;
}

/* A write of the word would clear a `hold` button in it. Writing the button's 1 back is no way out,
 * since the finger may have gone by then. */
static bool shares_word_with_press(const struct bindings *bindings, const struct bound *bound)
{
    FOR_EACH_BOUND_IN (other, bindings, bound->span)
        if (other->variable->hold && holds_is_held(bindings->holds, other->variable))
            return true;
    return false;
}

/* A write that had to wait in the shadow would not follow its read closely enough. */
static bool must_wait_for_line(struct bindings *bindings, const struct bound *bound)
{
    return bound_is_watched(bound) && (!bindings->is_ready || bindings_block_writes(bindings));
}

/* Plans the read before a write, and returns whether the write still has to wait for it. */
static bool must_wait_for_read(struct bindings *bindings, struct bound *bound)
{
    if (!bound_takes_inputs(bound) || !bindings->is_ready || bound->read_wanted_since == READ_DONE)
        return false;
    if (!bound->read_wanted_since) {
        bound->read_wanted_since = timer_stamp(bindings->context.timer);
        bound_read_soon(bindings, bound);
    }
    return shadow_first(bindings->shadow, CELLS_TO_READ_URGENTLY, bound->span) ||
           bindings_now(bindings) < bound->read_wanted_since + READ_TIMEOUT;
}

/* The variable may hold an input that no poll has seen yet, or whose report was lost. So it is not
 * written if that would change nothing, and otherwise it is read first. Returns when to call
 * again. */
static micros plan_write(struct bindings *bindings, struct bound *bound)
{
    json_t **to_show = &bound->binding.to_show;
    if (bound->variable->place.area->live) /* a write there is an action, and shows nothing */
        json_replace(to_show, NULL);
    if (*to_show && bound_takes_inputs(bound) && is_shown(bindings, bound, *to_show) &&
        views_is_kept(bindings->views, &bound->variable->place))
        json_replace(to_show, NULL);
    if (*to_show &&
        (shares_word_with_press(bindings, bound) || must_wait_for_line(bindings, bound))) {
        bound->read_wanted_since = 0;
        return bindings->is_ready ? bindings_now(bindings) + RETRY_INTERVAL : NEVER;
    }
    if (*to_show && must_wait_for_read(bindings, bound))
        return bindings_now(bindings) + READ_TIMEOUT;
    bound->read_wanted_since = 0;
    if (*to_show)
        queue_push(&bindings->to_write, bound);
    return NEVER;
}

/* The shadow also writes by itself, as in a restore. Returns whether a write is under way. */
static bool follow_write(struct bindings *bindings, struct bound *bound)
{
    if (!bound_has_target(bound) || bound->variable->momentary)
        return false;
    if (bound_is_being_written(bindings, bound)) {
        bound_expect_write(bindings, bound);
        return true;
    }
    if (!expectation_has_write(&bound->expectation))
        return false;
    json_t *known = views_known(bindings->views, &bound->variable->place);
    if (known)
        expectation_end_write(&bound->expectation, known);
    json_decref(known);
    return false;
}

static micros read_while_held(struct bindings *bindings, struct bound *bound)
{
    if (!bound->variable->hold || !bound_is_readable(bound) ||
        !holds_is_held(bindings->holds, bound->variable))
        return NEVER;
    micros now = bindings_now(bindings);
    if (now >= bound->expectation.seen_at + HELD_READ_INTERVAL)
        bound_read_soon(bindings, bound);
    return now + HELD_READ_INTERVAL;
}

static void serve(struct bindings *bindings, struct bound *bound)
{
    struct binding *binding = &bound->binding;
    micros now = bindings_now(bindings);
    bound->is_active = false;
    bool was_pending = binding->awaited != NULL;
    while (binding_due_at(binding) <= now)
        tell_news(bindings, bound, binding_tick(binding, now));
    /* A kill would otherwise undo an input that has been left standing. */
    bound->save_is_urgent |= was_pending && !binding->awaited;
    micros due_at = outgoing_send(bindings, bound, false);
    bool is_being_written = follow_write(bindings, bound);
    micros write_at = plan_write(bindings, bound);
    micros read_at = read_while_held(bindings, bound);
    binding_record_save(bindings, bound, false);
    due_at = MIN(MIN(due_at, binding_due_at(binding)), MIN(write_at, read_at));
    bindings->first_due_at = MIN(bindings->first_due_at, due_at);
    if (is_being_written)
        queue_push(&bindings->being_written, bound);
}

static void read_unpolled(struct bindings *bindings)
{
    bool has_any = false;
    FOR_EACH_BOUND (bound, bindings) {
        micros period = MILLISECONDS(bound->variable->poll_ms);
        if (!bound_is_watched(bound) || (period && period <= READ_INTERVAL))
            continue;
        has_any = true;
        shadow_plan_reads(bindings->shadow, bound->span, READING_QUIET);
    }
    bindings->next_read_at = has_any ? bindings_now(bindings) + READ_INTERVAL : NEVER;
}

void bindings_tick(struct bindings *bindings, bool panel_is_ready)
{
    struct timer *timer = bindings->context.timer;
    if (panel_is_ready != bindings->is_ready)
        bindings->first_due_at = 0;
    bindings->is_ready = panel_is_ready;
    holds_tick(bindings->holds);
    if (panel_is_ready && bindings_now(bindings) >= bindings->next_read_at)
        read_unpolled(bindings);
    if (bindings_now(bindings) >= bindings->first_due_at) {
        bindings->first_due_at = NEVER;
        FOR_EACH_BOUND (bound, bindings)
            bound_activate(bindings, bound);
    }
    for (struct bound *bound; (bound = queue_pop(&bindings->being_written));)
        bound_activate(bindings, bound);
    for (struct bound *bound; (bound = queue_pop(&bindings->active));)
        serve(bindings, bound);
    timer_due(timer, bindings->first_due_at);
    if (panel_is_ready)
        timer_due(timer, bindings->next_read_at);
}

struct request *bindings_next_request(struct bindings *bindings)
{
    struct bound *bound;
    do
        bound = queue_pop(&bindings->to_write);
    while (bound && !bound->binding.to_show);
    if (!bound)
        return NULL;
    struct request *request = request_new(REQUEST_WRITE);
    request->is_from_source = true;
    request->purpose = INTERNAL_BINDING;
    request_add_item(request, &bound->variable->place, bound->binding.to_show);
    json_replace(&bound->binding.to_show, NULL);
    return request;
}

bool bindings_block_writes(struct bindings *bindings)
{
    return bindings->blocking_count && !timer_due(bindings->context.timer, bindings->blocks_until);
}

bool bindings_need_check(const struct bindings *bindings)
{
    return bindings->needs_check;
}
