/* From MQTT messages to requests.
 *
 * Every message from the broker comes to inbound_message(), which routes it by its topic. With the
 * prefix "hmt" and a panel "oven":
 *
 *     a variable's `source` topic            sources.c    a write to each variable that follows it
 *     hmt/oven/cmd/..., hmt/oven/sim/...     commands.c   a command, or an action on the simulator
 *     hmt/oven/set, hmt/oven/<type>/<addr>,
 *     hmt/oven/var/<name>                    this file    a write
 *     hmt/oven/state/..., hmt/oven/event/... ignored: the gateway has published it itself
 *     homeassistant/...                      home_assistant/
 *
 * Anything else is a stray: it comes from a subscription that an earlier configuration has left in
 * the broker's session, and the session then unsubscribes.
 *
 * All requests leave through batch.c, which wakes each panel only once for the messages of one
 * read. A request that is refused here is answered through the same inbox as one that a panel
 * refuses, so there is only one place that publishes errors.
 *
 * For example, someone publishes hmt/oven/cmd/beep with the retain flag. It runs at that moment.
 * But the broker also sends it again after every reconnect. The message is then marked
 * RETENTION_REPLAYED, and commands.c logs it and does not run it. A replayed write does go to the
 * engine, with a hash of its payload, and the engine applies it only if it has not seen it
 * before. */
#include "mqtt/inbound/inbound.h"

#include "base/codec.h"
#include "base/json.h"
#include "config/keys/topic.h"
#include "gateway/parse/parse.h"
#include "mqtt/core/topics.h"

static bool clears_topic(const struct arrival *arrival)
{
    return arrival->retain_flag && !arrival->size;
}

static bool parse_values(const struct panel_spec *spec, const char *path,
                         const struct arrival *arrival, struct request *request,
                         struct error *error)
{
    if (strcmp(path, "set") != 0) {
        /* An empty retained message clears its topic, which is no error even if the topic is bad.
         */
        bool ok = parse_write(spec, path, arrival->payload, arrival->size, false, request, error);
        return ok || clears_topic(arrival);
    }
    json_t *values =
        arrival->size ? parse_json(arrival->payload, arrival->size, error) : json_object();
    bool ok = values && parse_set(spec, values, request, error);
    json_decref(values);
    return ok;
}

static void take_write(struct batch *batch, struct panel_handle *handle, const char *path,
                       const struct arrival *arrival, struct request *request)
{
    struct error error;
    bool ok = parse_values(handle->spec, path, arrival, request, &error);
    if (!ok)
        parse_hide_secrets(handle->spec, &error);
    request->confirm = request->response_topic != NULL;
    request->retention = arrival->retention;
    if (request->retention != RETENTION_NONE) {
        request->retention_key = xstrdup(path);
        request->payload_print = fingerprint(arrival->payload, arrival->size);
    }
    batch_submit(batch, handle, request, ok ? NULL : &error);
}

/* The panel handle that the topic belongs to, and the path below it. */
static struct panel_handle *handle_of(const struct inbound *inbound, const char *topic,
                                      const char **path)
{
    char id[PANEL_ID_SIZE];
    topic = topic_below(inbound->prefix, topic);
    if (!topic)
        return NULL;
    size_t size = strcspn(topic, "/");
    if (size >= sizeof id || !topic[size])
        return NULL;
    memcpy(id, topic, size);
    id[size] = '\0';
    *path = topic + size + 1;
    return gateway_find(inbound->gateway, id, NULL);
}

/* A request's path is "set", or has two levels and is not one that the gateway publishes on. */
static bool is_request_path(const char *path)
{
    const char *slash = strchr(path, '/');
    if (!slash)
        return strcmp(path, "set") == 0;
    if (strchr(slash + 1, '/'))
        return false;
    return !text_starts_with(path, "state/") && !text_starts_with(path, "event/");
}

/* The gateway publishes a response with its own rights at the broker. If any response topic were
 * allowed, a client could use that to forge a status or to command any panel. */
