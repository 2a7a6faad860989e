/* An alarm may first run months after it was written. So each action is checked here as far as a
 * client's request would be, and a mistake shows in `hmtgw check`. */
#include "config/panel/rule_entries.h"

#include "base/json.h"
#include "config/keys/keys.h"
#include "config/keys/topic.h"
#include "config/panel/expressions.h"
#include "config/panel/mappings.h"
#include "config/panel/urls.h"
#include "expression/expression.h"
#include "gateway/parse/parse.h"
#include "protocol/core/stored_value.h"

static bool check_value(const struct panel_spec *spec, const struct place *place,
                        const json_t *value, struct error *error)
{
    const struct variable *variable = place->variable;
    struct encoded encoded = {0};
    if (variable && variable->read_only)
        return FAIL(error, ERROR_FORBIDDEN, "\"%s\" is %s, so a rule cannot write it",
                    variable->name, variable->expr ? "computed" : "read_only");
    if (variable) {
        json_t *stored = stored_value(&spec->dialect, variable, value, error);
        json_decref(stored);
        return stored != NULL;
    }
    bool fits = place_encode(&spec->dialect, place, value, &encoded, error);
    buffer_free(&encoded.bytes);
    return fits;
}

static bool check_set(const struct panel_spec *spec, const json_t *set, struct error *error)
{
    struct request *request = request_new(REQUEST_WRITE);
    bool ok = parse_set(spec, (json_t *)set, request, error);
    for (size_t i = 0; ok && i < request->item_count; i++) {
        const struct item *item = &request->items[i];
        bool is_virtual = item->place.variable && item->place.variable->is_virtual;
        unsigned risks =
            is_virtual ? 0 : family_write_risks(spec->dialect.family, span_of(&item->place, 1));
        ok = check_value(spec, &item->place, item->value, error) &&
             spec_allows_all(spec, risks, error);
    }
    request_free(request);
    return ok || FAIL_IN(error, "set");
}

static bool check_call(const struct panel_spec *spec, const struct request *request,
                       struct error *error)
{
    if (request->command == &command_input) {
        const char *name = buffer_text(&args_get(request->args, "variable")->bytes);
        const struct variable *variable = spec_variable(spec, name, error);
        return variable &&
               check_value(spec, &variable->place, args_get(request->args, "value")->json, error);
    }
    if (request->command == &command_trace || request->command == &command_forget)
        return true;
    struct dialect dialect = spec->dialect;
    struct plan plan = {.dialect = &dialect};
    dialect.drawn = xalloc(dialect.variable_count);
    bool ok = command_build(&(struct call){request->command, request->args, &plan}, error) &&
              spec_allows_all(spec, plan.risks, error);
    plan_free(&plan);
    free(dialect.drawn);
    return ok;
}

static bool read_command(const struct panel_spec *spec, const char *name,
                         struct rule_action *action, struct error *error)
{
    action->command = family_command(spec->dialect.family, name, error);
    if (!action->command)
        return FAIL_IN(error, "command");
    if (action->params && !json_is_object(action->params))
        return FAIL(error, ERROR_BAD_VALUE, "params: expected an object, such as {\"page\": 3}");
    struct request *request = parse_action(spec, action, error);
    bool ok = request && check_call(spec, request, error);
    request_free(request);
    return ok || FAIL_IN(error, "%s", name);
}

static bool read_target(struct panel_spec *spec, const json_t *json, struct target *target,
                        struct error *error)
{
    if (target->settle_ms || target->confirm)
        return FAIL(error, ERROR_BAD_VALUE,
                    "target: settle_ms and confirm are for a variable with a source; remove them");
    return expressions_read_target(spec, json, target, error) &&
           mappings_check_target(target, error) &&
           (expressions_check_names(spec, target->expr, error) || FAIL_IN(error, "target: expr"));
}

