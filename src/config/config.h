/* The configuration, checked and resolved. It owns its JSON, into which its strings point. Only
 * the main thread uses it; other threads get the specs and settings that are taken out of it. */
#pragma once

#include "base/log.h"
#include "engine/interface/spec.h"
#include "gateway/adapter.h"

struct config {
    json_t *json;
    const struct adapter *const *adapters;
    const char *folder; /* where relative paths start; only while it is being read */
    /* The id of the only panel, if flags or the environment describe it. This too is valid only
     * while the configuration is being read. */
    const char *flag_panel;
    const char *name;
    const char *state_dir; /* NULL: nothing is kept */
    unsigned save_every_s;
    unsigned journal_days, journal_max_mb; /* both 0 if the journal is off */
    enum log_level log_level;
    bool log_as_json;
    void *settings[ADAPTER_LIMIT]; /* of each adapter, or NULL if it is off */
    struct panel_spec **panels;
    size_t panel_count; /* whoever takes the specs sets this to 0 */
};

/* These take the list of adapters, which ends with NULL. Errors name the file, the key and the
 * remedy. Relative paths start at `folder`. */
struct config *config_from_file(const char *path, const struct adapter *const *adapters,
                                struct error *error);
struct config *config_from_bytes(const struct buffer *bytes, const char *folder,
                                 const struct adapter *const *adapters, struct error *error);
/* `given` has been put together from flags and the environment, and has one panel. */
struct config *config_from_flags(const json_t *given, const char *folder,
                                 const struct adapter *const *adapters, struct error *error);
void config_free(struct config *config);
/* A copy of the resolved JSON, with its secrets hidden. */
json_t *config_to_json(const struct config *config);
/* The JSON Schema of a configuration file. The caller owns it. */
json_t *config_schema(const struct adapter *const *adapters);

/* Borrowed, or NULL if the adapter is off. */
const void *config_settings(const struct config *config, const struct adapter *adapter);
/* Hands over the settings of the adapter with that index. */
void *config_take_settings(struct config *config, size_t index);
/* Whether the certificates and other files that the adapters' settings name can be used. */
bool config_check_files(const struct config *config, struct error *error);
/* Whether the two agree in these keys of the top level. */
bool config_has_same_keys(const struct config *a, const struct config *b, const struct key *keys);

/* The variable `name`, or else the contents of the file that `name`_FILE names. The caller frees
 * `*value`, which is NULL if neither is set. */
bool config_environment(const char *name, char **value, struct error *error);