static bool may_respond_on(const struct inbound *inbound, const char *topic)
{
    if (topic_is_gateways(inbound->prefix, topic))
        return false;
    return is_topic(topic) && *topic != '$' && !topic_below(USUAL_DISCOVERY_PREFIX, topic) &&
           !home_assistant_owns(inbound->home_assistant, topic) &&
           !text_starts_with(topic, "spBv1.0/") && !sources_follow(inbound->sources, topic);
}

static struct request *request_for(const struct inbound *inbound, const struct panel_handle *handle,
                                   enum request_kind kind, const struct arrival *arrival)
{
    struct request *request = request_new(kind);
    request->topic = xstrdup(arrival->topic);
    request->freshness = arrival->freshness;
    if (!arrival->response_topic || arrival->retention == RETENTION_REPLAYED)
        return request;
    if (may_respond_on(inbound, arrival->response_topic)) {
        request->response_topic = xstrdup(arrival->response_topic);
        buffer_add(&request->correlation, arrival->correlation.data, arrival->correlation.size);
    } else {
        log_warning(handle->id,
                    "no response goes to %.200s, which has a meaning of its own; choose another "
                    "response topic",
                    arrival->response_topic);
    }
    return request;
}

/* The broker may still hold a state from before its variable became secret. */
static void clear_if_secret(const struct inbound *inbound, const struct panel_handle *handle,
                            const char *path, const struct arrival *arrival)
{
    struct place place;
    struct error ignored;
    if (handle->spec->secret_count && arrival->size && text_starts_with(path, "state/") &&
        strchr(path + strlen("state/"), '/') &&
        spec_place(handle->spec, path + strlen("state/"), &place, &ignored) &&
        spec_hides(handle->spec, &place))
        publisher_retain(inbound->publisher, arrival->topic, "");
}

/* Zigbee2MQTT takes its writes on ".../set". Returns the path that was probably meant, or NULL. The
 * caller frees it. */
static char *path_without_set(const struct panel_spec *spec, const char *path)
{
    const char *last = strrchr(path, '/');
    struct place place;
    struct error ignored;
    if (!last || strcmp(last, "/set") != 0 || text_starts_with(path, "state/") ||
        strcmp(path, "cmd/set") == 0 || spec_place(spec, path, &place, &ignored))
        return NULL;
    bool is_bare_name = strchr(path, '/') == last;
    return xformat("%s%.*s", is_bare_name ? "var/" : "", (int)(last - path), path);
}

static bool refuse_habit(const struct inbound *inbound, struct panel_handle *handle,
                         const char *path, const struct arrival *arrival)
{
    char *meant = arrival->size ? path_without_set(handle->spec, path) : NULL;
    struct error error;
    if (!meant)
        return false;
    error_set(&error, ERROR_NOT_FOUND,
              "a write has no \"/set\" at the end of its topic; publish it on %s/%s/%.100s",
              inbound->prefix, handle->id, meant);
    log_warning(handle->id, "%s", error.message);
    batch_submit(inbound->batch, handle, request_for(inbound, handle, REQUEST_WRITE, arrival),
                 &error);
    free(meant);
    return true;
}

enum routing inbound_message(const struct inbound *inbound, const struct arrival *arrival)
{
    const char *path = NULL;
    struct panel_handle *handle = handle_of(inbound, arrival->topic, &path);
    bool is_source = sources_message(inbound->sources, inbound->batch, arrival);
    if (!handle) {
        home_assistant_message(inbound->home_assistant, arrival);
        bool is_discovery = home_assistant_owns(inbound->home_assistant, arrival->topic);
        return is_source || is_discovery ? ROUTING_TAKEN : ROUTING_STRAY;
    }
    if (!is_source && refuse_habit(inbound, handle, path, arrival))
        return ROUTING_TAKEN;
    if (!is_request_path(path)) {
        clear_if_secret(inbound, handle, path, arrival);
        return ROUTING_ECHO;
    }
    if (text_starts_with(path, "cmd/") || text_starts_with(path, "sim/"))
        commands_take(inbound->commands, handle, path, arrival,
                      request_for(inbound, handle, REQUEST_COMMAND, arrival));
    else
        take_write(inbound->batch, handle, path, arrival,
                   request_for(inbound, handle, REQUEST_WRITE, arrival));
    return ROUTING_TAKEN;
}
