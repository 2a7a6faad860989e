#include "sparkplug/sparkplug_config.h"

#include "base/json.h"
#include "config/keys/topic.h"

#define IN_SPARKPLUG(member) INTO(struct sparkplug_config, member)

/* inherit_connection() gives the keys of the connection their defaults. */
#define FROM_MQTT                                                                                  \
    "As in [`mqtt`](#inside-mqtt), but for this connection. By default it is taken from `mqtt`"

static const struct key sparkplug_keys[] = {
    {"group", KEY_TEXT, "The Sparkplug group that the node belongs to.", .required = true,
     IN_SPARKPLUG(group), .environment = "HMTGW_SPARKPLUG_GROUP", .example = "\"plant\""},
    {"node", KEY_TEXT,
     "The edge node's id, which no other node in the group may have. By default it is the "
     "gateway's `name`.",
     IN_SPARKPLUG(node), .environment = "HMTGW_SPARKPLUG_NODE", .example = "\"line1\""},
    {"primary_host", KEY_TEXT,
     "The id of the host application. The node then [keeps the operator's "
     "inputs](sparkplug.md#outages) while that host is away.",
     IN_SPARKPLUG(primary_host), .environment = "HMTGW_SPARKPLUG_PRIMARY_HOST",
     .example = "\"scada\""},
    {"host", KEY_WORD,
     "The kind of host. `thingsboard` [adapts the node to that "
     "platform](../how-to/sparkplug.md#thingsboard), which is both broker and host.",
     "\"standard\"", .words = WORDS("standard", "thingsboard"), IN_SPARKPLUG(host),
     .environment = "HMTGW_SPARKPLUG_HOST", .example = "\"thingsboard\""},
    {"aliases", KEY_FLAG,
     "Whether data messages give each metric by a short number. Set `false` for a host that needs "
     "the names. By default it is `true`, except for ThingsBoard.",
     IN_SPARKPLUG(aliases), .environment = "HMTGW_SPARKPLUG_ALIASES", .example = "false"},
    {"url", KEY_OWN, FROM_MQTT ".",
     .schema = "{\"type\": [\"string\", \"array\"], \"items\": {\"type\": \"string\"}}",
     .environment = "HMTGW_SPARKPLUG_URL", .takes_list = true,
     .example = "\"mqtt://scada.example.org\""},
    {"client_id", KEY_TEXT,
     "The name of this connection at the broker. By default it is `hmtgw-spb-<group>-<node>`.",
     IN_SPARKPLUG(connection.client_id), .example = "\"edge1-sparkplug\""},
    {"username", KEY_SECRET,
     "As in [`mqtt`](#inside-mqtt), but for this connection. ThingsBoard takes its access token "
     "here. By "
     "default it is taken from `mqtt`.",
     IN_SPARKPLUG(connection.username), .environment = "HMTGW_SPARKPLUG_USERNAME",
     .example = "\"${DEVICE_TOKEN}\""},
    {"password", KEY_SECRET, FROM_MQTT ", unless `username` is given.",
     IN_SPARKPLUG(connection.password), .environment = "HMTGW_SPARKPLUG_PASSWORD",
     .example = "\"${SCADA_PASSWORD}\""},
    {"ca_file", KEY_PATH, FROM_MQTT ".", IN_SPARKPLUG(connection.ca_file),
     .example = "\"scada-ca.crt\""},
    {"cert_file", KEY_PATH, FROM_MQTT ".", IN_SPARKPLUG(connection.cert_file),
     .example = "\"edge1.crt\""},
    {"key_file", KEY_PATH, FROM_MQTT ", unless `cert_file` is given.",
     IN_SPARKPLUG(connection.key_file), .example = "\"edge1.key\""},
    {"alpn", KEY_TEXT, FROM_MQTT ", unless another `url` is given.", IN_SPARKPLUG(connection.alpn),
     .example = "\"mqtt\""},
    {"version", KEY_WORD, FROM_MQTT ", unless `url` is given.", .words = MQTT_VERSION_WORDS,
     IN_SPARKPLUG(connection.version), .example = "\"3.1.1\""},
    {"keepalive_s", KEY_INTEGER, FROM_MQTT ", unless `url` is given.", .min = 5, .max = 3600,
     IN_SPARKPLUG(connection.keepalive_s), .example = "30"},
    {"max_rate", KEY_INTEGER, FROM_MQTT ", unless `url` is given.", .max = 1000000,
     IN_SPARKPLUG(connection.max_rate), .example = "90"},
    {"outbox", KEY_INTEGER,
     "How many events are kept while the host is away. By default it is the number in `mqtt`.",
     .min = 1, .max = 10000000, IN_SPARKPLUG(connection.outbox), .example = "1000000"},
    {0},
};

