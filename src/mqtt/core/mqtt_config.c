#include "mqtt/core/mqtt_config.h"

#include "base/json.h"
#include "config/keys/topic.h"

static const struct key mqtt_keys[] = {
    {"url", KEY_OWN, "mqtt://host:port or mqtts://host:port, or a list to fail over",
     .required = true,
     .schema = "{\"type\": [\"string\", \"array\"], \"items\": {\"type\": \"string\"}}"},
    {"prefix", KEY_TEXT, "The start of every topic", "\"hmt\""},
    {"client_id", KEY_TEXT, "Names the session at the broker; hmtgw-<name> by default"},
    {"username", KEY_TEXT, "The user at the broker"},
    {"password", KEY_SECRET, "That user's password"},
    {"ca_file", KEY_PATH,
     "The authorities that may sign the broker's certificate; the system's by default"},
    {"cert_file", KEY_PATH, "A client certificate"},
    {"key_file", KEY_PATH, "Its key, unencrypted"},
    {"keepalive_s", KEY_INTEGER, "How soon a silent broker is noticed", DEFAULT_KEEPALIVE_S,
     .min = 5, .max = 3600},
    {"outbox", KEY_INTEGER, "How many events are kept while the broker is away", DEFAULT_OUTBOX,
     .min = 1, .max = 10000000},
    {"version", KEY_WORD, "The version of MQTT; auto tries 5 and then 3.1.1", DEFAULT_MQTT_VERSION,
     .words = WORDS("auto", "5", "3.1.1")},
    {"max_rate", KEY_INTEGER, "Publishes a second, all topics together; 0 for no limit",
     DEFAULT_MAX_RATE, .max = 1000000},
    {"alpn", KEY_TEXT, "The TLS application protocol, for brokers on port 443"},
    {"retain", KEY_FLAG, "false for a broker that has no retained messages and cannot say so",
     "true"},
    {"state", KEY_WORD, "names leaves out the address topic of a named variable", "\"all\"",
     .words = WORDS("all", "names")},
    {0},
};

const struct key mqtt_top_keys[] = {
    {"mqtt", KEY_OBJECT, "The broker; without it, only HTTP is served", .members = mqtt_keys},
    {"home_assistant", KEY_FLAG, "Announce each panel to Home Assistant", "false"},
    {0},
};

/* One machine may run a gateway for each of its panels, and each needs its own session. */
static json_t *default_client_id(const struct config *config)
{
    if (config->flag_panel)
        return json_sprintf("hmtgw-%s-%s", config->name, config->flag_panel);
    return json_sprintf("hmtgw-%s", config->name);
}

static bool read_section(const struct config *config, json_t *json, struct mqtt_config *mqtt,
                         struct error *error)
{
    if (!json_string_length(json_object_get(json, "client_id")))
        json_object_set_new(json, "client_id", default_client_id(config));
    if (!broker_config_read(json, &mqtt->connection, error))
        return false;
    mqtt->prefix = json_get_text(json, "prefix");
    mqtt->connection.retain = json_get_flag(json, "retain");
    mqtt->state_by_name_only = strcmp(json_get_text(json, "state"), "names") == 0;
    mqtt->home_assistant = json_get_flag(config->json, "home_assistant");
    if (!is_topic(mqtt->prefix) || mqtt->prefix[strlen(mqtt->prefix) - 1] == '/')
        return FAIL(error, ERROR_BAD_VALUE, "prefix: give a topic without '+', '#' or a final '/'");
    return true;
}

bool mqtt_config_read(struct config *config, void **settings, struct error *error)
{
    json_t *json = json_object_get(config->json, "mqtt");
    if (!json && json_get_flag(config->json, "home_assistant"))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "mqtt: is missing, and home_assistant needs a broker");
    if (!json)
        return true;
    *settings = xalloc(sizeof(struct mqtt_config));
    return read_section(config, json, *settings, error) || FAIL_IN(error, "mqtt");
}

void mqtt_config_free(void *settings)
{
    struct mqtt_config *mqtt = settings;
    broker_config_destroy(&mqtt->connection);
    free(mqtt);
}
