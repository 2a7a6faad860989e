#include "cli/settings.h"

#include "base/file.h"
#include "base/json.h"
#include "cli/adapters.h"

#include <ctype.h>

const struct flag settings_flags[] = {
    {"config", "FILE", "The configuration; for one panel, the flags below do instead"},
    {"device", "DEVICE", "A serial port's path, tcp://host:port, or sim"},
    {"protocol", "NAME", "topway, dgus or ta"},
    {"baud", "RATE", "115200 by default"},
    {"framing", "NAME", "basic, length or crc"},
    {"header", "HEX", "On dgus, the two bytes that start a frame; 5AA5 by default"},
    {"id", "ID", "The panel's name in topics and routes; \"panel\" by default"},
    {"broker", "URL", "mqtt://host:port; without it, only HTTP is served"},
    {"listen", "ADDR:PORT", "For HTTP; 127.0.0.1:8080 by default"},
    {"state-dir", "FOLDER", "Where values and undelivered events are kept"},
    {"log-level", "LEVEL", "debug, info, warning or error"},
    {0},
};

/* Each is HMTGW_<NAME> in the environment, or a flag if there is one of that name. */
static const struct setting {
    const char *name, *section, *key;
    bool is_list;
} settings[] = {
    {"name", "", "name"},
    {"state-dir", "", "state_dir"},
    {"home-assistant", "", "home_assistant"},
    {"log-level", "log", "level"},
    {"log-format", "log", "format"},
    {"broker", "mqtt", "url", true},
    {"prefix", "mqtt", "prefix"},
    {"client-id", "mqtt", "client_id"},
    {"username", "mqtt", "username"},
    {"password", "mqtt", "password"},
    {"ca", "mqtt", "ca_file"},
    {"sparkplug-group", "sparkplug", "group"},
    {"sparkplug-node", "sparkplug", "node"},
    {"sparkplug-primary-host", "sparkplug", "primary_host"},
    {"sparkplug-aliases", "sparkplug", "aliases"},
    {"sparkplug-url", "sparkplug", "url", true},
    {"sparkplug-username", "sparkplug", "username"},
    {"sparkplug-password", "sparkplug", "password"},
    {"listen", "http", "listen"},
    {"token", "http", "token"},
    {"read-token", "http", "read_token"},
    {"allow-anonymous", "http", "allow_anonymous"},
    {"origins", "http", "origins", true},
    {"id", "panel", "id"},
    {"device", "panel", "device"},
    {"protocol", "panel", "protocol"},
    {"baud", "panel", "baud"},
    {"framing", "panel", "framing"},
    {"header", "panel", "header"},
    {"parity", "panel", "parity"},
    {"flow", "panel", "flow"},
    {"acks", "panel", "acks"},
    {"window", "panel", "window"},
    {"frame-gap-ms", "panel", "frame_gap_ms"},
    {"duplex", "panel", "duplex"},
    {"rs485", "panel", "rs485"},
    {"encoding", "panel", "encoding"},
    {"canary", "panel", "canary"},
    {"restore-page", "panel", "restore_page"},
    {"poll-touch", "panel", "poll_touch"},
    {"allow", "panel", "allow", true},
    {"project", "panel", "project"},
    {"project-details", "panel", "project_details"},
    {"variables", "panel", "variables"},
};

static bool look_up(const json_t *given, const char *name, char **value, struct error *error)
{
    const char *flag = json_get_text(given, name);
    if (flag) {
        *value = xstrdup(flag);
        return true;
    }
    char *variable = xformat("HMTGW_%s", name);
    for (char *at = variable; *at; at++)
        *at = (char)(*at == '-' ? '_' : toupper((unsigned char)*at));
    bool ok = config_environment(variable, value, error);
    free(variable);
    return ok;
}

static json_t *split_list(char *text)
{
    json_t *list = json_array();
    for (char *word; (word = strsep(&text, ","));)
        json_array_append_new(list, json_text(text_trim(word)));
    return list;
}

/* The object that a section's keys go into. The section without a name is the root itself. */
static json_t *section_of(json_t *root, const char *section)
{
    if (!*section)
        return root;
    if (!json_object_get(root, section))
        json_object_set_new(root, section, json_object());
    return json_object_get(root, section);
}

static bool add_setting(json_t *root, const json_t *given, const struct setting *setting,
                        struct error *error)
{
    char *value;
    if (!look_up(given, setting->name, &value, error))
        return false;
    if (value && *value) {
        json_t *json = setting->is_list ? split_list(value) : json_text(value);
        json_object_set_new(section_of(root, setting->section), setting->key, json);
    }
    free(value);
    return true;
}

static struct config *load_single_panel(const json_t *given, struct error *error)
{
    json_t *panel = json_pack("{ss}", "id", "panel");
    /* While the settings are added, the only entry of "panels" is also the section "panel". */
    json_t *root = json_pack("{sO s[o]}", "panel", panel, "panels", panel);
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(settings); i++)
        ok = add_setting(root, given, &settings[i], error);
    json_object_del(root, "panel");
    if (ok && !json_object_get(panel, "device"))
        ok = FAIL(error, ERROR_BAD_REQUEST,
                  "give --config FILE, or --device and --protocol "
                  "(also as HMTGW_DEVICE and HMTGW_PROTOCOL)");
    char *folder = path_folder(".");
    struct config *config = ok ? config_from_flags(root, folder, adapters, error) : NULL;
    free(folder);
    json_decref(root);
    return config;
}

struct config *settings_load(const json_t *given, struct error *error)
{
    const char *path = json_get_text(given, "config");
    if (path && json_object_size(given) > 1) {
        error_set(error, ERROR_BAD_REQUEST,
                  "--config goes alone; put the other settings in the file");
        return NULL;
    }
    if (!path && !json_object_size(given))
        path = secure_getenv("HMTGW_CONFIG");
    return path && *path ? config_from_file(path, adapters, error)
                         : load_single_panel(given, error);
}

json_t *settings_line(const json_t *given, const char *device, struct error *error)
{
    static const char *const sought[] = {"protocol", "framing", "baud", "header"};
    static const char *const wiring[] = {"parity", "flow", "duplex", "rs485"};
    json_t *entry = json_pack("{ss so}", "id", "panel", "device", json_text(device));
    for (size_t i = 0; i < COUNT_OF(sought); i++)
        json_object_set(entry, sought[i], json_object_get(given, sought[i]));
    for (size_t i = 0; i < COUNT_OF(wiring); i++) {
        if (!add_setting(entry, given, &(struct setting){wiring[i], "", wiring[i]}, error)) {
            json_decref(entry);
            return NULL;
        }
    }
    json_object_set(entry, "rs485", json_object_get(given, "rs485"));
    return entry;
}
