/* What the sections "mqtt" and "sparkplug" have in common: which brokers, and how to connect. */
#pragma once

#include "base/net.h"

#include <jansson.h>

enum { BROKER_LIMIT = 16 };

struct broker {
    const char *url;
    struct endpoint endpoint;
    bool tls;
};

enum mqtt_version { MQTT_VERSION_AUTO, MQTT_VERSION_5, MQTT_VERSION_311 };
/* The words of the key "version", in the same order. */
#define MQTT_VERSION_WORDS WORDS("auto", "5", "3.1.1")

/* Strings point into the JSON. */
struct broker_config {
    json_t *json;
    struct broker brokers[BROKER_LIMIT];
    size_t broker_count;
    const char *client_id, *username, *password;
    const char *ca_file, *cert_file, *key_file, *alpn;
    int keepalive_s;
    size_t outbox;
    enum mqtt_version version;
    unsigned max_rate; /* 0 for no limit */
    bool retain;
};

/* The defaults of the keys that both sections have, as JSON. */
#define DEFAULT_MQTT_VERSION "\"auto\""
#define DEFAULT_KEEPALIVE_S "10"
#define DEFAULT_MAX_RATE "0"
#define DEFAULT_OUTBOX "100000"

/* Call this once keys_fill() has filled `config` from the section. It reads "url", and checks the
 * keys against each other. It takes a reference to the section, even if it fails. */
bool broker_config_finish(json_t *section, struct broker_config *config, struct error *error);
void broker_config_destroy(struct broker_config *config);
/* Whether any of the brokers in a section's "url" has TLS. */
bool broker_url_has_tls(const json_t *url);
