/* The keys of the configuration that belong to no adapter, each with its kind, help text and
 * default. */
#include "config/keys/keys.h"

#include "base/log.h"
#include "engine/interface/spec.h"

/* Those of the adapters follow these. */
static const struct key top_keys[] = {
    {"$schema", KEY_TEXT, "Where an editor finds this schema"},
    {"name", KEY_TEXT, "The gateway's name in topics; the host name by default"},
    {"state_dir", KEY_PATH,
     "Where values and undelivered events are kept; nothing is kept without it"},
    {"store", KEY_OBJECT, "How the store in state_dir is written", "{}",
     .members =
         KEYS({"save_every_s", KEY_INTEGER, "How often values that change all the time are saved",
               "60", .min = 1, .max = 86400})},
    {"log", KEY_OBJECT, "The log on stderr", "{}",
     .members = KEYS({"level", KEY_WORD, "The lowest level that is printed", "\"info\"",
                      .words = log_level_names},
                     {"format", KEY_WORD, "Lines of text, or of JSON", "\"text\"",
                      .words = WORDS("text", "json")})},
};

static const struct key panels_key = {
    "panels", KEY_OWN, "The panels", .required = true,
    .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/panel\"}}"};

struct key *keys_of_top_level(const struct adapter *const *adapters)
{
    struct buffer keys = {0};
    buffer_add(&keys, top_keys, sizeof top_keys);
    for (; *adapters; adapters++)
        for (const struct key *key = (*adapters)->keys; key->name; key++)
            buffer_add(&keys, key, sizeof *key);
    buffer_add(&keys, &panels_key, sizeof panels_key);
    buffer_add(&keys, &(struct key){0}, sizeof(struct key));
    return (struct key *)(void *)keys.data;
}

static const struct key target_keys[] = {
    {"topic", KEY_TEXT, "The topic", .required = true},
    {"payload", KEY_OWN, "Text or JSON with {value} in it; the plain value by default",
     .schema = "{}"},
    {"retain", KEY_FLAG, "Whether the broker keeps it"},
    {0},
};

const struct key named_key_keys[] = {
    {"name", KEY_TEXT, "Its name in events", .required = true},
    {"page", KEY_INTEGER, "The page that it is on; any by default", .max = 65535},
    {"key", KEY_OWN, "Its number, or the text that it sends", .required = true,
     .schema = "{\"type\": [\"integer\", \"string\"]}"},
    {"action", KEY_WORD, "When the target is told", "\"click\"",
     .words = WORDS("click", "press", "release")},
    {"target", KEY_OBJECT, "A foreign topic to tell", .members = target_keys},
    {0},
};

const struct key panel_keys[] = {
    {"id", KEY_TEXT, "The panel's name in topics and routes", .required = true},
    {"device", KEY_TEXT, "A serial port's path, tcp://host:port, or sim", .required = true},
    {"protocol", KEY_TEXT, "topway, dgus or ta; may be left to the project"},
    {"framing", KEY_WORD, "length is for topway; crc for topway and dgus", "\"basic\"",
     .words = framing_names},
    {"header", KEY_OWN, "On dgus, the two bytes that start a frame; 5AA5 by default",
     .schema = "{\"type\": \"string\", \"pattern\": \"^(0[xX])?[0-9A-Fa-f]{2} ?[0-9A-Fa-f]{2}$\"}"},
    {"baud", KEY_INTEGER, "The baud rate", "115200", .min = 300, .max = 4000000},
    {"parity", KEY_WORD, "The parity", "\"none\"", .words = WORDS("none", "even", "odd")},
    {"flow", KEY_WORD, "Flow control", "\"none\"", .words = WORDS("none", "rtscts")},
    {"duplex", KEY_WORD, "half is for two-wire RS-485", "\"full\"", .words = WORDS("full", "half")},
    {"rs485", KEY_FLAG,
     "The kernel switches an on-board RS-485 port's direction; implies half duplex", "false"},
    {"acks", KEY_OWN, "Whether the panel acknowledges frames", "\"auto\"",
     .schema = "{\"enum\": [\"auto\", true, false]}"},
    {"window", KEY_OWN, "Frames in flight before an ack is awaited", "\"auto\"",
     .schema = "{\"anyOf\": [{\"const\": \"auto\"}, {\"type\": \"integer\", \"minimum\": 1, "
               "\"maximum\": 16}]}"},
    {"frame_gap_ms", KEY_NUMBER, "The least silence between two frames; by default it is found out",
     .min = 0, .max = 1000},
    {"timeout_ms", KEY_INTEGER, "How long an answer may take; it grows by itself for a slow panel",
     "300", .min = 20, .max = 5000},
    {"encoding", KEY_TEXT, "Of text on the panel; cp437 on topway, gbk on the others"},
    {"canary", KEY_ADDRESS, "A spare 16-bit variable that tells a restart from a pulled cable"},
    {"restore_page", KEY_FLAG, "Go back to the last page after a restart", "false"},
    {"poll_touch", KEY_OWN,
     "On dgus, ask for touch coordinates: true for every 50 ms, or the period", "false",
     .schema = "{\"type\": [\"boolean\", \"integer\"], \"minimum\": 0, \"maximum\": 10000}"},
    {"allow", KEY_WORDS, "The classes of risky commands that are permitted", "[]",
     .words = &risk_names[RISK_SYSTEM]},
    {"clock_sync", KEY_FLAG, "Keep the panel's clock at the host's local time"},
    {"trace", KEY_FLAG, "Log every frame", "false"},
    {"project", KEY_PATH, "An editor project's folder, for settings, variables and the mirror"},
    {"project_details", KEY_FLAG,
     "Also take the project's scales, signs, limits, polling and momentary keys"},
    {"pages", KEY_NAMES, "Names of pages, by number"},
    {"keys", KEY_OWN, "Names and targets for the keys of a topway or ta panel",
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/key\"}}"},
    {"variables", KEY_OWN, "Named variables, or the path of a CSV file of them", "[]",
     .schema =
         "{\"type\": [\"array\", \"string\"], \"items\": {\"$ref\": \"#/definitions/variable\"}}"},
    {0},
};

