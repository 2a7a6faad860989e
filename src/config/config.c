/* Turns what a user has written into settings that the rest of the program can trust.
 *
 * People write the configuration by hand, and a reload must not harm a running gateway. So all of
 * it is read and checked before anything starts, and each error names its place and a remedy.
 *
 *     file -> source_text.c --+                     +-> the gateway's own keys -> struct config
 *                             +-> keys_resolve() ---+-> each adapter's read()  -> its settings
 *     flags, environment -----+                     +-> panel/, for each panel -> its spec
 *
 * The JSON is completed along the way, with defaults, resolved paths and the usual spellings. It
 * stays alive, because the structs borrow their strings from it. It is also what `hmtgw check`
 * prints, and what a reload compares to find the parts that have changed.
 *
 * For example, take {"mqtt": {"url": "${BROKER}"}, "panels": [...]}. source_text.c puts in the
 * value of BROKER. keys_resolve() refuses unknown keys, and adds defaults such as "prefix": "hmt".
 * The MQTT adapter adds a client id and parses the URL. Last, each entry of "panels" becomes a
 * `struct panel_spec`.
 *
 * keys/ has the tables of keys and explains how to add one; top_keys.c has those of the top level.
 * csv/ reads variables from a spreadsheet, schema.c writes the JSON Schema, and review.c finds what
 * is valid but cannot work. */
#include "config/config.h"

#include "base/file.h"
#include "base/json.h"
#include "config/keys/topic.h"
#include "config/panel/panel_config.h"
#include "config/source_text.h"
#include "config/top_keys.h"
#include "value/url.h"

#include <stdio.h>
#include <unistd.h>

enum { FILE_LIMIT = 16 << 20, PANEL_LIMIT = 1000 };

static bool read_identity(struct config *config, struct error *error)
{
    char host[65] = "hmtgw";
    const char *state_dir = secure_getenv("HMTGW_STATE_DIR");
    if (!json_object_get(config->json, "name")) {
        gethostname(host, sizeof host - 1);
        json_object_set_new(config->json, "name", json_text(host));
    }
    if (!json_object_get(config->json, "state_dir") && state_dir && *state_dir)
        json_object_set_new(config->json, "state_dir", json_text(state_dir));
    keys_fill(gateway_keys, config->json, config);
    json_t *journal = keys_resolve_switch(journal_keys, json_object_get(config->json, "journal"));
    keys_fill(journal_keys, journal, config);
    json_decref(journal);
    log_expect_format(config->log_as_json);
    if (is_topic_level(config->name))
        return true;
    return FAIL(error, ERROR_BAD_VALUE,
                "name: use 1 to 64 bytes, without '/', '+', '#' or control characters");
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

static bool read_adapters(struct config *config, bool has_panels, struct error *error)
{
    for (size_t i = 0; config->adapters[i]; i++) {
        const struct adapter *adapter = config->adapters[i];
        void **settings = &config->settings[i];
        if (adapter->reads_panels == has_panels && !adapter->read(config, settings, error))
            return false;
        if (has_panels && *settings && adapter->check_panels &&
            !adapter->check_panels(config, *settings, error))
            return false;
    }
    return true;
}

static bool read_sections(struct config *config, struct error *error)
{
    return read_identity(config, error) && read_adapters(config, false, error) &&
           read_panels(config, config->folder, error) && read_adapters(config, true, error);
}

/* `blank` has only its members `adapters`, `folder` and `flag_panel` set. */
static struct config *from_json(const json_t *given, const struct config *blank,
                                struct error *error)
{
    struct config *config = xmemdup(blank, sizeof *blank);
    struct key *keys = top_keys_of(config->adapters);
    config->json = keys_resolve(keys, NULL, given, "", config->folder, error);
    free(keys);
    if (config->json && read_sections(config, error))
        return config;
    config_free(config);
    return NULL;
}

struct config *config_from_flags(const json_t *given, const char *folder,
                                 const struct adapter *const *adapters, struct error *error)
{
    const char *id = json_get_text(json_array_get(json_object_get(given, "panels"), 0), "id");
    return from_json(
        given, &(struct config){.adapters = adapters, .folder = folder, .flag_panel = id}, error);
}

struct config *config_from_bytes(const struct buffer *bytes, const char *folder,
                                 const struct adapter *const *adapters, struct error *error)
{
    json_t *given = source_text_parse(bytes, error);
    const struct config blank = {.adapters = adapters, .folder = folder};
    struct config *config = given ? from_json(given, &blank, error) : NULL;
    json_decref(given);
    return config;
}

struct config *config_from_file(const char *path, const struct adapter *const *adapters,
                                struct error *error)
{
    struct buffer bytes = {0};
    struct config *config = NULL;
    if (file_read(path, FILE_LIMIT, &bytes, error)) {
        char *folder = path_folder(path);
        config = config_from_bytes(&bytes, folder, adapters, error);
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
    for (size_t i = 0; config->adapters[i]; i++)
        if (config->settings[i])
            config->adapters[i]->free_settings(config->settings[i]);
    free(config->panels);
    json_decref(config->json);
    free(config);
}

static void hide_secrets(const struct key *keys, json_t *section)
{
    for (; keys->name; keys++) {
        json_t *value = json_object_get(section, keys->name);
        if (value && keys->kind == KEY_SECRET)
            json_object_set_new(section, keys->name, json_sprintf("(hidden %s)", keys->name));
        else if (value && keys->members)
            hide_secrets(keys->members, value);
        /* Many receivers of webhooks have their key in the path. */
        for (size_t i = 0; keys->members && i < json_array_size(value); i++)
            url_hide(json_array_get(value, i), true);
    }
}

json_t *config_to_json(const struct config *config)
{
    json_t *json = json_deep_copy(config->json);
    for (size_t i = 0; config->adapters[i]; i++)
        hide_secrets(config->adapters[i]->keys, json);
    url_hide_in_bindings(json_object_get(json, "panels"));
    return json;
}

const void *config_settings(const struct config *config, const struct adapter *adapter)
{
    for (size_t i = 0; config->adapters[i]; i++)
        if (config->adapters[i] == adapter)
            return config->settings[i];
    return NULL;
}

void *config_take_settings(struct config *config, size_t index)
{
    void *settings = config->settings[index];
    config->settings[index] = NULL;
    return settings;
}

bool config_check_files(const struct config *config, struct error *error)
{
    for (size_t i = 0; config->adapters[i]; i++) {
        const struct adapter *adapter = config->adapters[i];
        if (config->settings[i] && adapter->check_files &&
            !adapter->check_files(config->settings[i], error))
            return false;
    }
    return true;
}

bool config_has_same_keys(const struct config *a, const struct config *b, const struct key *keys)
{
    for (; keys->name; keys++) {
        const json_t *left = json_object_get(a->json, keys->name);
        const json_t *right = json_object_get(b->json, keys->name);
        if (left != right && !json_equal(left, right))
            return false;
    }
    return true;
}
