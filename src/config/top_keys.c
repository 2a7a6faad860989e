#include "config/top_keys.h"

#include "config/config.h"

#define IN_CONFIG(member) INTO(struct config, member)

static const struct key store_keys[] = {
    {"save_every_s", KEY_INTEGER,
     "How often [restless values](configuration.md#store) are saved. A reload applies it.", "60",
     .min = 1, .max = 86400, IN_CONFIG(save_every_s)},
    {0},
};

const struct key journal_keys[] = {
    {"days", KEY_INTEGER, "Entries are kept for so many days.", "30", .min = 1, .max = 3650,
     IN_CONFIG(journal_days)},
    {"max_mb", KEY_INTEGER,
     "Beyond so many megabytes, old entries are removed. Without `state_dir` it is at most 4.",
     "64", .min = 1, .max = 100000, IN_CONFIG(journal_max_mb)},
    {0},
};

static const struct key log_keys[] = {
    {"level", KEY_WORD, "The lowest level that is printed.", "\"info\"", .words = log_level_names,
     IN_CONFIG(log_level), .environment = "HMTGW_LOG_LEVEL",
     .flag = {"log-level", "LEVEL", "debug, info, warning or error"}},
    {"format", KEY_WORD, "Whether each line is text or JSON.", "\"text\"",
     .words = WORDS("text", "json"), IN_CONFIG(log_as_json), .environment = "HMTGW_LOG_FORMAT"},
    {0},
};

const struct key gateway_keys[] = {
    {"$schema", KEY_TEXT, "Tells an editor where the JSON Schema is."},
    {"name", KEY_TEXT,
     "The gateway's name in topics, and in its MQTT client id. By default it is the host name.",
     IN_CONFIG(name), .environment = "HMTGW_NAME"},
    {"state_dir", KEY_PATH,
     "The folder of the [store](guarantees.md#the-store), which keeps values and undelivered "
     "events. If there is none, nothing outlives the process. The environment also gives it to "
     "a file that lacks this key.",
     IN_CONFIG(state_dir), .environment = "HMTGW_STATE_DIR",
     .flag = {"state-dir", "FOLDER", "Where values and undelivered events are kept"}},
    {"store", KEY_OBJECT, "How often the store is written.", "{}", .members = store_keys},
    {"journal", KEY_OBJECT,
     "The [journal](../how-to/journal.md) of what has happened. `false` turns it off. A reload "
     "applies it.",
     "{}", .members = journal_keys, .or_flag = true},
    {"log", KEY_OBJECT, "The log, which goes to stderr.", "{}", .members = log_keys},
    {0},
};

static const struct key panels_key[] = {
    {"panels", KEY_OWN, "The panels.", .required = true,
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/panel\"}}"},
    {0},
};

static void add_rows(struct buffer *table, const struct key *keys)
{
    for (; keys->name; keys++)
        buffer_add(table, keys, sizeof *keys);
}

struct key *top_keys_of(const struct adapter *const *adapters)
{
    struct buffer table = {0};
    add_rows(&table, gateway_keys);
    for (; *adapters; adapters++)
        add_rows(&table, (*adapters)->keys);
    buffer_add(&table, panels_key, sizeof panels_key);
    return (struct key *)(void *)table.data;
}
