/* The routes of the HTTP API.
 *
 * Each route is one row of the table below (core/route.h). The row gives the method, the path, the
 * access that is needed and the function that serves it. The OpenAPI document is made from the same
 * rows, and the reference from that, so neither can list other routes than the server has.
 *
 *     gateway_routes.c   the gateway as a whole, and the files of the web page (assets.h)
 *     panel_routes.c     one panel's values, commands and uploads
 *     mirror_routes.c    the layout and the pictures from which the page draws a panel's screen
 *     journal_route.c    the journal, with journal_csv.c
 *     metrics.c          /metrics
 *     openapi.c          the OpenAPI document, with openapi_schemas.c and schemas.json
 *
 * For example, GET /api/v1/panels/oven/var/setpoint fits the pattern PANEL "/var/{name}", and its
 * captures are "oven" and "setpoint". Before serve_read() runs, dispatch.c has checked the token
 * and the query against the row, and has looked up the panel. So a route's function does only its
 * own job: it either responds (core/respond.h), or submits a request to the panel (core/waiting.h).
 *
 * To add a route, add its row and its function. If it takes or returns a new kind of JSON, add the
 * schema to schemas.json. */
#include "http/routes/routes.h"

#include "http/core/reloads.h"
#include "http/core/respond.h"
#include "http/routes/gateway_routes.h"
#include "http/routes/journal_route.h"
#include "http/routes/metrics.h"
#include "http/routes/mirror_routes.h"
#include "http/routes/openapi.h"
#include "http/routes/panel_routes.h"
#include "http/websocket/socket_route.h"

#define PANEL "/api/v1/panels/{id}"

static void serve_openapi(struct http_call *call);

static const struct query_param read_query[] = {
    {"fresh", "boolean", "Ask the panel itself, instead of the gateway's memory"}, {0}};
static const struct query_param write_query[] = {
    {"value", "string", "The value, in place of a body"}, {0}};
static const struct query_param socket_query[] = {
    {"panels", "string", "Only these panels, with commas between"},
    {"kinds", "string", "Only these types of message or kinds of event, with commas between"},
    {"since", "string", "Replay the events after this seq, or after panel:seq,panel:seq"},
    {0},
};

/* The first pattern that fits a path decides, so the general ones come last. Rows that differ only
 * in their method are adjacent. */