const struct key variable_keys[] = {
    {"name", KEY_TEXT, "Its name in topics and routes", .required = true},
    {"type", KEY_WORD, "How it is stored; by default the type of its address's area",
     .words = type_names},
    {"address", KEY_ADDRESS, "As the editor shows it, in hexadecimal"},
    {"length", KEY_INTEGER, "The bytes a text has room for", .min = 1, .max = 4096},
    {"bit", KEY_INTEGER, "Only this bit of the value; 0 is the lowest", .min = 0, .max = 63},
    {"byte", KEY_WORD, "Only this byte of a 16-bit word", .words = WORDS("high", "low")},
    {"scale", KEY_NUMBER, "value = raw × scale + offset", "1"},
    {"offset", KEY_NUMBER, "value = raw × scale + offset", "0"},
    {"unit", KEY_TEXT, "Shown with the value"},
    {"min", KEY_NUMBER, "The lowest value that may be written"},
    {"max", KEY_NUMBER, "The highest value that may be written"},
    {"labels", KEY_NAMES, "Words that stand for values"},
    {"encoding", KEY_TEXT, "Of this text, if not the panel's"},
    {"source", KEY_OBJECT, "A foreign topic to follow",
     .members =
         KEYS({"topic", KEY_TEXT, "The topic, without wildcards", .required = true},
              {"pointer", KEY_TEXT, "A JSON Pointer into its payload, such as /temperature"},
              {"stale_s", KEY_INTEGER, "After so long without a usable message, take the fallback",
               .min = 1, .max = 31622400},
              {"fallback", KEY_OWN, "The value while the source is stale or unavailable",
               .schema = "{\"type\": [\"number\", \"string\", \"boolean\"]}"})},
    {"target", KEY_OBJECT, "A foreign topic that gets what the operator enters",
     .members = target_keys},
    {"throttle_ms", KEY_INTEGER, "At most one event and one target message in this time",
     .max = 3600000},
    {"read_only", KEY_FLAG, "Refuse writes by name; its source still feeds it"},
    {"secret", KEY_FLAG, "Keep its value out of state, events, the log and the store"},
    {"graph", KEY_OBJECT, "A curve on the panel that shows its trend",
     .members =
         KEYS({"every_ms", KEY_INTEGER, "The time between two points", .required = true, .min = 20,
               .max = 86400000},
              {"channel", KEY_INTEGER, "On dgus, the curve", .max = 7},
              {"address", KEY_ADDRESS, "On topway, the graph variable"},
              {"size", KEY_INTEGER, "On topway, the points that it holds", .min = 1, .max = 4096})},
    {"poll_ms", KEY_INTEGER, "Read it this often, if the panel changes it without telling",
     .min = 0, .max = 86400000},
    {"restore", KEY_FLAG, "Write it again after a restart", "true"},
    {"momentary", KEY_FLAG, "A button or a trigger: a write is sent once, and never restored"},
    {"swipe", KEY_FLAG, "What a dgus swipe reports: FF 02 is -2"},
    {"field", KEY_OWN, "Where a ta panel draws it",
     .schema = "{\"$ref\": \"#/definitions/field\"}"},
    {0},
};
