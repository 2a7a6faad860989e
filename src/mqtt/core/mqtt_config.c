#include "mqtt/core/mqtt_config.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "mqtt/core/topics.h"

#define IN_MQTT(member) INTO(struct mqtt_config, member)

static const struct key mqtt_keys[] = {
    {"url", KEY_OWN,
     "mqtt://host:port or mqtts://host:port, or a list to fail over. The brokers of a list are "
     "tried in turn. `tcp://` and a bare host mean `mqtt://`; `ssl://` and `tls://` mean "
     "`mqtts://`.",
     .required = true,
     .schema = "{\"type\": [\"string\", \"array\"], \"items\": {\"type\": \"string\"}}",
     .environment = "HMTGW_BROKER", .takes_list = true,
     .flag = {"broker", "URL", "mqtt://host:port; without it, only HTTP is served"}},
    {"prefix", KEY_TEXT, "The start of every topic.", "\"hmt\"", IN_MQTT(prefix),
     .environment = "HMTGW_PREFIX"},
    {"client_id", KEY_TEXT,
     "Names the session at the broker. By default it is `hmtgw-<name>`. With flags instead of a "
     "file, the panel's id is added to that.",
     IN_MQTT(connection.client_id), .environment = "HMTGW_CLIENT_ID"},
    {"username", KEY_TEXT, "The user at the broker.", IN_MQTT(connection.username),
     .environment = "HMTGW_USERNAME"},
    {"password", KEY_SECRET, "That user's password.", IN_MQTT(connection.password),
     .environment = "HMTGW_PASSWORD"},
    {"ca_file", KEY_PATH,
     "The authorities that may sign the broker's certificate. By default they are the system's.",
     IN_MQTT(connection.ca_file), .environment = "HMTGW_CA"},
    {"cert_file", KEY_PATH, "A client certificate.", IN_MQTT(connection.cert_file)},
    {"key_file", KEY_PATH, "The certificate's key, unencrypted.", IN_MQTT(connection.key_file)},
    {"keepalive_s", KEY_INTEGER, "How soon a silent broker is noticed.", DEFAULT_KEEPALIVE_S,
     .min = 5, .max = 3600, IN_MQTT(connection.keepalive_s)},
    {"outbox", KEY_INTEGER, "How many events wait for a broker that is away or refuses them.",
     DEFAULT_OUTBOX, .min = 1, .max = 10000000, IN_MQTT(connection.outbox)},
    {"version", KEY_WORD,
     "The version of MQTT. `auto` tries 5 for each connection, and then 3.1.1.",
     DEFAULT_MQTT_VERSION, .words = MQTT_VERSION_WORDS, IN_MQTT(connection.version)},
    {"max_rate", KEY_INTEGER,
     "The most messages that are published in a second, on all topics together; 0 sets no limit. "
     "Target messages, status and results go first, then events, and then the newest state.",
     DEFAULT_MAX_RATE, .max = 1000000, IN_MQTT(connection.max_rate)},
    {"alpn", KEY_TEXT, "The TLS application protocol, for brokers on port 443.",
     IN_MQTT(connection.alpn)},
    {"retain", KEY_FLAG,
     "Use `false` for a broker that has no retained messages and cannot say so.", "true",
     IN_MQTT(connection.retain)},
    {"state", KEY_WORD,
     "`names` leaves out the address topic of a named variable. What is retained there from before "
     "stays until you clear it.",
     "\"all\"", .words = WORDS("all", "names"), IN_MQTT(state_by_name_only)},
    {0},
};

static const struct key home_assistant_keys[] = {
    {"discovery_prefix", KEY_TEXT, "The discovery prefix that Home Assistant is set to.",
     "\"" USUAL_DISCOVERY_PREFIX "\""},
    {0},
};

const struct key mqtt_top_keys[] = {
    {"mqtt", KEY_OBJECT,
     "The broker for the gateway's own topics. Without it, those topics are not served.",
     .members = mqtt_keys},
    {"home_assistant", KEY_OBJECT,
     "[Announces the panels](../how-to/home-assistant.md) to Home Assistant.", "false",
     .members = home_assistant_keys, .or_flag = true, .environment = "HMTGW_HOME_ASSISTANT"},
    {0},
};

/* A machine may run one gateway for each of its panels, from flags. They all have the host's name,
 * but each needs its own session, so the panel's id is added. */
static json_t *default_client_id(const struct config *config)
{
    if (config->flag_panel)
        return json_sprintf("hmtgw-%s-%s", config->name, config->flag_panel);
    return json_sprintf("hmtgw-%s", config->name);
}

static bool is_prefix(const char *text)
{
    return is_topic(text) && text[strlen(text) - 1] != '/';
}

static bool read_home_assistant(const struct config *config, struct mqtt_config *mqtt,
                                struct error *error)
{
    json_t *json =
        keys_resolve_switch(home_assistant_keys, json_object_get(config->json, "home_assistant"));
    if (!json)
        return true;
    mqtt->discovery_prefix = xstrdup(json_get_text(json, "discovery_prefix"));
    json_decref(json);
    return is_prefix(mqtt->discovery_prefix) ||
           FAIL(error, ERROR_BAD_VALUE,
                "home_assistant.discovery_prefix: give a topic without '+', '#' or a final '/'");
}

static bool read_section(const struct config *config, json_t *json, struct mqtt_config *mqtt,
                         struct error *error)
{
    if (!json_string_length(json_object_get(json, "client_id")))
        json_object_set_new(json, "client_id", default_client_id(config));
    keys_fill(mqtt_top_keys, config->json, mqtt);
    if (!broker_config_finish(json, &mqtt->connection, error))
        return false;
    if (!is_prefix(mqtt->prefix))
        return FAIL(error, ERROR_BAD_VALUE, "prefix: give a topic without '+', '#' or a final '/'");
    return true;
}

bool mqtt_config_read(struct config *config, void **settings, struct error *error)
{
    json_t *json = json_object_get(config->json, "mqtt");
    if (!json && !json_is_false(json_object_get(config->json, "home_assistant")))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "mqtt: is missing, and home_assistant needs a broker");
    if (!json)
        return true;
    *settings = xalloc(sizeof(struct mqtt_config));
    if (!read_section(config, json, *settings, error))
        return FAIL_IN(error, "mqtt");
    return read_home_assistant(config, *settings, error);
}

void mqtt_config_free(void *settings)
{
    struct mqtt_config *mqtt = settings;
    broker_config_destroy(&mqtt->connection);
    free(mqtt->discovery_prefix);
    free(mqtt);
}
