#include "config/panel/expressions.h"

#include "base/json.h"
#include "expression/evaluator.h"

bool expressions_read(struct panel_spec *spec, const json_t *json, const char *key,
                      unsigned allowed, const struct expression **expression, struct error *error)
{
    const char *text = json_get_text(json, key);
    struct expression *parsed = text ? evaluator_parse(text, allowed, error) : NULL;
    if (parsed)
        queue_push(&spec->expressions, parsed);
    *expression = parsed;
    return !text || parsed || FAIL_IN(error, "%s", key);
}

bool expressions_read_target(struct panel_spec *spec, const json_t *json, struct target *target,
                             struct error *error)
{
    if (!expressions_read(spec, json_object_get(json, "target"), "expr", OPERANDS_OF_TARGET,
                          &target->expr, error))
        return FAIL_IN(error, "target");
    target->ignores_value = target->expr && !(target->expr->operands & OPERAND_BIT(OPERAND_VALUE));
    return true;
}

static bool check_computed(const struct variable *variable, struct error *error)
{
    if (variable->source_topic || variable->target.topic)
        return FAIL(error, ERROR_BAD_VALUE,
                    "expr: a computed variable has no source or target; use source.expr, "
                    "target.expr or a rule");
    if (variable->momentary || variable->place.area->live)
        return FAIL(error, ERROR_BAD_VALUE,
                    "expr: a write to this variable is an action; let a rule set it");
    return true;
}

bool expressions_read_variable(struct panel_spec *spec, json_t *json, struct variable *variable,
                               struct error *error)
{
    if (!expressions_read(spec, json_object_get(json, "source"), "expr", OPERANDS_OF_SOURCE,
                          &variable->source_expr, error))
        return FAIL_IN(error, "source");
    if (variable->source_expr && variable->source_pointer)
        return FAIL(error, ERROR_BAD_VALUE, "source: give \"expr\" or \"pointer\", not both");
    if (!expressions_read_target(spec, json, &variable->target, error) ||
        !expressions_read(spec, json, "expr", OPERANDS_OF_PANEL, &variable->expr, error))
        return false;
    if (!variable->expr)
        return true;
    variable->read_only = true;
    json_object_set_new(json, "read_only", json_true());
    return check_computed(variable, error);
}

static bool has_key(const struct panel_spec *spec, const char *name)
{
    for (size_t i = 0; i < spec->key_count; i++)
        if (strcmp(spec->keys[i].name, name) == 0)
            return true;
    return false;
}

bool expressions_check_names(const struct panel_spec *spec, const struct expression *expression,
                             struct error *error)
{
    for (size_t i = 0; expression && i < json_array_size(expression->variables); i++) {
        const char *name = json_string_value(json_array_get(expression->variables, i));
        const struct variable *variable = spec_variable(spec, name, error);
        if (!variable)
            return false;
        if (spec_hides(spec, &variable->place))
            return FAIL(error, ERROR_FORBIDDEN,
                        "\"%s\" is secret, so no expression can read it; send it to a target",
                        name);
    }
    for (size_t i = 0; expression && i < json_array_size(expression->keys); i++) {
        const char *name = json_string_value(json_array_get(expression->keys, i));
        if (!has_key(spec, name))
            return FAIL(error, ERROR_NOT_FOUND,
                        "%s has no key \"%.64s\"; name it under \"keys\", or read a button's "
                        "variable as var.NAME",
                        spec->id, name);
    }
    return true;
}

bool expressions_check_variable(const struct panel_spec *spec, const struct variable *variable,
                                struct error *error)
{
    if (!expressions_check_names(spec, variable->source_expr, error))
        return FAIL_IN(error, "source: expr");
    if (!expressions_check_names(spec, variable->target.expr, error))
        return FAIL_IN(error, "target: expr");
    return expressions_check_names(spec, variable->expr, error) || FAIL_IN(error, "expr");
}

/* The index of the variable that the expression reads as its `nth`. */
static size_t operand_index(const struct panel_spec *spec, const struct expression *expression,
                            size_t nth)
{
    const char *name = json_string_value(json_array_get(expression->variables, nth));
    return (size_t)json_integer_value(json_object_get(spec->variable_index, name));
}

/* The state of a depth-first search, which keeps its own stack because a chain may be long. */
struct visit {
    bool is_open, is_done;
    size_t next_operand;
    size_t reader; /* the variable from which the search has come */
};

static bool refuse_circle(const struct panel_spec *spec, const struct visit *visits, size_t first,
                          size_t last, struct error *error)
{
    const struct variable *variables = spec->dialect.variables;
    struct buffer names = {0};
    for (size_t at = last; at != first; at = visits[at].reader)
        buffer_format(&names, "\"%s\", which feeds ", variables[at].name);
    error_set(error, ERROR_BAD_VALUE,
              "computed variables depend on each other in a circle, so change one expr: \"%s\" "
              "feeds %.200s\"%s\"",
              variables[first].name, buffer_text(&names), variables[first].name);
    buffer_free(&names);
    return false;
}

/* Appends the variable to `computed`, after all that it reads. */
static bool sort_from(struct panel_spec *spec, struct visit *visits, size_t start,
                      struct error *error)
{
    const struct variable *variables = spec->dialect.variables;
    visits[start].is_open = true;
    for (size_t at = start; !visits[start].is_done;) {
        const struct expression *expression = variables[at].expr;
        if (visits[at].next_operand == json_array_size(expression->variables)) {
            queue_push(&spec->computed, (void *)&variables[at]);
            visits[at].is_done = true;
            at = visits[at].reader;
            continue;
        }
        size_t next = operand_index(spec, expression, visits[at].next_operand++);
        if (!variables[next].expr || visits[next].is_done)
            continue;
        if (visits[next].is_open)
            return refuse_circle(spec, visits, next, at, error);
        visits[next] = (struct visit){.is_open = true, .reader = at};
        at = next;
    }
    return true;
}

static void mark_operands(struct panel_spec *spec, const struct expression *expression)
{
    struct variable *variables = (struct variable *)spec->dialect.variables;
    for (size_t i = 0; expression && i < json_array_size(expression->variables); i++) {
        struct variable *variable = &variables[operand_index(spec, expression, i)];
        variable->is_watched = !variable->expr;
    }
}

bool expressions_link(struct panel_spec *spec, struct error *error)
{
    size_t count = spec_variable_count(spec);
    struct visit *visits = xalloc(count * sizeof *visits);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        mark_operands(spec, spec->dialect.variables[i].expr);
        if (spec->dialect.variables[i].expr && !visits[i].is_done)
            ok = sort_from(spec, visits, i, error);
    }
    for (size_t i = 0; i < spec->rule_count; i++) {
        mark_operands(spec, spec->rules[i].when);
        mark_operands(spec, spec->rules[i].until);
    }
    free(visits);
    return ok;
}
