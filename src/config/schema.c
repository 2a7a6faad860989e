/* The JSON Schema of the configuration, from the key tables. */
#include "config/config.h"

#include "base/json.h"
#include "config/keys/family_texts.h"
#include "config/top_keys.h"
#include "gateway/parse/catalog.h"

static json_t *object_schema(const struct key *keys);

static json_t *word_schema(const struct key *key)
{
    if (!key->words)
        return json_pack("{ss}", "type", "string");
    json_t *words = json_array();
    for (const char *const *word = key->words; *word; word++)
        json_array_append_new(words, json_string(*word));
    return json_pack("{so}", "enum", words);
}

static json_t *members_schema(const struct key *key)
{
    json_t *schema = object_schema(key->members);
    if (key->or_flag)
        json_object_set_new(schema, "type", json_pack("[ss]", "boolean", "object"));
    return schema;
}

static json_t *kind_schema(const struct key *key)
{
    switch (key->kind) {
    case KEY_WORDS: return json_pack("{ss so}", "type", "array", "items", word_schema(key));
    case KEY_INTEGER:
        return json_pack("{ss so so}", "type", "integer", "minimum", json_decimal(key->min),
                         "maximum", json_decimal(key->max));
    case KEY_NUMBER:
        if (!key_has_range(key))
            return json_pack("{ss}", "type", "number");
        return json_pack("{ss so so}", "type", "number", "minimum", json_decimal(key->min),
                         "maximum", json_decimal(key->max));
    case KEY_FLAG: return json_pack("{ss}", "type", "boolean");
    case KEY_ADDRESS:
        return json_pack("{ss ss}", "type", "string", "pattern", "^(0[xX])?[0-9A-Fa-f]{1,8}[hH]?$");
    case KEY_NAMES:
        return json_pack("{ss s{ss}}", "type", "object", "additionalProperties", "type", "string");
    case KEY_OBJECT: return members_schema(key);
    case KEY_OWN: return json_loads(key->schema, 0, NULL);
    default: return word_schema(key);
    }
}

/* The row's text, and the other ways to give the key. scripts/generate makes the reference of keys
 * from this. */
static json_t *description_of(const struct key *key)
{
    struct buffer out = {0};
    char *text = family_texts_expand(key->text);
    buffer_add_text(&out, text);
    if (key->environment)
        buffer_format(&out, " Without a configuration file, use `%s`", key->environment);
    if (key->flag.name)
        buffer_format(&out, " or `--%s`", key->flag.name);
    if (key->environment)
        buffer_add_text(&out, ".");
    json_t *description = json_string(buffer_text(&out));
    buffer_free(&out);
    free(text);
    return description;
}

static json_t *examples_of(const char *example)
{
    return example ? json_pack("[o]", json_loads(example, JSON_DECODE_ANY, NULL)) : NULL;
}

static json_t *key_schema(const struct key *key)
{
    json_t *schema =
        json_pack("{so so* so* so*}", "description", description_of(key), "default",
                  key->fallback ? json_loads(key->fallback, JSON_DECODE_ANY, NULL) : NULL,
                  "examples", examples_of(key->example), "$comment",
                  key->reload ? json_sprintf("Reload: %s", key->reload) : NULL);
    json_object_update_new(schema, kind_schema(key));
    return schema;
}

/* Each secret has a second key, which names a file. */
static void add_file_key(json_t *properties, const struct key *secret)
{
    char *name = xformat("%s_file", secret->name);
    json_object_set_new(
        properties, name,
        json_pack("{so ss s[o]}", "description",
                  json_sprintf("A file to read `%s` from, in place of that key.", secret->name),
                  "type", "string", "examples", json_sprintf("/run/secrets/%s", secret->name)));
    free(name);
}

static json_t *object_schema(const struct key *keys)
{
    json_t *properties = json_object();
    json_t *required = json_array();
    for (const struct key *key = keys; key->name; key++) {
        json_object_set_new(properties, key->name, key_schema(key));
        if (key->required)
            json_array_append_new(required, json_string(key->name));
        if (key->kind == KEY_SECRET)
            add_file_key(properties, key);
    }
    return json_pack("{ss so so sb}", "type", "object", "properties", properties, "required",
                     required, "additionalProperties", false);
}

/* The schema of a family's parameters. A choice among numbers may be written without quotes, so
 * each such choice is listed both as a text and as a number. */
static json_t *params_schema(const struct param *params)
{
    json_t *schema = catalog_schema(params);
    for (; params && params->name; params++) {
        json_t *property = json_object_get(json_object_get(schema, "properties"), params->name);
        if (params->example)
            json_object_set_new(property, "examples", examples_of(params->example));
        if (params->kind != PARAM_CHOICE)
            continue;
        json_object_del(property, "type");
        for (const struct choice *choice = params->choices; choice->name; choice++)
            json_array_append_new(json_object_get(property, "enum"),
                                  json_loads(choice->name, JSON_DECODE_ANY, NULL));
    }
    return schema;
}

/* Adds the keys that only this family's panels have. */
static void add_options(json_t *properties, const struct family *family)
{
    json_t *options = params_schema(family->option_params);
    const char *name;
    json_t *option;
    json_object_foreach (json_object_get(options, "properties"), name, option) {
        json_object_set_new(
            option, "description",
            json_sprintf("On %s, %s.", family->name, json_get_text(option, "description")));
        json_object_set(properties, name, option);
    }
    json_decref(options);
}

json_t *config_schema(const struct adapter *const *adapters)
{
    json_t *panel = object_schema(panel_keys);
    json_t *properties = json_object_get(panel, "properties");
    json_t *definitions =
        json_pack("{so so so so so}", "key", object_schema(named_key_keys), "panel", panel,
                  "variable", object_schema(variable_keys), "rule", object_schema(rule_keys),
                  "action", object_schema(action_keys));
    struct key *top_keys = top_keys_of(adapters);
    for (const struct key *key = top_keys; key->name; key++)
        if (key->kind == KEY_OWN && key->members)
            json_object_set_new(definitions, key->name, object_schema(key->members));
    json_t *protocols = json_array();
    for (const struct family *const *family = families; *family; family++) {
        add_options(properties, *family);
        json_array_append_new(protocols, json_string((*family)->name));
        if ((*family)->draws_variables)
            json_object_set_new(definitions, "field", params_schema((*family)->field_params));
    }
    json_object_set_new(json_object_get(properties, "protocol"), "enum", protocols);
    json_t *schema = json_pack("{ss ss}", "$schema", "http://json-schema.org/draft-07/schema#",
                               "title", "hmtgw configuration");
    json_object_update_new(schema, object_schema(top_keys));
    json_object_set_new(schema, "definitions", definitions);
    free(top_keys);
    return schema;
}
