#include "engine/interface/spec.h"

#include "expression/expression.h"

void spec_free(struct panel_spec *spec)
{
    if (!spec)
        return;
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        args_free(spec->dialect.variables[i].field);
    free((void *)spec->dialect.variables);
    for (size_t i = 0; i < spec->rule_count; i++) {
        free(spec->rules[i].then.actions);
        free(spec->rules[i].otherwise.actions);
    }
    free(spec->rules);
    for (struct expression *expression; (expression = queue_pop(&spec->expressions));)
        expression_free(expression);
    queue_free(&spec->expressions);
    queue_free(&spec->computed);
    free(spec->secrets);
    free(spec->keys);
    args_free((struct args *)spec->dialect.options);
    json_decref(spec->variable_index);
    json_decref(spec->layout);
    while (spec->url_names.count)
        free(queue_pop(&spec->url_names));
    queue_free(&spec->url_names);
    json_decref(spec->json);
    free(spec);
}

size_t spec_variable_count(const struct panel_spec *spec)
{
    return spec->dialect.variable_count + spec->virtual_count;
}

bool spec_needs_rules(const struct panel_spec *spec)
{
    return spec->rule_count || spec->computed.count;
}

void spec_visit_targets(const struct panel_spec *spec,
                        void (*visit)(void *context, const struct target *target), void *context)
{
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        if (spec->dialect.variables[i].target.topic)
            visit(context, &spec->dialect.variables[i].target);
    for (size_t i = 0; i < spec->key_count; i++)
        if (spec->keys[i].target.topic)
            visit(context, &spec->keys[i].target);
    for (size_t i = 0; i < 2 * spec->rule_count; i++) {
        const struct branch *branch = rule_branch(&spec->rules[i / 2], i % 2);
        for (size_t n = 0; n < branch->count; n++)
            if (branch->actions[n].target.topic)
                visit(context, &branch->actions[n].target);
    }
}

const struct variable *spec_variable(const struct panel_spec *spec, const char *name,
                                     struct error *error)
{
    const json_t *index = json_object_get(spec->variable_index, name);
    if (index)
        return &spec->dialect.variables[json_integer_value(index)];
    struct nearest nearest = {0};
    for (size_t i = 0; i < MIN(spec_variable_count(spec), 256); i++)
        nearest_offer(&nearest, name, spec->dialect.variables[i].name);
    error_set(error, ERROR_NOT_FOUND, "%s has no variable \"%.64s\"; %s", spec->id, name,
              nearest_advice(&nearest, "declare it under \"variables\""));
    return NULL;
}

bool spec_place(const struct panel_spec *spec, const char *path, struct place *place,
                struct error *error)
{
    const char *slash = strchr(path, '/');
    if (!slash || text_starts_with(path, "var/")) {
        const struct variable *variable = spec_variable(spec, slash ? slash + 1 : path, error);
        if (variable)
            *place = variable->place;
        return variable != NULL;
    }
    char name[48];
    size_t size = MIN((size_t)(slash - path), sizeof name - 1);
    enum value_type type;
    uint32_t address;
    memcpy(name, path, size);
    name[size] = '\0';
    return type_parse(name, &type, error) && address_parse(slash + 1, &address, error) &&
           place_resolve(&spec->dialect, type, address, 0, place, error);
}

struct span secret_span(const struct secret *secret)
{
    return (struct span){secret->variable->place.address, atomic_load(&secret->end)};
}

bool spec_hides(const struct panel_spec *spec, const struct place *place)
{
    const struct variable *own = place->variable;
    for (size_t i = 0; i < spec->secret_count; i++) {
        const struct variable *secret = spec->secrets[i].variable;
        bool is_other_part = own && own != secret && own->bits && secret->bits;
        if (!is_other_part && spans_overlap(secret_span(&spec->secrets[i]), span_of(place, 1)))
            return true;
    }
    return false;
}

bool spec_hides_span(const struct panel_spec *spec, struct span span)
{
    for (size_t i = 0; i < spec->secret_count; i++)
        if (spans_overlap(secret_span(&spec->secrets[i]), span))
            return true;
    return false;
}

bool spec_hides_value(const struct panel_spec *spec, const struct place *place, const json_t *value)
{
    size_t count = json_array_size(value);
    return count > 1 ? spec_hides_span(spec, span_of(place, count)) : spec_hides(spec, place);
}

bool spec_hides_frame(const struct panel_spec *spec, struct span span)
{
    enum { MARGIN = 8 };
    if (!spec->secret_count || span.first == span.end)
        return false;
    return spec_hides_span(spec, (struct span){span.first - MIN(span.first, MARGIN),
                                               span.end + MIN(UINT32_MAX - span.end, MARGIN)});
}

bool spec_allows(const struct panel_spec *spec, enum risk risk, struct error *error)
{
    return risk == RISK_NONE || spec->allow & 1U << risk ||
           FAIL(error, ERROR_FORBIDDEN,
                "this can erase, reconfigure or cut off the panel; to permit it, "
                "add \"%s\" to the \"allow\" list of %s",
                risk_names[risk], spec->id);
}

bool spec_allows_all(const struct panel_spec *spec, unsigned risks, struct error *error)
{
    for (enum risk risk = RISK_SYSTEM; risk < RISK_COUNT; risk++)
        if (risks & 1U << risk && !spec_allows(spec, risk, error))
            return false;
    return true;
}
