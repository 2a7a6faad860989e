#include "http/routes/openapi_schemas.h"

#include "base/json.h"
#include "gateway/parse/catalog.h"
#include "http/routes/assets.h"
#include "value/value.h"

static void add_word(json_t *schema, const char *word)
{
    if (!json_object_get(schema, "enum"))
        json_object_set_new(schema, "enum", json_array());
    json_array_append_new(json_object_get(schema, "enum"), json_string(word));
}

json_t *schemas_new(void)
{
    json_t *schemas = json_loadb((const char *)schema_files->bytes, schema_files->size, 0, NULL);
    for (enum value_type type = 0; type < TYPE_COUNT; type++)
        add_word(json_object_get(schemas, "Type"), type_names[type]);
    for (enum error_code code = 0; code < ERROR_CODE_COUNT; code++)
        add_word(json_pointer(schemas, "/Error/properties/code"), error_code_name(code));
    return schemas;
}

json_t *schema_reference(const char *name)
{
    return json_pack("{so}", "$ref", json_sprintf("#/components/schemas/%s", name));
}

/* Generators take a member with a default for one that is always there, and make callers give it.
 */
static void move_default_into_words(json_t *property)
{
    if (!json_object_get(property, "default"))
        return;
    char *text = json_print(json_object_get(property, "default"));
    json_object_set_new(
        property, "description",
        json_sprintf("%s (default: %s)", json_get_text(property, "description"), text));
    json_object_del(property, "default");
    free(text);
}

/* Of the parameters that a command checks by itself, one is a value and one a list of commands. */
static json_t *free_form(const struct param *param)
{
    if (strcmp(param->name, "value") == 0)
        return json_pack("{s[o]}", "allOf", schema_reference("Content"));
    return json_pack("{ss so}", "type", "array", "items", schema_reference("Params"));
}

static void adapt(json_t *schema, const struct param *params)
{
    for (const struct param *param = params; param && param->name; param++) {
        json_t *property = json_object_get(json_object_get(schema, "properties"), param->name);
        move_default_into_words(property);
        if (param->kind == PARAM_ANY)
            json_object_update_new(property, free_form(param));
        if (param->kind == PARAM_LIST)
            adapt(json_object_get(property, "items"), param->fields);
    }
}

json_t *schema_of_params(const struct param *params)
{
    json_t *schema = catalog_schema(params);
    adapt(schema, params);
    return schema;
}

json_t *schemas_add_params(json_t *schemas, const char *group, const struct command *command)
{
    char *name = xformat("%s.%s", group, command->name);
    json_t *schema = schema_of_params(command->params);
    json_object_set_new(json_object_get(schema, "properties"), "request_id",
                        schema_reference("RequestId"));
    json_object_set_new(
        schema, "description",
        json_sprintf("%s (%s; risk: %s)", command->summary, group, risk_names[command->risk]));
    json_object_set_new(schemas, name, schema);
    json_t *reference = schema_reference(name);
    free(name);
    return reference;
}

/* What a panel answers keeps to no range, and an optional member may be null. */
static json_t *schema_of_results(const struct param *results)
{
    json_t *schema = schema_of_params(results);
    for (; results->name; results++) {
        json_t *property = json_object_get(json_object_get(schema, "properties"), results->name);
        json_object_del(property, "minimum");
        json_object_del(property, "maximum");
        json_object_del(property, "maxItems");
        if (results->optional)
            json_object_set_new(property, "nullable", json_true());
    }
    return schema;
}

json_t *schemas_add_result(json_t *schemas, const char *group, const struct command *command)
{
    char *name = xformat("%s.%s.result", group, command->name);
    if (command->results)
        json_object_set_new(schemas, name, schema_of_results(command->results));
    json_t *reference = schema_reference(json_object_get(schemas, name) ? name : "Nothing");
    free(name);
    return reference;
}