static const struct route routes[] = {
    {"GET", "/", ACCESS_NONE, serve_asset, "getPage", "The web page", .answer_type = "text/html"},
    {"GET", "/healthz", ACCESS_NONE, serve_health, "getHealth", "Whether every thread is alive",
     "Health", .is_health = true,
     .text = "Answers 200 while every thread of the gateway is alive, whatever the panels, the "
             "broker and other clients do. Use it as a container's health check."},
    {"GET", "/metrics", ACCESS_READ, serve_metrics, "getMetrics", "Metrics for Prometheus",
     .answer_type = "text/plain",
     .text = "Gives [the metrics](metrics.md) in the text format of Prometheus."},
    {"GET", "/web/{file}", ACCESS_NONE, serve_asset, "getPageFile", "A file of the web page",
     .answer_type = "*/*", .is_page_file = true},
    {"GET", "/embed/{id}", ACCESS_NONE, serve_embed, "getEmbed",
     "A panel's live mirror alone, for a frame; a token goes in #token=",
     .answer_type = "text/html",
     .text = "A web page with nothing but one panel's live mirror, to [embed in a "
             "dashboard](../how-to/embedding.md). The token with which it reads the panel goes "
             "after `#token=`."},
    {"GET", "/api/v1/openapi.json", ACCESS_NONE, serve_openapi, "getOpenApi", "This document",
     "Document",
     .text = "Describes every route, command and answer in OpenAPI 3, with the types that a "
             "generator such as openapi-typescript needs."},
    {"GET", "/api/v1/access", ACCESS_NONE, serve_access, "getAccess",
     "What the caller's token may do: none, read or write", "Access"},
    {"GET", "/api/v1/gateway", ACCESS_READ, serve_gateway, "getGateway",
     "The gateway, its broker and its store", "Gateway",
     .text = "Gives the gateway's name and version, and the state of its broker, Sparkplug node, "
             "store, outbox and webhooks."},
    {"GET", "/api/v1/journal", ACCESS_READ, serve_journal, "getJournal",
     "What has happened, in order", "Journal", .query = journal_params, .may_be_csv = true,
     .text = "Gives a page of [the journal's entries](journal.md#the-query), as JSON or CSV."},
    {"POST", "/api/v1/reload", ACCESS_WRITE, serve_reload, "reload",
     "Read the configuration again, as SIGHUP does", "Reloaded",
     .text = "[Reads the configuration again](configuration.md#reloading), and answers when that "
             "is done. A file that cannot be used gives `bad_request`, or `system` if the machine "
             "is the cause. The answer comes even if the reload changes the port or the token. "
             "If a reload is already running, the request waits for the next one. It gets "
             "`offline` instead if the running reload restarts the HTTP server."},
    {"GET", "/api/v1/ws", ACCESS_READ, serve_socket, "openSocket",
     "A WebSocket for live data, writes and commands", .is_websocket = true, .query = socket_query,
     .text = "Opens [the WebSocket](websocket.md), for live values and events."},
    {"GET", "/api/v1/panels", ACCESS_READ, serve_panels, "listPanels", "All panels", "Panels",
     .text = "Gives each panel's `id`, `protocol`, `status`, `page`, `info` and `counters`, and "
             "the `reason` if it is offline."},
    {"GET", PANEL, ACCESS_READ, serve_panel, "getPanel", "One panel", "Panel",
     .text = "Gives that one panel's entry of `GET /api/v1/panels`."},
    {"GET", PANEL "/values", ACCESS_READ, serve_values, "getValues", "All known values, by path",
     "Values",
     .text = "Gives all values that the gateway knows, by their [paths](values.md). It does not "
             "ask the panel."},
    {"GET", PANEL "/variables", ACCESS_READ, serve_variables, "listVariables",
     "The named variables", "Variables",
     .text = "Gives the definitions of the named variables, with those from the project."},
    {"GET", PANEL "/sources", ACCESS_READ, serve_sources, "listSources",
     "What the source of each variable has last said", "Sources",
     .text = "Gives each source's last message, its age, and why it gave no value. Use it [when a "
             "value does not show](../how-to/troubleshooting.md#a-value-does-not-show)."},
    {"GET", PANEL "/rules", ACCESS_READ, serve_rules, "listRules", "The state of each rule",
     "Rules", .text = "Gives each rule's state and its last error."},
    {"POST", PANEL "/set", ACCESS_WRITE, serve_set, "setValues",
     "Write several values, all or none", "Written", BODY_JSON, "Writes", .may_be_kept = true,
     .text = "Writes several values, by name or by path. If one is refused, none is written."},
    {"GET", PANEL "/cmd", ACCESS_READ, serve_commands, "listCommands",
     "The commands and their parameters", "Commands",
     .text = "Gives [the commands](commands.md) of the panel's family, with their parameters, and "
             "says which are allowed."},
    {"POST", PANEL "/cmd/{command}", ACCESS_WRITE, serve_command, "run", "Run a command", "Result",
     BODY_JSON, "Params", .takes_params = true,
     .text = "Runs a command, and answers when it has ended. Give its parameters in the body or in "
             "the query."},
    {"POST", PANEL "/upload/{command}", ACCESS_WRITE, serve_upload, "upload",
     "Run a command with the body as its data, and its other parameters in the query", "Result",
     BODY_FILE, .takes_params = true,
     .text = "Runs a command that takes a file. The body is the file itself, and the other "
             "parameters are in the query. A multipart form or a compressed body is refused."},
    {"GET", PANEL "/sim", ACCESS_READ, serve_actions, "listActions",
     "What can be done to a simulated panel", "Commands",
     .text = "Gives [the actions](commands.md#the-simulator) of a simulated panel."},
    {"POST", PANEL "/sim/{action}", ACCESS_WRITE, serve_action, "simulate",
     "Act on a simulated panel", "Result", BODY_JSON, "Params", .takes_params = true,
     .text = "Acts on [a simulated panel](../how-to/simulator.md), as its operator or as a fault."},
    {"GET", PANEL "/layout", ACCESS_READ, serve_layout, "getLayout",
     "What the project's pages show", "Layout",
     .text = "Gives [what the project's pages show](../internals/layout.md), from which the web "
             "page draws the mirror."},
    {"GET", PANEL "/layout/{page}", ACCESS_READ, serve_background, "getBackground",
     "A page's background", .answer_type = "image/*",
     .text = "Gives a page's background, which is mostly a JPEG on dgus and a PNG on topway."},
    {"GET", PANEL "/layout/{library}/{picture}", ACCESS_READ, serve_picture, "getPicture",
     "A picture of one of the layout's libraries", .answer_type = "image/*"},
    {"GET", PANEL "/drawn", ACCESS_READ, serve_drawn, "getDrawn",
     "The curves and styles that the panel has been given", "Drawn",
     .text = "Gives the `curves` and `styles` that the gateway has sent to the panel, which the "
             "mirror needs."},
    {"GET", PANEL "/var/{name}", ACCESS_READ, serve_read, "readVariable", "Read a named variable",
     "Value", .query = read_query,
     .text = "Gives a variable's value, in its units or as its label. The panel is asked only if "
             "the gateway knows no value, or with `fresh`."},
    {"PUT", PANEL "/var/{name}", ACCESS_WRITE, serve_write, "writeVariable",
     "Write a named variable", "Written", BODY_JSON, "Write", .query = write_query,
     .may_be_kept = true,
     .text =
         "Writes [a value](values.md#writing-a-value) by name. It answers 200 once the panel has "
         "this value or a newer one, and 202 if the value is kept for a panel that is offline."},
    {"GET", PANEL "/{type}/{address}", ACCESS_READ, serve_read, "readAddress",
     "Read a value by its address", "Value", .query = read_query,
     .text = "Gives the raw value at an address, in the same way as a read by name."},
    {"PUT", PANEL "/{type}/{address}", ACCESS_WRITE, serve_write, "writeAddress",
     "Write a value by its address", "Written", BODY_JSON, "Write", .query = write_query,
     .may_be_kept = true,
     .text = "Writes the raw value at an address, in the same way as a write by name."},
    {0},
};

