/* One rule sets a to 1 when it is 0, and another sets it back. Each run is correct, and together
 * they would never end. Counting runs in a second cannot tell this from a busy sensor. So the
 * gateway follows causes:
 *
 *     a sensor changes t  -->  rule 1 runs, and starts chain 7  -->  it sets a
 *     a changes, within 2 s, and so continues chain 7  -->  rule 2 runs, in chain 7
 *
 * A rule that runs more than RUNS_PER_CHAIN times in one chain is stopped: that run is left out,
 * which ends the chain. A long row of different rules is no loop, and neither is one with a
 * `for_s`, since a timer starts a new chain.
 *
 * A loop may also pass through a device, where the gateway cannot follow it. So a rule whose
 * actions can do that has a limit on its rate too. */
#include "rules/loops.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "protocol/core/stored_value.h"
#include "rules/graph.h"

#define CAUSE_LIFETIME SECONDS(2)
#define STEADY_INTERVAL MILLISECONDS(100)

enum { RUNS_PER_CHAIN = 10, BURST = 200 };

static bool can_leave_sight(const struct branch *branch)
{
    for (size_t i = 0; i < branch->count; i++) {
        const struct rule_action *action = &branch->actions[i];
        if (!action->set &&
            !(action->command && text_is_one_of(action->command->name, "page beep backlight")))
            return true;
    }
    return false;
}

/* The lowest bit of a chain's number says whether it has begun with a rule's start. */
uint64_t loops_new_chain(struct runtime *runtime, bool is_start)
{
    return 2 * ++runtime->last_number + is_start;
}

bool loops_chain_is_start(uint64_t chain)
{
    return chain & 1;
}

bool loops_admit(struct live_rule *rule, const struct branch *branch, uint64_t chain)
{
    micros now = clock_now();
    if (chain != rule->chain)
        rule->runs_in_chain = 0;
    rule->chain = chain;
    if (branch->count && ++rule->runs_in_chain > RUNS_PER_CHAIN)
        return false;
    if (!can_leave_sight(branch))
        return true;
    if (rule->paid_until > now + BURST * STEADY_INTERVAL)
        return false;
    rule->paid_until = MAX(rule->paid_until, now) + STEADY_INTERVAL;
    return true;
}

/* `value` is what the operand will be, or NULL if that is unknown. */
static void note_cause(struct live_panel *panel, const struct live_rule *rule, const char *key,
                       const json_t *value)
{
    /* Without a change, the note would stay and be taken for the cause of the next one. */
    if (json_object_get(panel->readers, key) &&
        !json_equal(value, json_object_get(panel->values, key)))
        json_object_set_new(panel->causes, key,
                            json_pack("[IIo*]", (json_int_t)rule->chain, (json_int_t)clock_now(),
                                      json_deep_copy(value)));
}

static void note_write(struct live_panel *panel, const struct live_rule *rule,
                       const struct place *place, const json_t *value)
{
    const struct dialect *dialect = &panel->handle->spec->dialect;
    struct error ignored;
    if (place->variable) {
        json_t *stored = stored_value(dialect, place->variable, value, &ignored);
        note_cause(panel, rule, place->variable->name, stored);
        json_decref(stored);
        return;
    }
    struct span span = span_of(place, MAX(json_array_size(value), 1));
    for (size_t i = 0; i < dialect->variable_count; i++)
        if (spans_overlap(span_of(&dialect->variables[i].place, 1), span))
            note_cause(panel, rule, dialect->variables[i].name, NULL);
}

void loops_note_request(struct live_panel *panel, const struct live_rule *rule,
                        const struct request *request)
{
    struct error ignored;
    for (size_t i = 0; i < request->item_count; i++)
        note_write(panel, rule, &request->items[i].place, request->items[i].value);
    if (request->command == &command_input) {
        const char *name = buffer_text(&args_get(request->args, "variable")->bytes);
        note_write(panel, rule, &spec_variable(panel->handle->spec, name, &ignored)->place,
                   args_get(request->args, "value")->json);
    } else if (request->command && strcmp(request->command->name, "page") == 0) {
        json_t *page = json_integer(args_number(request->args, "page"));
        note_cause(panel, rule, WATCHED_PAGE, page);
        json_decref(page);
    }
}

static bool may_write(const char *topic, const char *panel, const struct variable *variable)
{
    if (variable->source_topic && topic_covers(topic_unshared(variable->source_topic), topic))
        return true;
    char *end = xformat("/%s/var/%s", panel, variable->name);
    size_t size = strlen(end);
    bool is_own = strlen(topic) > size && strcmp(topic + strlen(topic) - size, end) == 0;
    free(end);
    return is_own;
}

void loops_note_message(struct runtime *runtime, const struct live_rule *rule, const char *topic)
{
    for (size_t n = 0; n < runtime->panel_count; n++) {
        struct live_panel *panel = runtime->panels[n];
        const struct panel_spec *spec = panel->handle->spec;
        for (size_t i = 0; i < spec_variable_count(spec); i++) {
            const struct variable *variable = &spec->dialect.variables[i];
            if (variable->is_watched && may_write(topic, panel->id, variable))
                note_cause(panel, rule, variable->name, NULL);
        }
    }
}

uint64_t loops_take_cause(struct live_panel *panel, const char *key, const json_t *value)
{
    const json_t *cause =
        json_object_size(panel->causes) ? json_object_get(panel->causes, key) : NULL;
    const json_t *expected = json_array_get(cause, 2);
    if (!cause || (expected && !json_equal(expected, value)))
        return 0;
    uint64_t chain = (uint64_t)json_integer_value(json_array_get(cause, 0));
    bool is_recent = clock_now() - json_integer_value(json_array_get(cause, 1)) < CAUSE_LIFETIME;
    json_object_del(panel->causes, key);
    return is_recent ? chain : 0;
}
