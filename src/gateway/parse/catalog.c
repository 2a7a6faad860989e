#include "gateway/parse/catalog.h"

#include "base/json.h"

static const struct {
    const char *name, *json_type;
} kinds[] = {
    [PARAM_NUMBER] = {"number", "integer"},
    [PARAM_FLAG] = {"flag", "boolean"},
    [PARAM_CHOICE] = {"choice", "string"},
    [PARAM_COLOR] = {"color", "string"},
    [PARAM_ADDRESS] = {"address", "string"},
    [PARAM_TEXT] = {"text", "string"},
    [PARAM_BYTES] = {"bytes", "string"},
    [PARAM_HEX] = {"hex", "string"},
    [PARAM_TIME] = {"time", "string"},
    [PARAM_LIST] = {"list", "array"},
    [PARAM_ANY] = {"any", NULL},
};

static bool is_required(const struct param *param)
{
    return !param->fallback && !param->optional;
}

static json_t *default_of(const struct param *param)
{
    if (!param->fallback)
        return NULL;
    json_t *value = json_loads(param->fallback, JSON_DECODE_ANY, NULL);
    if (param->kind != PARAM_CHOICE || !json_is_number(value))
        return value;
    /* A choice is always a name, even one that looks like a number. */
    json_decref(value);
    return json_string(param->fallback);
}

static json_t *choices_of(const struct param *param)
{
    if (param->kind != PARAM_CHOICE)
        return NULL;
    json_t *names = json_array();
    for (const struct choice *choice = param->choices; choice->name; choice++)
        json_array_append_new(names, json_string(choice->name));
    return names;
}

static bool has_bounds(const struct param *param)
{
    return param->min != 0 || param->max != 0;
}

static json_t *describe_params(const struct param *params);

static json_t *describe_param(const struct param *param)
{
    json_t *json =
        json_pack("{ss ss ss sb so*}", "name", param->name, "type", kinds[param->kind].name, "help",
                  param->help, "required", is_required(param), "default", default_of(param));
    if (has_bounds(param)) {
        json_object_set_new(json, "min", json_integer(param->min));
        json_object_set_new(json, "max", json_integer(param->max));
    }
    if (param->unit)
        json_object_set_new(json, "unit", json_string(param->unit));
    if (param->kind == PARAM_CHOICE)
        json_object_set_new(json, "choices", choices_of(param));
    if (param->fractional)
        json_object_set_new(json, "fractional", json_true());
    if (param->secret)
        json_object_set_new(json, "secret", json_true());
    if (param->fields)
        json_object_set_new(json, "fields", describe_params(param->fields));
    return json;
}

static json_t *describe_params(const struct param *params)
{
    json_t *list = json_array();
    for (const struct param *param = params; param && param->name; param++)
        json_array_append_new(list, describe_param(param));
    return list;
}

static json_t *schema_of(const struct param *param)
{
    json_t *schema = json_pack(
        "{ss* ss so* so*}", "type", param->fractional ? "number" : kinds[param->kind].json_type,
        "description", param->help, "default", default_of(param), "enum", choices_of(param));
    if (param->kind == PARAM_NUMBER && has_bounds(param)) {
        json_object_set_new(schema, "minimum", json_integer(param->min));
        json_object_set_new(schema, "maximum", json_integer(param->max));
    } else if (param->kind == PARAM_LIST) {
        bool has_several_fields = param->fields[1].name != NULL;
        json_object_set_new(schema, "items",
                            has_several_fields ? catalog_schema(param->fields)
                                               : schema_of(param->fields));
        json_object_set_new(schema, "maxItems", json_integer(param->max));
    } else if (param->kind == PARAM_COLOR) {
        json_object_set_new(schema, "pattern", json_string("^#[0-9A-Fa-f]{6}$"));
    } else if (param->kind == PARAM_BYTES) {
        json_object_set_new(schema, "format", json_string("byte"));
    }
    return schema;
}

json_t *catalog_schema(const struct param *params)
{
    json_t *properties = json_object();
    json_t *required = json_array();
    for (const struct param *param = params; param && param->name; param++) {
        json_object_set_new(properties, param->name, schema_of(param));
        if (is_required(param))
            json_array_append_new(required, json_string(param->name));
    }
    json_t *schema =
        json_pack("{ss so sO* sb}", "type", "object", "properties", properties, "required",
                  json_array_size(required) ? required : NULL, "additionalProperties", false);
    json_decref(required);
    return schema;
}

const struct param *catalog_upload_param(const struct command *command)
{
    for (const struct param *param = command->params; param && param->name; param++)
        if (param->kind == PARAM_BYTES)
            return param;
    return NULL;
}

json_t *catalog_command(const struct command *command)
{
    return json_pack(
        "{ss ss ss sb sb sb so so}", "name", command->name, "summary", command->summary, "risk",
        risk_names[command->risk], "repeatable", command->repeatable, "drawing", command->drawing,
        "upload", catalog_upload_param(command) != NULL, "params", describe_params(command->params),
        "results", describe_params(command->results));
}

json_t *catalog_commands(const struct family *family, const struct panel_spec *spec)
{
    json_t *list = json_array();
    const struct command *command;
    for (size_t i = 0; (command = family_command_at(family, i)); i++) {
        struct error ignored;
        json_t *entry = catalog_command(command);
        if (spec)
            json_object_set_new(entry, "allowed",
                                json_boolean(spec_allows(spec, command->risk, &ignored)));
        json_array_append_new(list, entry);
    }
    return list;
}
