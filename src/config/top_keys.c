#include "config/top_keys.h"

#include "config/config.h"

#define IN_CONFIG(member) INTO(struct config, member)

#define RELOAD_APPLIES "It applies at once."
#define RELOAD_REFUSED "It is refused, so restart the gateway instead."

static const struct key store_keys[] = {
    {"save_every_s", KEY_INTEGER,
     "How often the gateway saves values that change more than ten times in ten minutes. Saving "
     "each such change would wear out an SD card. After a power cut of the gateway, they can be "
     "this many seconds out of date. Inputs and all other values are saved within about a second. "
     "Set 1 to save every value that soon.",
     "60", .min = 1, .max = 86400, IN_CONFIG(save_every_s), .example = "300"},
    {0},
};

const struct key journal_keys[] = {
    {"days", KEY_INTEGER, "For how many days an entry is kept.", "30", .min = 1, .max = 3650,
     IN_CONFIG(journal_days), .example = "90"},
    {"max_mb", KEY_INTEGER,
     "The journal's size in megabytes, beyond which old entries are removed. Without `state_dir` "
     "it is at most 4.",
     "64", .min = 1, .max = 100000, IN_CONFIG(journal_max_mb), .example = "200"},
    {0},
};

static const struct key log_keys[] = {
    {"level", KEY_WORD, "The least important kind of line that is logged.", "\"info\"",
     .words = log_level_names, IN_CONFIG(log_level), .environment = "HMTGW_LOG_LEVEL",
     .flag = {"log-level", "LEVEL", "debug, info, warning or error"}, .example = "\"debug\""},
    {"format", KEY_WORD, "Whether each line is plain text, or a JSON object for a log collector.",
     "\"text\"", .words = WORDS("text", "json"), IN_CONFIG(log_as_json),
     .environment = "HMTGW_LOG_FORMAT", .example = "\"json\""},
    {0},
};

const struct key gateway_keys[] = {
    {"$schema", KEY_TEXT,
     "Tells your editor where the JSON Schema is, so that it can complete and check the keys. The "
     "gateway ignores it.",
     .example = "\"hmtgw.schema.json\"", .reload = RELOAD_APPLIES},
    {"name", KEY_TEXT,
     "The gateway's name in its status topic and its MQTT client id. No two gateways on a broker "
     "may have the same. By default it is the host name.",
     IN_CONFIG(name), .environment = "HMTGW_NAME", .example = "\"edge1\"",
     .reload = RELOAD_REFUSED},
    {"state_dir", KEY_PATH,
     "The folder in which the gateway [keeps values, undelivered events and the "
     "journal](guarantees.md#a-power-cut-of-the-gateway-loses-little). If the file lacks this key, "
     "the environment can still give it. By default there is none, and nothing outlives the "
     "process.",
     IN_CONFIG(state_dir), .environment = "HMTGW_STATE_DIR",
     .flag = {"state-dir", "FOLDER", "Where values and undelivered events are kept"},
     .example = "\"/var/lib/hmtgw\"", .reload = RELOAD_REFUSED},
    {"store", KEY_OBJECT, "How often the gateway writes to `state_dir`.", "{}",
     .members = store_keys, .example = "{\"save_every_s\": 300}", .reload = RELOAD_APPLIES},
    {"journal", KEY_OBJECT,
     "How much [the journal](../how-to/journal.md) keeps of what has happened. `false` turns it "
     "off. By default it is on.",
     "{}", .members = journal_keys, .or_flag = true, .example = "{\"days\": 90}",
     .reload = RELOAD_APPLIES},
    {"log", KEY_OBJECT, "What is logged, and in which form. The log goes to stderr.", "{}",
     .members = log_keys, .example = "{\"level\": \"debug\"}", .reload = RELOAD_APPLIES},
    {0},
};

static const struct key panels_key[] = {
    {"panels", KEY_OWN, "The panels, with an entry for each.", .required = true,
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/panel\"}}",
     .example = "[{\"id\": \"oven\", \"device\": \"sim\", \"protocol\": \"dgus\"}]",
     .reload = "The gateway reconnects to the panel."},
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
