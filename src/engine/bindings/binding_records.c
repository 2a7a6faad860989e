#include "engine/bindings/binding_records.h"

#include "base/codec.h"
#include "base/json.h"

#include <inttypes.h>

#define PREFIX "binding/"

bool bound_has_record(const struct bound *bound)
{
    return bound_has_target(bound) || (!bound->variable->restore && !bound->variable->momentary);
}

static json_t *definition_of(const struct bound *bound)
{
    return json_sprintf("%016" PRIx64, bound->definition);
}

static json_t *true_or_null(bool flag)
{
    return flag ? json_true() : NULL;
}

/* An input whose message is dropped at a stop cannot be taken off the panel any more. If there is a
 * source, what it has said is shown after the restart anyway. */
static bool is_being_undone(const struct bound *bound)
{
    return bound->binding.to_show && !bound->variable->source_topic && bound_has_target(bound);
}

static json_t *record_of(const struct bindings *bindings, const struct bound *bound,
                         bool is_restless)
{
    const struct binding *binding = &bound->binding;
    const struct expectation *expectation = &bound->expectation;
    json_t *record = json_pack("{so*}", "presses", true_or_null(bound->reports_presses));
    if (spec_hides(bindings->context.spec, &bound->variable->place))
        return record;
    json_t *values = json_pack(
        "{so sO* sO* sO* so* so* so* so*}", "for", definition_of(bound), "boot", bound->boot_value,
        "said", binding->said, "panel", expectation_newest(expectation), "steady",
        true_or_null(expectation->is_steady), "stale", true_or_null(binding->is_stale),
        "overridden", true_or_null(binding->is_overridden), "restless", true_or_null(is_restless));
    json_object_update_new(record, values);
    if (binding->awaited)
        json_object_set_new(record, "pending",
                            json_pack("{sO* sI sI}", "before", binding->before, "run",
                                      (json_int_t)output_run_id(bindings->context.output),
                                      "message", (json_int_t)binding->message_id));
    else if (is_being_undone(bound)) /* the next engine takes it for an input that was lost */
        json_object_set_new(
            record, "pending",
            json_pack("{sO si si}", "before", binding->to_show, "run", 0, "message", 1));
    return record;
}

static char *print_record(const struct bindings *bindings, const struct bound *bound,
                          bool is_restless)
{
    json_t *record = record_of(bindings, bound, is_restless);
    char *text = json_print(record);
    json_decref(record);
    return text;
}

/* When a record changes all the time, the first save marks it "restless". Later saves may then be
 * deferred, since a load distrusts a marked record. saving.c does the same for cells. */
void binding_record_save(struct bindings *bindings, struct bound *bound, bool is_last)
{
    struct output *output = bindings->context.output;
    if (!bound_has_record(bound))
        return;
    bool keeps_mark = bound->is_marked_restless && !is_last && !bound->save_is_urgent;
    char *text = print_record(bindings, bound, keeps_mark);
    if (!bound->saved || strcmp(text, bound->saved) != 0) {
        bool is_restless = !is_last && !bound->save_is_urgent && output_may_defer(output) &&
                           restless_count(bindings->restless, (uint64_t)(bound - bindings->all),
                                          bindings_now(bindings));
        char *key = xformat(PREFIX "%s", bound->variable->name);
        free(bound->saved);
        bound->saved = print_record(bindings, bound, is_restless);
        output_record_text(output, is_restless && keeps_mark ? SAVE_DEFERRED : SAVE_PROMPTLY, key,
                           bound->saved);
        bound->is_marked_restless = is_restless;
        free(key);
    }
    bound->save_is_urgent = false;
    free(text);
}

static void load_pending(struct bindings *bindings, struct bound *bound, const json_t *record)
{
    const json_t *pending = json_object_get(record, "pending");
    json_t *input = json_object_get(record, "panel");
    if (!pending || !input)
        return;
    binding_take_input(&bound->binding, input, json_object_get(pending, "before"),
                       (uint64_t)json_get_integer(pending, "message"), bindings_now(bindings));
    bool is_same_run = json_get_integer(pending, "run") == output_run_id(bindings->context.output);
    binding_note_gap(&bound->binding, is_same_run, bindings_now(bindings));
}

static void load_values(struct bindings *bindings, struct bound *bound, const json_t *record)
{
    struct binding *binding = &bound->binding;
    struct expectation *expectation = &bound->expectation;
    json_t *on_panel = json_object_get(record, "panel");
    bool is_restless = json_get_flag(record, "restless");
    /* A value that is out of date is better left to the retained message. */
    json_replace(&binding->said, is_restless ? NULL : json_object_get(record, "said"));
    if (!bound->boot_value)
        json_replace(&bound->boot_value, json_object_get(record, "boot"));
    binding->is_stale = json_get_flag(record, "stale") && binding->fallback;
    binding->is_overridden = json_get_flag(record, "overridden") && !is_restless;
    if (on_panel && !expectation->seen_at && bound_has_target(bound)) {
        expectation_add(expectation, on_panel, 0);
        expectation->is_unknown = false;
        expectation->is_steady = json_get_flag(record, "steady") && !is_restless;
    }
    load_pending(bindings, bound, record);
}

static void load(struct bindings *bindings, struct bound *bound, const json_t *record)
{
    struct binding *binding = &bound->binding;
    const struct place *place = &bound->variable->place;
    json_t *definition = definition_of(bound);
    bool knows_more = binding->said || binding->awaited || binding->is_overridden;
    /* The release of a press may still come, and must not count as a press of its own. */
    bound->reports_presses |= json_get_flag(record, "presses");
    bound->is_pressed |= bound->reports_presses;
    if (!knows_more && json_equal(definition, json_object_get(record, "for")))
        load_values(bindings, bound, record);
    else if (!knows_more) /* nobody knows where a kept value came from, so it stays */
        binding->is_overridden = views_is_kept(bindings->views, place);
    json_decref(definition);
    free(bound->saved);
    bound->saved = NULL;
    bound_activate(bindings, bound);
}

static json_t *parse(const json_t *text)
{
    return json_is_string(text) ? json_loads(json_string_value(text), 0, NULL) : NULL;
}

/* The records of variables that are gone, or no longer need one, are removed. */
static void load_others(struct bindings *bindings, const char *key, const json_t *text)
{
    struct error ignored;
    if (text_starts_with(key, HOLD_RECORD_PREFIX)) {
        json_t *record = parse(text);
        holds_load(bindings->holds, key + strlen(HOLD_RECORD_PREFIX), record);
        json_decref(record);
    } else if (text_starts_with(key, PREFIX)) {
        const struct variable *variable =
            spec_variable(bindings->context.spec, key + strlen(PREFIX), &ignored);
        const struct bound *bound = variable ? bound_of(bindings, variable) : NULL;
        if (!bound || !bound_has_record(bound))
            output_record(bindings->context.output, key, NULL);
    }
}

void binding_records_load(struct bindings *bindings, const json_t *records)
{
    const char *key;
    json_t *text;
    json_object_foreach ((json_t *)records, key, text)
        load_others(bindings, key, text);
    FOR_EACH_BOUND (bound, bindings) {
        char *own_key = xformat(PREFIX "%s", bound->variable->name);
        json_t *record = parse(json_object_get(records, own_key));
        load(bindings, bound, record);
        json_decref(record);
        free(own_key);
    }
}
