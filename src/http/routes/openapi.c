#include "http/routes/openapi.h"

#include "base/json.h"
#include "gateway/parse/catalog.h"
#include "http/routes/openapi_schemas.h"
#include "sim/sim.h"

#include <ctype.h>

#define BODY_SCHEMA "/requestBody/content/application~1json"
#define ANSWER_SCHEMA "/responses/200/content/application~1json"

struct document {
    json_t *paths, *schemas;
};

static json_t *json_content(const char *schema)
{
    return json_pack("{s{so}}", "application/json", "schema", schema_reference(schema));
}

static json_t *binary_content(const char *media_type)
{
    return json_pack("{s{s{ss ss}}}", media_type, "schema", "type", "string", "format", "binary");
}

static json_t *path_parameter(const char *name, size_t size)
{
    bool is_type = strncmp(name, "type}", strlen("type}")) == 0;
    return json_pack("{ss% ss sb so}", "name", name, size, "in", "path", "required", true, "schema",
                     is_type ? schema_reference("Type") : json_pack("{ss}", "type", "string"));
}

static json_t *parameters(const char *pattern, const struct route *route)
{
    json_t *list = json_array();
    for (const char *at = pattern; (at = strchr(at, '{')); at++)
        json_array_append_new(list, path_parameter(at + 1, strcspn(at + 1, "}")));
    for (const struct query_param *param = route->query; param && param->name; param++)
        json_array_append_new(list, json_pack("{ss ss ss s{ss}}", "name", param->name, "in",
                                              "query", "description", param->help, "schema", "type",
                                              param->json_type));
    if (route->body == BODY_FILE && strcmp(pattern, route->pattern) == 0)
        json_array_append_new(list, json_pack("{ss ss ss sb so}", "name", "params", "in", "query",
                                              "style", "form", "explode", true, "schema",
                                              schema_reference("Writes")));
    return list;
}

static void add_response(json_t *responses, const char *status, const char *description,
                         json_t *content)
{
    json_object_set_new(responses, status,
                        json_pack("{ss so*}", "description", description, "content", content));
}

static json_t *responses_of(const struct route *route)
{
    json_t *responses = json_object();
    if (route->is_websocket)
        add_response(responses, "101", "Done", NULL);
    else if (route->answer_type)
        add_response(responses, "200", "Done", binary_content(route->answer_type));
    else
        add_response(responses, "200", "Done", json_content(route->answer_schema));
    if (route->may_be_csv)
        json_object_update_new(json_pointer(responses, "/200/content"), binary_content("text/csv"));
    add_response(responses, "default", "Refused or failed", json_content("Failure"));
    if (route->may_be_kept)
        add_response(responses, "202", "Kept for a panel that is offline",
                     json_content(route->answer_schema));
    return responses;
}

static json_t *add_operation(json_t *paths, const char *pattern, const struct route *route)
{
    json_t *json =
        json_pack("{ss ss so so}", "operationId", route->id, "summary", route->summary,
                  "parameters", parameters(pattern, route), "responses", responses_of(route));
    if (route->body != BODY_NONE) {
        json_t *content = route->body == BODY_FILE ? binary_content("application/octet-stream")
                                                   : json_content(route->body_schema);
        bool is_required = route->body == BODY_FILE || !route->takes_params;
        json_object_set_new(json, "requestBody",
                            json_pack("{sb so}", "required", is_required, "content", content));
    }
    if (route->text && strcmp(pattern, route->pattern) == 0)
        json_object_set_new(json, "description", json_string(route->text));
    if (route->access == ACCESS_NONE)
        json_object_set_new(json, "security", json_array());
    char method[8] = {0};
    for (size_t i = 0; route->method[i]; i++)
        method[i] = (char)tolower((unsigned char)route->method[i]);
    if (!json_object_get(paths, pattern))
        json_object_set_new(paths, pattern, json_object());
    json_object_set_new(json_object_get(paths, pattern), method, json);
    return json;
}

/* "run" and "clock_set" make "runClockSet". */
static json_t *operation_id(const char *verb, const char *name)
{
    struct buffer id = {0};
    buffer_add_text(&id, verb);
    for (bool starts_word = true; *name; starts_word = *name++ == '_')
        if (*name != '_')
            buffer_format(&id, "%c", starts_word ? toupper((unsigned char)*name) : *name);
    json_t *json = json_string(buffer_text(&id));
    buffer_free(&id);
    return json;
}

/* Adds the operation with an empty "anyOf" for its body and for its result. add_command() puts each
 * family's schemas into those. */
