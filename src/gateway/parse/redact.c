#include "gateway/parse/redact.h"

#include "base/json.h"

bool redact_hides_name(const struct panel_spec *spec, const char *name)
{
    const json_t *index = json_object_get(spec->variable_index, name);
    return index && spec_hides(spec, &spec->dialect.variables[json_integer_value(index)].place);
}

static bool hides_address(const struct panel_spec *spec, const json_t *event, const char *type)
{
    const char *address = json_get_text(event, "address");
    const json_t *index = json_object_get(spec->variable_index, json_get_text(event, "name"));
    struct place place;
    struct error ignored;
    if (!type || !address)
        return false;
    char *path = xformat("%s/%s", type, address);
    bool is_place = spec_place(spec, path, &place, &ignored);
    free(path);
    /* A bit is not hidden just because another bit of its word is secret. */
    if (index)
        place.variable = &spec->dialect.variables[json_integer_value(index)];
    return is_place && spec_hides_value(spec, &place, json_object_get(event, "value"));
}

bool redact_event(const struct panel_spec *spec, json_t *event, const char *type)
{
    if (!spec->secret_count || !json_object_get(event, "value"))
        return false;
    if (!redact_hides_name(spec, json_get_text(event, "name")) && !hides_address(spec, event, type))
        return false;
    json_object_del(event, "value");
    json_object_set_new(event, "secret", json_true());
    return true;
}
