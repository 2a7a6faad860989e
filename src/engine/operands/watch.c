/* This folder supplies the values that expressions read. The engine runs no expression itself.
 *
 * A variable's state is published only once the panel has confirmed it. On a busy line that can
 * take a whole pass over all waiting values, and while the cable is out it never happens. An alarm
 * must not wait for either. So the variables that a rule reads are *watched*, and their newest
 * value is passed on as soon as the engine has accepted it:
 *
 *     a write, an input or a read --> shadow --> watch --> sink --> src/rules
 *     a write to a virtual variable --> virtuals --^
 *
 * For example, a sensor sends 79, 81 and 83 within one tick. The sink is told 83, once, while the
 * frame that carries it may still be waiting. Only a button is told each time, since its press and
 * its release would otherwise cancel out.
 *
 *     watch      collects the changes of watched variables
 *     virtuals   keeps the variables that have no place on the panel
 */
#include "engine/operands/watch.h"

#include "base/json.h"
#include "base/search.h"

struct watched {
    const struct variable *variable;
    struct span span;
    json_t *value;  /* the last one that was noted, or NULL */
    bool is_let_go; /* a button that counts as released, although the shadow has its press */
};

struct watch {
    struct engine_context context;
    struct views *views;
    struct watched *all; /* sorted by address */
    size_t count;
    uint32_t longest; /* span, in addresses */
    json_t *changes;  /* by name */
    bool has_replay;
    int page;
};

static int compare_addresses(const void *a, const void *b)
{
    uint32_t left = ((const struct watched *)a)->span.first;
    uint32_t right = ((const struct watched *)b)->span.first;
    return (left > right) - (left < right);
}

static void note_change(struct watch *watch, const struct variable *variable, json_t *value)
{
    if (variable->momentary && json_object_get(watch->changes, variable->name))
        watch_flush(watch);
    json_object_set(watch->changes, variable->name, value);
}

/* Takes over the value. */
static void set_value(struct watch *watch, struct watched *watched, json_t *value)
{
    if (!json_equal(value, watched->value)) {
        json_replace(&watched->value, value);
        note_change(watch, watched->variable, value);
    }
    json_decref(value);
}

static void refresh(struct watch *watch, struct watched *watched, bool is_report)
{
    const struct variable *variable = watched->variable;
    json_t *value = views_newest(watch->views, &variable->place);
    if (!value)
        return;
    watched->is_let_go &= !is_report && !variable_is_cleared(variable, value);
    /* Nobody reads a button that is not polled, so its first value is a press. */
    if (watched->is_let_go || (!watched->value && variable->momentary && !variable->poll_ms))
        set_value(watch, watched, variable_blank(variable));
    if (!watched->is_let_go)
        set_value(watch, watched, json_incref(value));
    json_decref(value);
}

static bool starts_before(const void *all, size_t index, const void *address)
{
    return ((const struct watched *)all)[index].span.first < *(const uint32_t *)address;
}

static void refresh_span(void *context, struct span span, bool is_report)
{
    struct watch *watch = context;
    uint32_t lowest = span.first - MIN(span.first, watch->longest);
    for (size_t i = lower_bound(watch->all, watch->count, &lowest, starts_before);
         i < watch->count && watch->all[i].span.first < span.end; i++) {
        struct watched *watched = &watch->all[i];
        /* An input that is longer than a secret makes its neighbours secret too. */
        if (spans_overlap(watched->span, span) &&
            !spec_hides(watch->context.spec, &watched->variable->place))
            refresh(watch, watched, is_report);
    }
}

struct watch *watch_new(const struct engine_context *context, struct views *views)
{
    struct watch *watch = xalloc(sizeof *watch);
    *watch = (struct watch){*context, views, .changes = json_object(), .page = -1};
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        const struct variable *variable = &context->dialect->variables[i];
        struct span span = span_of(&variable->place, 1);
        if (!variable->is_watched)
            continue;
        watch->all = xgrow(watch->all, watch->count, sizeof *watch->all);
        watch->all[watch->count++] = (struct watched){variable, span};
        watch->longest = MAX(watch->longest, span.end - span.first);
    }
    if (watch->count) {
        qsort(watch->all, watch->count, sizeof *watch->all, compare_addresses);
        views_set_observer(views, refresh_span, watch);
    }
    return watch;
}

void watch_free(struct watch *watch)
{
    views_set_observer(watch->views, NULL, NULL);
    for (size_t i = 0; i < watch->count; i++)
        json_decref(watch->all[i].value);
    json_decref(watch->changes);
    free(watch->all);
    free(watch);
}

void watch_note_span(struct watch *watch, struct span span)
{
    refresh_span(watch, span, false);
}

void watch_release_buttons(struct watch *watch)
{
    for (size_t i = 0; i < watch->count; i++) {
        struct watched *each = &watch->all[i];
        if (!each->variable->momentary || !each->value)
            continue;
        each->is_let_go = true;
        set_value(watch, each, variable_blank(each->variable));
    }
}

void watch_note_page(struct watch *watch, int page)
{
    if (page >= 0 && page != watch->page && spec_needs_rules(watch->context.spec))
        json_object_set_new(watch->changes, WATCHED_PAGE, json_integer(page));
    watch->page = page;
}

void watch_note_virtual(struct watch *watch, const struct variable *variable, json_t *value)
{
    if (variable->is_watched)
        note_change(watch, variable, value);
}

void watch_note_replay(struct watch *watch)
{
    watch->has_replay = true;
}

void watch_flush(struct watch *watch)
{
    if (json_object_size(watch->changes)) {
        output_watched(watch->context.output, watch->changes, watch->has_replay);
        json_object_clear(watch->changes);
    }
    watch->has_replay = false;
}
