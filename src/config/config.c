#include "config/config.h"

#include "base/file.h"
#include "base/json.h"
#include "config/broker_config.h"
#include "config/keys.h"
#include "config/origin.h"
#include "config/panel_config.h"
#include "config/source_text.h"
#include "config/topic.h"

#include <stdio.h>
#include <unistd.h>

enum { FILE_LIMIT = 16 << 20, PANEL_LIMIT = 1000 };

static bool read_identity(struct config *config, struct error *error)
{
    char host[65] = "hmtgw";
    const char *state_dir = secure_getenv("HMTGW_STATE_DIR");
    const json_t *store = json_object_get(config->json, "store");
    const json_t *log = json_object_get(config->json, "log");
    if (!json_object_get(config->json, "name")) {
        gethostname(host, sizeof host - 1);
        json_object_set_new(config->json, "name", json_text(host));
    }
    if (!json_object_get(config->json, "state_dir") && state_dir && *state_dir)
        json_object_set_new(config->json, "state_dir", json_text(state_dir));
    config->name = json_get_text(config->json, "name");
    config->state_dir = json_get_text(config->json, "state_dir");
    config->save_every_s = (unsigned)json_get_integer(store, "save_every_s");
    config->log_as_json = strcmp(json_get_text(log, "format"), "json") == 0;
    log_expect_format(config->log_as_json);
    while (strcmp(log_level_names[config->log_level], json_get_text(log, "level")) != 0)
        config->log_level++;
    if (is_topic_level(config->name))
        return true;
    return FAIL(error, ERROR_BAD_VALUE,
                "name: use 1 to 64 bytes, without '/', '+', '#' or control characters");
}

static bool check_access(const struct http_config *http, struct error *error)
{
    for (size_t i = 0; i < json_array_size(http->origins); i++) {
        const char *text = json_string_value(json_array_get(http->origins, i));
        struct origin origin;
        if (text_is_one_of(text, "* file://"))
            continue;
        if (!origin_parse(text, &origin, error))
            return FAIL_IN(error, "origins: \"%.60s\"", text);
        /* Not refused, since apps have schemes of their own, such as capacitor://localhost. */
        if (!text_is_one_of(origin.scheme, "http https"))
            log_warning("config",
                        "http.origins: \"%.60s\" matches no web page; unless it is an app's, "
                        "start it with http:// or https://",
                        text);
    }
    if (http->read_token && (!http->token || strcmp(http->token, http->read_token) == 0))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "read_token needs a \"token\" beside it, and a different one");
    if (http->token || http->allow_anonymous || host_is_loopback(http->listen.host))
        return true;
    return FAIL(error, ERROR_FORBIDDEN,
                "listening on %s would let anyone on the network work the panels; set a "
                "\"token\", or \"allow_anonymous\": true",
                http->listen.host);
}

static void warn_if_short(const char *key, const char *token)
{
    enum { SAFE_LENGTH = 16 };
    if (token && strlen(token) < SAFE_LENGTH)
        log_warning("config",
                    "http.%s is so short that it may be guessed; give it %d characters or more, "
                    "such as from `openssl rand -hex 24`",
                    key, SAFE_LENGTH);
}

static bool read_http(struct config *config, const char *folder, struct error *error)
{
    json_t *given = json_object_get(config->json, "http");
    if (json_is_false(given))
        return true;
    json_t *defaults = json_object();
    json_t *json = keys_resolve(http_keys, NULL, given ? given : defaults, "http", folder, error);
    json_decref(defaults);
    if (!json)
        return false;
    config->http = (struct http_config){
        .json = json,
        .implied = !given && (config->mqtt.json || config->sparkplug.connection.json),
        .token = json_get_text(json, "token"),
        .read_token = json_get_text(json, "read_token"),
        .allow_anonymous = json_get_flag(json, "allow_anonymous"),
        .origins = json_object_get(json, "origins"),
        .cert_file = json_get_text(json, "cert_file"),
        .key_file = json_get_text(json, "key_file"),
        .idle_timeout_s = (unsigned)json_get_integer(json, "idle_timeout_s"),
    };
    json_object_set_new(config->json, "http", json);
    if (!endpoint_parse(json_get_text(json, "listen"), 0, &config->http.listen, error))
        return FAIL_IN(error, "http.listen");
    if (!check_access(&config->http, error) || !certificate_check(json, error))
        return FAIL_IN(error, "http");
    warn_if_short("token", config->http.token);
    warn_if_short("read_token", config->http.read_token);
    return true;
}