static void serve_openapi(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, openapi_document(routes));
}

/* Whether the path fits the pattern. If `captures` is not NULL, the path is also cut in place into
 * the segments that the pattern captures. */
static bool fits(const char *pattern, char *path, const char **captures)
{
    while (*pattern) {
        if (*pattern != '{') {
            if (*pattern++ != *path++)
                return false;
            continue;
        }
        size_t size = strcspn(path, "/");
        if (!size)
            return false;
        pattern += strcspn(pattern, "}") + 1;
        if (captures)
            *captures++ = path;
        path += size;
        if (captures && *path) {
            *path++ = '\0';
            pattern++;
        }
    }
    return !*path;
}

bool routes_match(struct http_call *call, const char *method, struct buffer *allowed,
                  struct error *error)
{
    const struct route *first = routes;
    while (first->method && !fits(first->pattern, call->path, NULL))
        first++;
    if (!first->method)
        return FAIL(
            error, ERROR_NOT_FOUND,
            "there is no such route; /api/v1/openapi.json lists them, and a proxy must take "
            "its own path off");
    if (strcmp(method, "HEAD") == 0)
        method = "GET";
    for (const struct route *route = first;
         route->method && strcmp(route->pattern, first->pattern) == 0; route++) {
        if (strcmp(route->method, method) == 0) {
            call->route = route;
            return fits(route->pattern, call->path, call->captures);
        }
        buffer_format(allowed, "%s%s", allowed->size ? ", " : "", route->method);
    }
    return FAIL(error, ERROR_BAD_METHOD, "this route does not take that method; use %s",
                buffer_text(allowed));
}
