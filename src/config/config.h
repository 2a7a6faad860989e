/* The configuration, checked and resolved. Strings point into its JSON. */
#pragma once

#include "base/log.h"
#include "base/net.h"
#include "engine/spec.h"

enum { BROKER_LIMIT = 16 };

struct broker {
    const char *url;
    struct endpoint endpoint;
    bool tls;
};

enum mqtt_version { MQTT_VERSION_AUTO, MQTT_VERSION_5, MQTT_VERSION_311 };

struct mqtt_config {
    json_t *json; /* NULL without MQTT */
    struct broker brokers[BROKER_LIMIT];
    size_t broker_count;
    const char *prefix, *client_id, *username, *password;
    const char *ca_file, *cert_file, *key_file, *alpn;
    int keepalive_s;
    size_t outbox;
    enum mqtt_version version;
    unsigned max_rate; /* 0 for no limit */
    bool retain;
    bool state_by_name_only;
    bool home_assistant;
};

struct sparkplug_config {
    struct mqtt_config connection; /* its JSON is NULL without Sparkplug */
    const char *group, *node;
    const char *primary_host; /* or NULL */
    bool aliases;
};

struct http_config {
    json_t *json; /* NULL without HTTP */
    struct endpoint listen;
    bool implied; /* nobody asked for it, so a busy port is no reason to stop */
    const char *token, *read_token;
    bool allow_anonymous;
    const json_t *origins;
    const char *cert_file, *key_file;
    unsigned idle_timeout_s;
};

struct config {
    json_t *json;
    const char *name;
    const char *state_dir; /* NULL: nothing is kept */
    unsigned save_every_s;
    enum log_level log_level;
    bool log_as_json;
    struct mqtt_config mqtt;
    struct sparkplug_config sparkplug;
    struct http_config http;
    struct panel_spec **panels;
    size_t panel_count; /* whoever takes the specs sets this to 0 */
};

/* Errors name the file, the key and the remedy. */
struct config *config_from_file(const char *path, struct error *error);
/* Relative paths start at `folder`. */
struct config *config_from_bytes(const struct buffer *bytes, const char *folder,
                                 struct error *error);
struct config *config_from_json(const json_t *given, const char *folder, struct error *error);
void config_free(struct config *config);
/* With its secrets hidden. */
json_t *config_to_json(const struct config *config);
json_t *config_schema(void);

/* The variable `name`, or else the contents of the file that `name`_FILE names. The caller frees
 * `*value`, which is NULL if neither is set. */
bool config_environment(const char *name, char **value, struct error *error);