const struct key sparkplug_top_keys[] = {
    {"sparkplug", KEY_OBJECT,
     "Makes the gateway [a Sparkplug B edge node](../how-to/sparkplug.md), on a connection of its "
     "own.",
     .members = sparkplug_keys, .example = "{\"group\": \"plant\"}",
     .reload = "The node reconnects, and is born again."},
    {0},
};

/* Copies the missing ones of these keys from "mqtt". The others depend on the first, as a password
 * does on its user, so nothing is copied if the section has the first. The list ends with NULL. */
static void inherit(json_t *json, const json_t *mqtt, const char *const *keys)
{
    if (json_object_get(json, *keys))
        return;
    for (; *keys; keys++)
        if (!json_object_get(json, *keys))
            json_object_set_new(json, *keys, json_deep_copy(json_object_get(mqtt, *keys)));
}

#define INHERIT(json, mqtt, ...) inherit(json, mqtt, (const char *const[]){__VA_ARGS__, NULL})

static void inherit_connection(json_t *json, const json_t *mqtt)
{
    INHERIT(json, mqtt, "url", "version", "max_rate", "keepalive_s");
    INHERIT(json, mqtt, "username", "password");
    INHERIT(json, mqtt, "outbox");
    if (broker_url_has_tls(json_object_get(json, "url"))) {
        INHERIT(json, mqtt, "ca_file");
        INHERIT(json, mqtt, "cert_file", "key_file");
        if (json_equal(json_object_get(json, "url"), json_object_get(mqtt, "url")))
            INHERIT(json, mqtt, "alpn");
    }
    /* Keys that are still missing get the defaults that they have in "mqtt". */
    json_object_update_missing_new(json, json_loads("{\"version\": " DEFAULT_MQTT_VERSION
                                                    ", \"max_rate\": " DEFAULT_MAX_RATE
                                                    ", \"keepalive_s\": " DEFAULT_KEEPALIVE_S
                                                    ", \"outbox\": " DEFAULT_OUTBOX "}",
                                                    0, NULL));
}

static bool check_ids(const json_t *json, struct error *error)
{
    static const char *const keys[] = {"group", "node", "primary_host"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *id = json_get_text(json, keys[i]);
        if (id && !is_topic_level(id))
            return FAIL(error, ERROR_BAD_VALUE,
                        "%s: use 1 to 64 bytes, without '/', '+', '#' or control characters",
                        keys[i]);
    }
    return true;
}

static bool read_section(const struct config *config, json_t *json,
                         struct sparkplug_config *sparkplug, struct error *error)
{
    const json_t *mqtt = json_object_get(config->json, "mqtt");
    if (!json_object_get(json, "node"))
        json_object_set_new(json, "node", json_string(config->name));
    if (!json_object_get(json, "aliases"))
        json_object_set_new(json, "aliases",
                            json_boolean(strcmp(json_get_text(json, "host"), "thingsboard") != 0));
    inherit_connection(json, mqtt);
    if (!json_object_get(json, "url"))
        return FAIL(error, ERROR_BAD_REQUEST, "url: is missing; give it here, or in \"mqtt\"");
    if (!json_string_length(json_object_get(json, "client_id")))
        json_object_set_new(json, "client_id",
                            json_sprintf("hmtgw-spb-%s-%s", json_get_text(json, "group"),
                                         json_get_text(json, "node")));
    keys_fill(sparkplug_keys, json, sparkplug);
    if (json_equal(json_object_get(json, "client_id"), json_object_get(mqtt, "client_id")) &&
        json_equal(json_object_get(json, "url"), json_object_get(mqtt, "url")))
        return FAIL(error, ERROR_BAD_VALUE,
                    "client_id: \"mqtt\" has the same, so each would end the other's connection; "
                    "change one");
    return check_ids(json, error) && broker_config_finish(json, &sparkplug->connection, error);
}

bool sparkplug_config_read(struct config *config, void **settings, struct error *error)
{
    json_t *json = json_object_get(config->json, "sparkplug");
    if (!json)
        return true;
    *settings = xalloc(sizeof(struct sparkplug_config));
    return read_section(config, json, *settings, error) || FAIL_IN(error, "sparkplug");
}

void sparkplug_config_free(void *settings)
{
    struct sparkplug_config *sparkplug = settings;
    broker_config_destroy(&sparkplug->connection);
    free(sparkplug);
}
