#include "mqtt/core/mqtt_config.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "mqtt/core/topics.h"

#define IN_MQTT(member) INTO(struct mqtt_config, member)

#define RELOAD_RECONNECTS "The gateway reconnects to the broker."

static const struct key mqtt_keys[] = {
    {"url", KEY_OWN,
     "mqtt://host:port or mqtts://host:port, or a list to fail over. The second form [uses "
     "TLS](../how-to/brokers.md), and the usual ports 1883 and 8883 may be left out. The brokers "
     "of a list are tried in turn. `tcp://` and a bare host mean `mqtt://`; `ssl://` and `tls://` "
     "mean `mqtts://`.",
     .required = true,
     .schema = "{\"type\": [\"string\", \"array\"], \"items\": {\"type\": \"string\"}}",
     .environment = "HMTGW_BROKER", .takes_list = true,
     .flag = {"broker", "URL", "mqtt://host:port; without it, only HTTP is served"},
     .example = "\"mqtts://broker.example.org:8883\""},
    {"prefix", KEY_TEXT,
     "The start of each of the gateway's own topics. It may have several levels.", "\"hmt\"",
     IN_MQTT(prefix), .environment = "HMTGW_PREFIX", .example = "\"plant/hmt\""},
    {"client_id", KEY_TEXT,
     "The name of the gateway's session at the broker. Set it if the broker demands a certain one. "
     "By default it is `hmtgw-<name>`, and without a configuration file the panel's id is added to "
     "that.",
     IN_MQTT(connection.client_id), .environment = "HMTGW_CLIENT_ID", .example = "\"edge1\""},
    {"username", KEY_TEXT, "The user with which the gateway logs in at the broker.",
     IN_MQTT(connection.username), .environment = "HMTGW_USERNAME", .example = "\"edge1\""},
    {"password", KEY_SECRET, "That user's password.", IN_MQTT(connection.password),
     .environment = "HMTGW_PASSWORD", .example = "\"${MQTT_PASSWORD}\""},
    {"ca_file", KEY_PATH,
     "A PEM file with the authorities that may sign the broker's certificate. Set it for a private "
     "authority. By default they are the system's.",
     IN_MQTT(connection.ca_file), .environment = "HMTGW_CA", .example = "\"ca.crt\""},
    {"cert_file", KEY_PATH,
     "A PEM file with the gateway's own certificate, for a broker that asks for one.",
     IN_MQTT(connection.cert_file), .example = "\"edge1.crt\""},
    {"key_file", KEY_PATH, "A PEM file with the key of that certificate, without a passphrase.",
     IN_MQTT(connection.key_file), .example = "\"edge1.key\""},
    {"keepalive_s", KEY_INTEGER,
     "The MQTT keep-alive. A shorter one notices a dead connection sooner, and a longer one saves "
     "traffic.",
     DEFAULT_KEEPALIVE_S, .min = 5, .max = 3600, IN_MQTT(connection.keepalive_s), .example = "30"},
    {"outbox", KEY_INTEGER,
     "How many events are kept while the broker is away or refuses them. Beyond that, the oldest "
     "are dropped.",
     DEFAULT_OUTBOX, .min = 1, .max = 10000000, IN_MQTT(connection.outbox), .example = "1000000"},
    {"version", KEY_WORD, "The version of MQTT. `auto` tries 5 first, and then 3.1.1.",
     DEFAULT_MQTT_VERSION, .words = MQTT_VERSION_WORDS, IN_MQTT(connection.version),
     .example = "\"3.1.1\""},
    {"max_rate", KEY_INTEGER,
     "The most messages that the gateway publishes in a second, on all topics together. Set it a "
     "little below a cloud broker's limit; 0 means no limit. Target messages, status and results "
     "go "
     "first, then events, and then the newest state.",
     DEFAULT_MAX_RATE, .max = 1000000, IN_MQTT(connection.max_rate), .example = "90"},
    {"alpn", KEY_TEXT,
     "The application protocol to ask for in the TLS handshake. Some brokers need it on port 443.",
     IN_MQTT(connection.alpn), .example = "\"x-amzn-mqtt-ca\""},
    {"retain", KEY_FLAG,
     "Whether the gateway retains its status and state. Set `false` for a broker that has no "
     "retained messages and does not say so.",
     "true", IN_MQTT(connection.retain), .example = "false"},
    {"state", KEY_WORD,
     "With `all`, a named variable has two state topics: one by name and one by address. `names` "
     "leaves the second out, which halves the messages. What is already retained there stays until "
     "you clear it.",
     "\"all\"", .words = WORDS("all", "names"), IN_MQTT(state_by_name_only),
     .example = "\"names\""},
    {0},
};

static const struct key home_assistant_keys[] = {
    {"discovery_prefix", KEY_TEXT,
     "The start of the discovery topics. Set it if you have changed it in Home Assistant.",
     "\"" USUAL_DISCOVERY_PREFIX "\"", .example = "\"ha\""},
    {0},
};

const struct key mqtt_top_keys[] = {
    {"mqtt", KEY_OBJECT,
     "The broker for [the gateway's topics](mqtt.md), and for all sources and targets that have a "
     "`topic`. By default there is none, and those topics are not served.",
     .members = mqtt_keys, .example = "{\"url\": \"mqtt://127.0.0.1:1883\"}",
     .reload = RELOAD_RECONNECTS},
    {"home_assistant", KEY_OBJECT,
     "Makes the panels [appear in Home Assistant](../how-to/home-assistant.md). It needs `mqtt`.",
     "false", .members = home_assistant_keys, .or_flag = true,
     .environment = "HMTGW_HOME_ASSISTANT", .example = "true", .reload = RELOAD_RECONNECTS},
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