static bool check_distinct(const struct config *config, size_t index, struct error *error)
{
    const struct panel_spec *spec = config->panels[index];
    for (size_t i = 0; i < index; i++) {
        if (strcmp(config->panels[i]->id, spec->id) == 0)
            return FAIL(error, ERROR_BAD_VALUE,
                        "panels[%zu]: the id \"%s\" is already used by panels[%zu]; rename one",
                        index, spec->id, i);
        if (!spec->simulated && strcmp(config->panels[i]->link.device, spec->link.device) == 0)
            return FAIL(error, ERROR_BAD_VALUE,
                        "panels[%zu]: the device %s is already used by panels[%zu]; each panel "
                        "needs its own",
                        index, spec->link.device, i);
    }
    return true;
}

static bool read_panels(struct config *config, const char *folder, struct error *error)
{
    json_t *list = json_object_get(config->json, "panels");
    if (!json_is_array(list) || json_array_size(list) > PANEL_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE, "panels: expected a list of up to %d panels",
                    PANEL_LIMIT);
    config->panels = xalloc(json_array_size(list) * sizeof(struct panel_spec *));
    for (size_t i = 0; i < json_array_size(list); i++) {
        char where[32];
        snprintf(where, sizeof where, "panels[%zu]", i);
        config->panels[i] = panel_config_read(json_array_get(list, i), where, folder, error);
        if (!config->panels[i])
            return false;
        config->panel_count++;
        json_array_set(list, i, config->panels[i]->json);
        if (!check_distinct(config, i, error))
            return false;
    }
    return true;
}

static bool read_sections(struct config *config, const char *folder, struct error *error)
{
    if (!read_identity(config, error))
        return false;
    if (!mqtt_config_read(config, error))
        return FAIL_IN(error, "mqtt");
    if (!sparkplug_config_read(config, error))
        return FAIL_IN(error, "sparkplug");
    return read_http(config, folder, error) && read_panels(config, folder, error);
}

struct config *config_from_json(const json_t *given, const char *folder, struct error *error)
{
    struct config *config = xalloc(sizeof *config);
    config->json = keys_resolve(top_keys, NULL, given, "", folder, error);
    if (config->json && read_sections(config, folder, error))
        return config;
    config_free(config);
    return NULL;
}

struct config *config_from_bytes(const struct buffer *bytes, const char *folder,
                                 struct error *error)
{
    json_t *given = source_text_parse(bytes, error);
    struct config *config = given ? config_from_json(given, folder, error) : NULL;
    json_decref(given);
    return config;
}

struct config *config_from_file(const char *path, struct error *error)
{
    struct buffer bytes = {0};
    struct config *config = NULL;
    if (file_read(path, FILE_LIMIT, &bytes, error)) {
        char *folder = path_folder(path);
        config = config_from_bytes(&bytes, folder, error);
        if (!config)
            error_wrap(error, "%s", path);
        free(folder);
    }
    buffer_free(&bytes);
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->panel_count; i++)
        spec_free(config->panels[i]);
    free(config->panels);
    json_decref(config->json);
    free(config);
}

static void hide_secrets(const struct key *keys, json_t *section)
{
    for (; keys->name; keys++)
        if (keys->kind == KEY_SECRET && json_object_get(section, keys->name))
            json_object_set_new(section, keys->name, json_sprintf("(hidden %s)", keys->name));
}

json_t *config_to_json(const struct config *config)
{
    json_t *json = json_deep_copy(config->json);
    hide_secrets(mqtt_keys, json_object_get(json, "mqtt"));
    hide_secrets(sparkplug_keys, json_object_get(json, "sparkplug"));
    hide_secrets(http_keys, json_object_get(json, "http"));
    return json;
}
