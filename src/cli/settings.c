#include "cli/settings.h"

#include "base/file.h"
#include "base/json.h"
#include "cli/adapters.h"
#include "config/top_keys.h"

/* A key that the environment or a flag can give. */
struct setting {
    const char *section; /* the object that the key is in; "" for the top level */
    const struct key *key;
};

struct settings {
    struct setting *list;
    size_t count;
};

static void collect(struct settings *settings, const char *section, const struct key *keys)
{
    for (const struct key *key = keys; key->name; key++) {
        if (key->members)
            collect(settings, key->name, key->members);
        if (!key->environment)
            continue;
        settings->list = xgrow(settings->list, settings->count, sizeof *settings->list);
        settings->list[settings->count++] = (struct setting){section, key};
    }
}

/* In the order of the flags in the help. The caller frees the list. */
static struct settings all_settings(void)
{
    struct settings settings = {0};
    collect(&settings, "panel", panel_keys);
    for (size_t i = 0; adapters[i]; i++)
        collect(&settings, "", adapters[i]->keys);
    collect(&settings, "", gateway_keys);
    return settings;
}

struct flag *settings_flags(void)
{
    struct settings settings = all_settings();
    struct flag *flags = xalloc((settings.count + 2) * sizeof *flags);
    size_t count = 0;
    flags[count++] = (struct flag){"config", "FILE",
                                   "The configuration; for one panel, the flags below do instead"};
    for (size_t i = 0; i < settings.count; i++)
        if (settings.list[i].key->flag.name)
            flags[count++] = settings.list[i].key->flag;
    free(settings.list);
    return flags;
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

/* Adds the key with the text of its flag, or else with that of its environment variable. An empty
 * text counts as none. */
static bool add_setting(json_t *root, const struct setting *setting, const char *flag_text,
                        struct error *error)
{
    const struct key *key = setting->key;
    char *value = flag_text ? xstrdup(flag_text) : NULL;
    if (!value && !config_environment(key->environment, &value, error))
        return false;
    if (value && *value) {
        bool is_list = key->takes_list || key->kind == KEY_WORDS;
        json_object_set_new(section_of(root, setting->section), key->name,
                            is_list ? split_list(value) : json_text(value));
    }
    free(value);
    return true;
}

static bool add_settings(json_t *root, const json_t *given, struct error *error)
{
    struct settings settings = all_settings();
    bool ok = true;
    for (size_t i = 0; ok && i < settings.count; i++) {
        const char *flag = settings.list[i].key->flag.name;
        ok = add_setting(root, &settings.list[i], flag ? json_get_text(given, flag) : NULL, error);
    }
    free(settings.list);
    return ok;
}

/* The configuration of one panel that flags and the environment describe, or NULL with an error. */
static json_t *gather_single_panel(const json_t *given, struct error *error)
{
    json_t *panel = json_pack("{ss}", "id", "panel");
    /* While the settings are added, the only entry of "panels" is also the section "panel". */
    json_t *root = json_pack("{sO s[o]}", "panel", panel, "panels", panel);
    bool ok = add_settings(root, given, error);
    json_object_del(root, "panel");
    if (json_object_get(given, "project"))
        json_object_update_missing_new(
            panel, json_pack("{ss sb}", "device", "sim", "project_details", true));
    if (ok && !json_object_get(panel, "device"))
        ok = FAIL(error, ERROR_BAD_REQUEST,
                  "give --config FILE, --project PATH, or --device and --protocol "
                  "(also as HMTGW_DEVICE and HMTGW_PROTOCOL)");
    if (!ok)
        json_replace(&root, NULL);
    return root;
}

static json_t *only_panel(const json_t *root)
{
    return json_array_get(json_object_get(root, "panels"), 0);
}

/* NULL if flags or the environment describe the panel. */
static const char *path_of_file(const json_t *given)
{
    const char *path =
        json_object_size(given) ? json_get_text(given, "config") : secure_getenv("HMTGW_CONFIG");
    return path && *path ? path : NULL;
}

struct config *settings_load(const json_t *given, json_t *probed, struct error *error)
{
    if (json_object_get(given, "config") && json_object_size(given) > 1) {
        error_set(error, ERROR_BAD_REQUEST,
                  "--config goes alone; put the other settings in the file");
        return NULL;
    }
    if (path_of_file(given))
        return config_from_file(path_of_file(given), adapters, error);
    json_t *root = gather_single_panel(given, error);
    if (!root)
        return NULL;
    json_object_update_missing(only_panel(root), probed);
    char *folder = path_folder(".");
    struct config *config = config_from_flags(root, folder, adapters, error);
    free(folder);
    json_decref(root);
    return config;
}

json_t *settings_to_probe(const json_t *given)
{
    static const char *const line_keys[] = {"id",     "device", "framing", "baud", "header",
                                            "parity", "flow",   "duplex",  "rs485"};
    struct error reported_later;
    json_t *root = path_of_file(given) ? NULL : gather_single_panel(given, &reported_later);
    const json_t *panel = only_panel(root);
    bool is_unknown = panel && !json_object_get(panel, "protocol") &&
                      !json_object_get(panel, "project") &&
                      strcmp(json_get_text(panel, "device"), "sim") != 0;
    json_t *entry = is_unknown ? json_object() : NULL;
    for (size_t i = 0; entry && i < COUNT_OF(line_keys); i++)
        json_object_set(entry, line_keys[i], json_object_get(panel, line_keys[i]));
    json_decref(root);
    return entry;
}

json_t *settings_line(const json_t *given, const char *device, struct error *error)
{
    static const char *const sought[] = {"protocol", "framing", "baud", "header"};
    static const char *const wiring[] = {"parity", "flow", "duplex", "rs485"};
    json_t *entry = json_pack("{ss so}", "id", "panel", "device", json_text(device));
    for (size_t i = 0; i < COUNT_OF(sought); i++)
        json_object_set(entry, sought[i], json_object_get(given, sought[i]));
    for (size_t i = 0; i < COUNT_OF(wiring); i++) {
        const struct setting setting = {"", keys_find(panel_keys, wiring[i])};
        if (!add_setting(entry, &setting, json_get_text(given, wiring[i]), error)) {
            json_decref(entry);
            return NULL;
        }
    }
    json_object_set(entry, "rs485", json_object_get(given, "rs485"));
    return entry;
}