static bool read_action(struct panel_spec *spec, const json_t *json, struct rule_action *action,
                        struct error *error)
{
    const char *command = json_get_text(json, "command");
    keys_fill(action_keys, json, action);
    if (!urls_read_target(spec, json, &action->target, error))
        return false;
    int kinds = (command != NULL) + (action->set != NULL) + (action->target.topic != NULL);
    if (kinds != 1 || (action->params && !command))
        return FAIL(error, ERROR_BAD_VALUE,
                    "give one of \"command\" with its \"params\", \"set\" and \"target\"");
    if (command)
        return read_command(spec, command, action, error);
    return action->set ? check_set(spec, action->set, error)
                       : read_target(spec, json, &action->target, error);
}

static bool read_branch(struct panel_spec *spec, json_t *rule, const char *key,
                        struct branch *branch, struct error *error)
{
    json_t *list = json_object_get(rule, key);
    if (list && (!json_is_array(list) || json_array_size(list) > RULE_ACTION_LIMIT))
        return FAIL(error, ERROR_BAD_VALUE,
                    "%s: expected a list of up to %d actions, such as [{\"command\": \"beep\"}]",
                    key, RULE_ACTION_LIMIT);
    branch->actions = xalloc(json_array_size(list) * sizeof *branch->actions);
    for (size_t i = 0; i < json_array_size(list); i++) {
        char *where = xformat("%s[%zu]", key, i);
        json_t *json = keys_resolve(action_keys, NULL, json_array_get(list, i), where, NULL, error);
        free(where);
        if (!json)
            return false;
        json_array_set_new(list, i, json);
        if (!read_action(spec, json, &branch->actions[branch->count++], error))
            return FAIL_IN(error, "%s[%zu]", key, i);
    }
    return true;
}

static bool read_condition(struct panel_spec *spec, const json_t *json, const char *key,
                           const struct expression **condition, struct error *error)
{
    return expressions_read(spec, json, key, OPERANDS_OF_RULE, condition, error) &&
           (expressions_check_names(spec, *condition, error) || FAIL_IN(error, "%s", key));
}

static bool read_rule(struct panel_spec *spec, json_t *json, json_t *names, struct rule *rule,
                      struct error *error)
{
    rule->delay = (micros)(json_number_value(json_object_get(json, "for_s")) * SECONDS(1));
    if (!is_topic_level(rule->name))
        return FAIL(error, ERROR_BAD_VALUE,
                    "name: use up to 64 bytes, without '/', '+', '#' or control characters");
    if (json_object_get(names, rule->name))
        return FAIL(error, ERROR_BAD_VALUE, "another rule has this name; rename one");
    json_object_set_new(names, rule->name, json_true());
    return read_condition(spec, json, "when", &rule->when, error) &&
           read_condition(spec, json, "until", &rule->until, error) &&
           read_branch(spec, json, "then", &rule->then, error) &&
           read_branch(spec, json, "else", &rule->otherwise, error);
}

static bool read_entry(struct panel_spec *spec, json_t *list, json_t *names, const char *panel,
                       struct error *error)
{
    size_t index = spec->rule_count;
    char *where = xformat("%s.rules[%zu]", panel, index);
    json_t *json = keys_resolve(rule_keys, NULL, json_array_get(list, index), where, NULL, error);
    bool ok = json != NULL;
    if (json) {
        struct rule *rule = &spec->rules[spec->rule_count++];
        json_array_set_new(list, index, json);
        rule->name = json_get_text(json, "name");
        ok = read_rule(spec, json, names, rule, error) ||
             FAIL_IN(error, "%s (\"%.64s\")", where, rule->name);
    }
    free(where);
    return ok;
}

bool rule_entries_read(struct panel_spec *spec, const char *where, struct error *error)
{
    json_t *list = json_object_get(spec->json, "rules");
    if (list && (!json_is_array(list) || json_array_size(list) > RULE_LIMIT))
        return FAIL(error, ERROR_BAD_VALUE, "%s.rules: expected a list of up to %d rules", where,
                    RULE_LIMIT);
    json_t *names = json_object();
    bool ok = true;
    spec->rules = xalloc(json_array_size(list) * sizeof *spec->rules);
    while (ok && spec->rule_count < json_array_size(list))
        ok = read_entry(spec, list, names, where, error);
    json_decref(names);
    return ok;
}
