/* The OpenAPI document, from the routes and the command rows. */
#include "api/catalog.h"
#include "base/json.h"
#include "http/server.h"

static const char shared_schemas[] =
    "{\"Object\": {\"type\": \"object\"},"
    " \"List\": {\"type\": \"array\", \"items\": {\"type\": \"object\"}},"
    " \"Error\": {\"type\": \"object\", \"required\": [\"code\", \"message\"],"
    "   \"properties\": {\"code\": {\"type\": \"string\"}, \"message\": {\"type\": \"string\"}}},"
    " \"Failure\": {\"type\": \"object\", \"required\": [\"error\"],"
    "   \"properties\": {\"error\": {\"$ref\": \"#/components/schemas/Error\"}}},"
    " \"Value\": {\"type\": \"object\", \"properties\": {\"value\": {}, \"pending\": {\"type\": "
    "\"boolean\"},"
    "   \"accepted\": {\"type\": \"integer\"}}},"
    " \"Result\": {\"type\": \"object\", \"required\": [\"command\", \"ok\"], \"properties\": "
    "{\"request_id\": {},"
    "   \"command\": {\"type\": \"string\"}, \"ok\": {\"type\": \"boolean\"}, \"result\": "
    "{\"type\": \"object\"},"
    "   \"error\": {\"$ref\": \"#/components/schemas/Error\"}}},"
    " \"Panel\": {\"type\": \"object\", \"required\": [\"id\", \"protocol\", \"status\"], "
    "\"properties\": {"
    "   \"id\": {\"type\": \"string\"}, \"protocol\": {\"type\": \"string\"},"
    "   \"status\": {\"type\": \"string\", \"enum\": [\"online\", \"offline\"]},"
    "   \"reason\": {\"type\": \"string\", \"nullable\": true}, \"page\": {\"type\": \"integer\", "
    "\"nullable\": true},"
    "   \"device\": {\"type\": \"string\"}, \"simulated\": {\"type\": \"boolean\"},"
    "   \"info\": {\"type\": \"object\"}, \"counters\": {\"type\": \"object\"}}},"
    " \"Panels\": {\"type\": \"array\", \"items\": {\"$ref\": \"#/components/schemas/Panel\"}}}";

static json_t *reference(const char *name)
{
    return json_pack("{so}", "$ref", json_sprintf("#/components/schemas/%s", name));
}

static json_t *content(const char *what)
{
    if (strchr(what, '/'))
        return json_pack("{s{s{ss ss}}}", what, "schema", "type", "string", "format", "binary");
    return json_pack("{s{so}}", "application/json", "schema", reference(what));
}

static json_t *parameters(const char *pattern, const struct route *route)
{
    json_t *list = json_array();
    for (const char *at = pattern; (at = strchr(at, '{')); at++)
        json_array_append_new(list, json_pack("{ss% ss sb s{ss}}", "name", at + 1,
                                              strcspn(at + 1, "}"), "in", "path", "required", true,
                                              "schema", "type", "string"));
    if (route->serve == serve_read)
        json_array_append_new(list, json_pack("{ss ss ss s{ss}}", "name", "fresh", "in", "query",
                                              "description", "Ask the panel, not the shadow",
                                              "schema", "type", "boolean"));
    return list;
}

static json_t *operation(const char *pattern, const struct route *route)
{
    json_t *responses =
        json_pack("{s{ss so*} s{ss so}}", route->answer ? "200" : "101", "description", "Done",
                  "content", route->answer ? content(route->answer) : NULL, "default",
                  "description", "Refused or failed", "content", content("Failure"));
    if (route->serve == serve_write || route->serve == serve_set)
        json_object_set_new(responses, "202",
                            json_pack("{ss so}", "description", "Kept for a panel that is offline",
                                      "content", content("Value")));
    json_t *json = json_pack("{ss so so}", "summary", route->summary, "parameters",
                             parameters(pattern, route), "responses", responses);
    if (route->body != BODY_NONE)
        json_object_set_new(json, "requestBody",
                            json_pack("{so}", "content",
                                      content(route->body == BODY_FILE ? "application/octet-stream"
                                                                       : route->body_schema)));
    if (route->access == ACCESS_NONE)
        json_object_set_new(json, "security", json_array());
    return json;
}

static json_t *add_operation(json_t *paths, const char *pattern, const struct route *route)
{
    char method[8] = {0};
    for (size_t i = 0; route->method[i]; i++)
        method[i] = (char)(route->method[i] | 0x20);
    if (!json_object_get(paths, pattern))
        json_object_set_new(paths, pattern, json_object());
    json_t *item = json_object_get(paths, pattern);
    if (!json_object_get(item, method))
        json_object_set_new(item, method, operation(pattern, route));
    return json_object_get(item, method);
}

/* A command that several families have gets one path, with each family's parameters. */
static void add_command(json_t *paths, json_t *schemas, const struct route *route,
                        const struct family *family, const struct command *command)
{
    char *pattern = xformat("%.*s%s", (int)(strrchr(route->pattern, '{') - route->pattern),
                            route->pattern, command->name);
    char *name = xformat("%s.%s", family->name, command->name);
    json_t *schema = catalog_schema(command->params);
    json_object_set_new(json_object_get(schema, "properties"), "request_id",
                        json_pack("{ss}", "description", "Comes back in the result"));
    json_object_set_new(schema, "description",
                        json_sprintf("%s (%s; risk: %s)", command->summary, family->name,
                                     risk_names[command->risk]));
    json_object_set_new(schemas, name, schema);

    json_t *post = add_operation(paths, pattern, route);
    json_t *media = json_pointer(post, "/requestBody/content/application~1json");
    if (!json_pointer(media, "/schema/anyOf")) {
        json_object_set_new(media, "schema", json_pack("{s[]}", "anyOf"));
        json_object_set_new(post, "summary", json_string(command->summary));
    }
    json_array_append_new(json_pointer(media, "/schema/anyOf"), reference(name));
    free(pattern);
    free(name);
}

void serve_openapi(struct http_call *call)
{
    json_t *paths = json_object();
    json_t *schemas = json_loads(shared_schemas, 0, NULL);
    for (const struct route *route = routes; route->method; route++) {
        const struct command *command;
        add_operation(paths, route->pattern, route);
        for (const struct family *const *family = families;
             route->serve == serve_command && *family; family++)
            for (size_t i = 0; (command = family_command_at(*family, i)); i++)
                add_command(paths, schemas, route, *family, command);
    }
    respond_json(call, MHD_HTTP_OK,
                 json_pack("{ss s{ss ss} so s{so s{s{ss ss}}} s[{s[]}{}]}", "openapi", "3.0.3",
                           "info", "title", "hmtgw", "version", HMTGW_VERSION, "paths", paths,
                           "components", "schemas", schemas, "securitySchemes", "token", "type",
                           "http", "scheme", "bearer", "security", "token"));
}