static json_t *add_command_operation(const struct document *document, const char *pattern,
                                     const struct route *route, const struct command *command)
{
    json_t *post = add_operation(document->paths, pattern, route);
    json_t *answer = json_deep_copy(json_object_get(document->schemas, route->answer_schema));
    json_object_set_new(json_object_get(answer, "properties"), "result",
                        json_pack("{s[]}", "anyOf"));
    json_object_set_new(json_pointer(post, ANSWER_SCHEMA), "schema", answer);
    if (route->body == BODY_JSON)
        json_object_set_new(json_pointer(post, BODY_SCHEMA), "schema", json_pack("{s[]}", "anyOf"));
    json_object_set_new(post, "operationId", operation_id(route->id, command->name));
    json_object_set_new(post, "summary", json_string(command->summary));
    return post;
}

static void add_choice(json_t *choices, json_t *schema)
{
    bool is_new = true;
    for (size_t i = 0; i < json_array_size(choices); i++)
        is_new = is_new && !json_equal(json_array_get(choices, i), schema);
    if (is_new)
        json_array_append(choices, schema);
    json_decref(schema);
}

static json_t *query_choices(json_t *list, const char *name)
{
    size_t index;
    json_t *each;
    json_array_foreach (list, index, each)
        if (strcmp(json_get_text(each, "name"), name) == 0 &&
            strcmp(json_get_text(each, "in"), "query") == 0)
            return json_pointer(each, "/schema/anyOf");
    json_t *choices = json_array();
    json_array_append_new(
        list, json_pack("{ss ss s{so}}", "name", name, "in", "query", "schema", "anyOf", choices));
    return choices;
}

/* An upload has the file as its body, so its other parameters go into the query. None is required,
 * since another family's command of that name may not have it. */
static void add_upload_query(json_t *list, const struct command *command)
{
    json_t *schema = schema_of_params(command->params);
    const char *name;
    json_t *property;
    json_object_foreach (json_object_get(schema, "properties"), name, property)
        if (strcmp(name, catalog_upload_param(command)->name) != 0)
            add_choice(query_choices(list, name), json_incref(property));
    add_choice(query_choices(list, "request_id"), json_pack("{ss}", "type", "string"));
    json_decref(schema);
}

/* A command that several families have gets one path, with each family's parameters. */
static void add_command(const struct document *document, const struct route *route,
                        const char *group, const struct command *command)
{
    if (route->body == BODY_FILE && !catalog_upload_param(command))
        return;
    char *pattern = xformat("%.*s%s", (int)(strrchr(route->pattern, '{') - route->pattern),
                            route->pattern, command->name);
    json_t *post = json_object_get(json_object_get(document->paths, pattern), "post");
    if (!post)
        post = add_command_operation(document, pattern, route, command);
    if (route->body == BODY_FILE)
        add_upload_query(json_object_get(post, "parameters"), command);
    else
        add_choice(json_pointer(post, BODY_SCHEMA "/schema/anyOf"),
                   schemas_add_params(document->schemas, group, command));
    add_choice(json_pointer(post, ANSWER_SCHEMA "/schema/properties/result/anyOf"),
               schemas_add_result(document->schemas, group, command));
    free(pattern);
}

static void add_commands(const struct document *document, const struct route *route)
{
    const struct command *command;
    if (strstr(route->pattern, "{action}")) {
        for (command = sim_actions; command->name; command++)
            add_command(document, route, "sim", command);
        return;
    }
    for (const struct family *const *family = families; *family; family++)
        for (size_t i = 0; (command = family_command_at(*family, i)); i++)
            add_command(document, route, (*family)->name, command);
}

json_t *openapi_document(const struct route *routes)
{
    const struct document document = {json_object(), schemas_new()};
    for (const struct route *route = routes; route->method; route++) {
        add_operation(document.paths, route->pattern, route);
        if (route->takes_params)
            add_commands(&document, route);
    }
    json_t *info = json_pack("{ss ss}", "title", "hmtgw", "version", HMTGW_VERSION);
    json_t *schemes = json_pack("{s{ss ss}}", "token", "type", "http", "scheme", "bearer");
    json_t *components =
        json_pack("{so so}", "schemas", document.schemas, "securitySchemes", schemes);
    json_t *token_or_none = json_pack("[{s[]} {}]", "token");
    /* Relative to this document, so that it holds below a proxy's path too. */
    json_t *servers = json_pack("[{ss}]", "url", "../..");
    return json_pack("{ss so so so so so}", "openapi", "3.0.3", "info", info, "servers", servers,
                     "paths", document.paths, "components", components, "security", token_or_none);
}
