#include "http/routes/openapi_schemas.h"

#include "base/json.h"
#include "config/keys/family_texts.h"
#include "config/keys/keys.h"
#include "gateway/parse/catalog.h"
#include "http/routes/assets.h"
#include "value/value.h"

static void add_word(json_t *schema, const char *word)
{
    if (!json_object_get(schema, "enum"))
        json_object_set_new(schema, "enum", json_array());
    json_array_append_new(json_object_get(schema, "enum"), json_string(word));
}

static json_t *schema_of_keys(const struct key *keys);

static json_t *schema_of_text(const struct key *key)
{
    json_t *schema = json_pack("{ss}", "type", "string");
    for (const char *const *word = key->words; word && *word; word++)
        add_word(schema, *word);
    return schema;
}

static json_t *schema_of_kind(const struct key *key)
{
    switch (key->kind) {
    case KEY_WORDS: return json_pack("{ss so}", "type", "array", "items", schema_of_text(key));
    case KEY_INTEGER: return json_pack("{ss}", "type", "integer");
    case KEY_NUMBER: return json_pack("{ss}", "type", "number");
    case KEY_FLAG: return json_pack("{ss}", "type", "boolean");
    case KEY_NAMES:
        return json_pack("{ss s{ss}}", "type", "object", "additionalProperties", "type", "string");
    case KEY_OBJECT:
        if (key->or_flag)
            return json_pack("{s[{ss}o]}", "oneOf", "type", "boolean",
                             schema_of_keys(key->members));
        return schema_of_keys(key->members);
    case KEY_OWN: return json_loads(key->schema, 0, NULL);
    default: return schema_of_text(key);
    }
}

/* OpenAPI 3.0 ignores whatever stands beside a reference, so a reference gets no description. */
static json_t *schema_of_key(const struct key *key)
{
    if (key->component)
        return schema_reference(key->component);
    json_t *schema = schema_of_kind(key);
    char *text = family_texts_expand(key->text);
    json_object_set_new(schema, "description", json_string(text));
    free(text);
    return schema;
}

/* This describes an object as the gateway answers with it, and not as a user may write it. A key
 * with a default is therefore always there. */
static json_t *schema_of_keys(const struct key *keys)
{
    json_t *properties = json_object();
    json_t *required = json_array();
    for (const struct key *key = keys; key->name; key++) {
        json_object_set_new(properties, key->name, schema_of_key(key));
        if (key->required || key->fallback)
            json_array_append_new(required, json_string(key->name));
    }
    json_t *schema =
        json_pack("{ss so so}", "type", "object", "required", required, "properties", properties);
    if (!json_array_size(required)) /* OpenAPI 3.0 forbids an empty list here. */
        json_object_del(schema, "required");
    return schema;
}

static void add_error_codes(json_t *schema)
{
    struct buffer table = {0};
    buffer_add_text(&table, "| Code | HTTP status | Meaning |\n|---|---|---|\n");
    for (enum error_code code = 0; code < ERROR_CODE_COUNT; code++) {
        add_word(schema, error_code_name(code));
        buffer_format(&table, "| `%s` | %u | %s |\n", error_code_name(code),
                      error_http_status(code), error_code_meaning(code));
    }
    json_object_set_new(schema, "description", json_string(buffer_text(&table)));
    buffer_free(&table);
}

json_t *schemas_new(void)
{
    json_t *schemas = json_loadb((const char *)schema_files->bytes, schema_files->size, 0, NULL);
    json_object_set_new(schemas, "Target", schema_of_keys(target_keys));
    json_object_set_new(schemas, "Variable", schema_of_keys(variable_keys));
    /* "type" has no default in its row, but every variable is given the type of its address. */
    json_array_append_new(json_pointer(schemas, "/Variable/required"), json_string("type"));
    for (enum value_type type = 0; type < TYPE_COUNT; type++)
        add_word(json_object_get(schemas, "Type"), type_names[type]);
    add_error_codes(json_pointer(schemas, "/Error/properties/code"));
    return schemas;
}

json_t *schema_reference(const char *name)
{
    return json_pack("{so}", "$ref", json_sprintf("#/components/schemas/%s", name));
}

/* Client generators take a member with a default for one that is always there, and make callers
 * give it. So the default is only mentioned in the description. */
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

/* The schema of a PARAM_ANY. There are two such parameters: a value, and a list of commands. */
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

/* A panel may answer with a value outside the range in the row, so results have no limits. An
 * optional member may be null. */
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
