/* The keys of a panel, and of the variables and named keys in it. Those of the top level are in
 * config/top_keys.c, and each adapter has its own.
 *
 * A row without IN_...() is read by code in config/panel, because its meaning depends on other keys
 * or on the family. */
#include "config/keys/keys.h"

#include "engine/interface/spec.h"

#define IN_TARGET(member) INTO(struct target, member)
#define IN_ACTION(member) INTO(struct rule_action, member)
#define IN_NAMED_KEY(member) INTO(struct named_key, member)
#define IN_PANEL(member) INTO(struct panel_spec, member)
#define IN_VARIABLE(member) INTO(struct variable, member)

const struct key target_keys[] = {
    {"topic", KEY_TEXT,
     "The topic. Target messages are published there at QoS 1. It may have `{value}` in it.",
     IN_TARGET(topic), .titles = "target"},
    {"url", KEY_TEXT,
     "[A URL to call](../how-to/urls.md#switching-a-device), instead of `topic`. Its path or query "
     "may have "
     "`{value}` in it.",
     IN_TARGET(url)},
    {"method", KEY_WORD, "With `url`, the request's method. By default it is `POST`.",
     .words = WORDS("GET", "POST", "PUT", "PATCH", "DELETE"), IN_TARGET(method),
     .titles = "method"},
    {"headers", KEY_OWN, "With `url`, the request's headers by name. Their values are never shown.",
     IN_TARGET(headers), .schema = HEADERS_SCHEMA},
    {"payload", KEY_OWN,
     "Text or any JSON, of up to 4 KiB, with `{value}` where the value goes. By default the "
     "message is the plain value.",
     IN_TARGET(payload), .schema = "{}"},
    {"expr", KEY_TEXT,
     "[An expression](expressions.md#targets) over `value`. Its result takes the place of "
     "`{value}`, and `nil` sends nothing."},
    {"retain", KEY_FLAG, "Whether the broker keeps the message.", IN_TARGET(retain)},
    /* This row has no default, since that would change the fingerprints of stored variables. */
    {"settle_ms", KEY_INTEGER,
     "For a variable. After an input, [its source is held back](bindings.md#bindings) this long, "
     "unless it confirms the input. By default it is 2000; 0 shows the source at once.",
     .max = 600000, IN_TARGET(settle_ms), .titles = "settle_ms"},
    {"confirm", KEY_FLAG,
     "For a variable with a source. If the source has said nothing within `settle_ms`, the input "
     "is undone and reported.",
     IN_TARGET(confirm), .titles = "confirm"},
    {0},
};

static const struct key entity_keys[] = {
    {"name", KEY_TEXT, "The name that Home Assistant shows. The entity's id does not change."},
    {"platform", KEY_WORD, "The kind of entity, instead of the one that the gateway chooses.",
     .words =
         WORDS("sensor", "binary_sensor", "switch", "number", "select", "text", "button", "event")},
    {"device_class", KEY_TEXT, "Home Assistant's device class, such as `door` or `humidity`."},
    {"state_class", KEY_WORD,
     "Makes a number a sensor, and says how Home Assistant keeps its statistics.",
     .words = WORDS("measurement", "measurement_angle", "total", "total_increasing")},
    {"icon", KEY_TEXT, "An icon, such as `mdi:fan`."},
    {"enabled_by_default", KEY_FLAG,
     "Whether a new entity is enabled. By default your own entries are, and those that come from "
     "the project are not."},
    {0},
};

#define ENTITY_KEY                                                                                 \
    {                                                                                              \
        "home_assistant", KEY_OBJECT,                                                              \
            "`false` hides it from [Home Assistant](../how-to/home-assistant.md), and an object "  \
            "adjusts "                                                                             \
            "its entity.",                                                                         \
            .members = entity_keys, .or_flag = true                                                \
    }

const struct key report_keys[] = {
    {"topic", KEY_TEXT, "Where it is published. By default that is `<prefix>/<id>/report`."},
    {"payload", KEY_OWN,
     "Any JSON, in which the string `\"{values}\"` becomes the object of values. By default it is "
     "that object alone.",
     .schema = "{}"},
    {"retain", KEY_FLAG, "Whether the broker keeps the message.", "false"},
    {"every_ms", KEY_INTEGER, "The least time between two reports.", "1000", .max = 86400000},
    {0},
};

const struct key action_keys[] = {
    {"command", KEY_TEXT, "The name of [a command](commands.md) to run."},
    {"params", KEY_OWN, "That command's parameters.", IN_ACTION(params),
     .schema = "{\"type\": \"object\"}"},
    {"set", KEY_OWN, "Values to write, by the name of their variable.", IN_ACTION(set),
     .schema = "{\"type\": \"object\"}"},
    {"target", KEY_OBJECT,
     "A message to publish. Its `{value}` is `true` in `then`, and `false` in `else`.",
     .members = target_keys, IN_ACTION(target)},
    {0},
};

#define ACTIONS "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/action\"}}"

const struct key rule_keys[] = {
    {"name", KEY_TEXT, "Its name in errors and on the page. Its state is stored under it.",
     .required = true},
    {"when", KEY_TEXT, "The condition, an expression that gives `true` or `false`.",
     .required = true},
    {"for_s", KEY_NUMBER,
     "How long `when` has to stay true before `then` runs. By default it runs at once.",
     .max = 31622400},
    {"until", KEY_TEXT,
     "The condition that ends the rule. By default it ends when `when` is false again."},
    {"then", KEY_OWN, "The actions that run once when the rule becomes active.", .schema = ACTIONS},
    {"else", KEY_OWN, "The actions that run once when it ends.", .schema = ACTIONS},
    {0},
};

const struct key named_key_keys[] = {
    {"name", KEY_TEXT, "Its name in events. Several keys may share one.", .required = true,
     IN_NAMED_KEY(name)},
    {"page", KEY_INTEGER, "The page that the key is on. By default it may be on any.", .max = 65535,
     IN_NAMED_KEY(page)},
    {"key", KEY_OWN, "Its number, or the text that it sends.", .required = true,
     .schema = "{\"type\": [\"integer\", \"string\"]}"},
    {"action", KEY_WORD, "When the target message is sent.", "\"click\"",
     .words = WORDS("click", "press", "release"), IN_NAMED_KEY(action)},
    {"target", KEY_OBJECT,
     "A [foreign topic](bindings.md#target) that is told when the key is used.",
     .members = target_keys, IN_NAMED_KEY(target)},
    ENTITY_KEY,
    {0},
};

const struct key panel_keys[] = {
    {"id", KEY_TEXT, "The panel's name in topics and routes.", .required = true, IN_PANEL(id),
     .environment = "HMTGW_ID",
     .flag = {"id", "ID", "The panel's name in topics and routes; \"panel\" by default"}},
    {"device", KEY_TEXT,
     "A serial port's path, tcp://host:port, or sim. The second is for a device server, and the "
     "third is the [simulator](../how-to/simulator.md).",
     .required = true, IN_PANEL(link.device), .environment = "HMTGW_DEVICE",
     .flag = {"device", "DEVICE", "A serial port's path, tcp://host:port, or sim"}},
    {"protocol", KEY_TEXT,
     "The panel's family: {family_pages}. By default it is that of the `project`. These names are "
     "understood too: {family_names}.",
     .environment = "HMTGW_PROTOCOL", .flag = {"protocol", "NAME", "{families}"}},
    {"framing", KEY_WORD, "How frames are delimited and checked. It may be {family_framings}.",
     "\"basic\"", .words = framing_names, IN_PANEL(dialect.framing), .environment = "HMTGW_FRAMING",
     .flag = {"framing", "NAME", "{framings}"}},
    {"header", KEY_OWN,
     "On dgus, the two bytes that start a frame, such as `\"A55A\"`. By default they are "
     "`\"5AA5\"`. DGUS I panels set them in `CONFIG.txt`.",
     .schema = "{\"type\": \"string\", \"pattern\": \"^(0[xX])?[0-9A-Fa-f]{2} ?[0-9A-Fa-f]{2}$\"}",
     .environment = "HMTGW_HEADER",
     .flag = {"header", "HEX", "On dgus, the two bytes that start a frame; 5AA5 by default"}},
    {"baud", KEY_INTEGER, "The baud rate. It may be any that the port takes, such as 250000.",
     "115200", .min = 300, .max = 4000000, IN_PANEL(link.baud), .environment = "HMTGW_BAUD",
     .flag = {"baud", "RATE", "115200 by default"}},
    {"parity", KEY_WORD, "The line's parity.", "\"none\"", .words = WORDS("none", "even", "odd"),
     IN_PANEL(link.parity), .environment = "HMTGW_PARITY"},
    {"flow", KEY_WORD, "The line's flow control.", "\"none\"", .words = WORDS("none", "rtscts"),
     IN_PANEL(link.rtscts), .environment = "HMTGW_FLOW"},
    {"duplex", KEY_WORD, "Use `half` for [two-wire RS-485](../how-to/wiring.md#two-wire-rs-485).",
     "\"full\"", .words = WORDS("full", "half"), IN_PANEL(half_duplex),
     .environment = "HMTGW_DUPLEX"},
    {"rs485", KEY_FLAG,
     "Has the kernel switch the direction of "
     "[an on-board RS-485 port](../how-to/wiring.md#on-board-rs-485-ports). "
     "It implies `\"duplex\": \"half\"`.",
     "false", IN_PANEL(link.rs485), .environment = "HMTGW_RS485"},
    {"acks", KEY_OWN, "Whether the panel acknowledges frames.", "\"auto\"",
     .schema = "{\"enum\": [\"auto\", true, false]}", .environment = "HMTGW_ACKS"},
    {"window", KEY_OWN,
     "[How much is sent before an answer is awaited](performance.md#pacing). A number allows at "
     "most that many frames.",
     "\"auto\"",
     .schema = "{\"anyOf\": [{\"const\": \"auto\"}, {\"type\": \"integer\", \"minimum\": 1, "
               "\"maximum\": 16}]}",
     .environment = "HMTGW_WINDOW"},
    {"frame_gap_ms", KEY_NUMBER,
     "The least silence between two frames. By default the gateway finds it out. Set "
     "it for a panel that [needs a gap](performance.md#pacing) and does not show it; 0 rules a gap "
     "out.",
     .min = 0, .max = 1000, IN_PANEL(frame_gap), .environment = "HMTGW_FRAME_GAP_MS"},
    {"timeout_ms", KEY_INTEGER,
     "How long a heartbeat may take before it counts as missed. It grows by itself for a slow "
     "panel.",
     "300", .min = 20, .max = 5000, IN_PANEL(timeout)},
    {"encoding", KEY_TEXT,
     "The encoding of text on the panel. By default it is {family_encodings}.",
     .environment = "HMTGW_ENCODING"},
    {"canary", KEY_ADDRESS,
     "A spare 16-bit variable that "
     "[tells a restart from a pulled cable](guarantees.md#restarts-of-the-panel).",
     .environment = "HMTGW_CANARY"},
    {"restore_page", KEY_FLAG, "Goes back to the last page after the panel has restarted.", "false",
     IN_PANEL(restore_page), .environment = "HMTGW_RESTORE_PAGE"},
    {"poll_touch", KEY_OWN,
     "On dgus, asks for touch coordinates. `true` does so every 50 ms, and a number gives the "
     "period in ms.",
     "false",
     .schema = "{\"type\": [\"boolean\", \"integer\"], \"minimum\": 0, \"maximum\": 10000}",
     .environment = "HMTGW_POLL_TOUCH"},
    {"allow", KEY_WORDS,
     "The [classes of risky commands](../how-to/security.md#risky-commands) that are permitted.",
     "[]", .words = &risk_names[RISK_SYSTEM], .environment = "HMTGW_ALLOW"},
    {"clock_sync", KEY_FLAG,
     "[Keeps the panel's clock](bindings.md#clock_sync) at the host's local time.",
     IN_PANEL(clock_sync)},
    {"trace", KEY_FLAG, "Logs every frame.", "false", IN_PANEL(trace)},
    {"project", KEY_PATH,
     "The folder or zip file of an [editor project](../how-to/projects.md). It supplies settings, "
     "variables, "
     "`keys` and "
     "the mirror. What is given here wins over it.",
     .environment = "HMTGW_PROJECT",
     .flag = {"project", "PATH", "An editor's project; without --device, its panel is simulated"}},
    {"project_details", KEY_FLAG,
     "Also takes the project's "
     "[scales, signs, limits, polling and `momentary`](../how-to/projects.md#project_details).",
     .environment = "HMTGW_PROJECT_DETAILS"},
    {"picture_rotation", KEY_WORD,
     "Turns the project's pictures clockwise in [the mirror](../how-to/projects.md#the-mirror), by "
     "so many "
     "degrees. By default the gateway chooses.",
     .words = WORDS("0", "90", "180", "270")},
    {"report", KEY_OBJECT, "Publishes [all named values in one JSON message](mqtt.md#report).",
     .members = report_keys, .or_flag = true},
    {"pages", KEY_NAMES, "The names of pages."},
    {"keys", KEY_OWN, "[Names and targets](bindings.md#keys) for the keys that the panel reports.",
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/key\"}}"},
    {"rules", KEY_OWN, "[Rules](expressions.md#rules), which act when a condition changes.",
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/rule\"}}"},
    {"variables", KEY_OWN,
     "The named variables, or the path of a "
     "[CSV file](configuration.md#variables-in-a-spreadsheet) of them.",
     "[]",
     .schema =
         "{\"type\": [\"array\", \"string\"], \"items\": {\"$ref\": \"#/definitions/variable\"}}",
     .environment = "HMTGW_VARIABLES"},
    {0},
};

static const struct key source_keys[] = {
    {"topic", KEY_TEXT,
     "The topic. It may have the wildcards `+` and `#`, and may be `$share/<group>/<topic>`.",
     IN_VARIABLE(source_topic), .titles = "source topic"},
    {"url", KEY_TEXT, "[A URL to GET](../how-to/urls.md#showing-a-device), instead of `topic`.",
     IN_VARIABLE(source_url)},
    {"every_s", KEY_NUMBER, "With `url`, the time between two requests. By default it is 10.",
     .min = 0.1, .max = 86400, IN_VARIABLE(source_every), .titles = "every_s"},
    {"headers", KEY_OWN, "With `url`, the request's headers by name. Their values are never shown.",
     IN_VARIABLE(source_headers), .schema = HEADERS_SCHEMA},
    {"pointer", KEY_TEXT, "A JSON Pointer into the payload, such as `/temperature`.",
     IN_VARIABLE(source_pointer), .titles = "pointer"},
    {"expr", KEY_TEXT,
     "[An expression](expressions.md#sources) over the message, instead of `pointer`. `nil` skips "
     "the message."},
    {"clamp", KEY_FLAG,
     "A number that is out of range becomes the nearest limit, instead of being refused.",
     IN_VARIABLE(clamps), .titles = "clamp"},
    {"stale_s", KEY_INTEGER,
     "After this long without a usable message, the variable takes the `fallback`.", .min = 1,
     .max = 31622400, IN_VARIABLE(stale_s), .titles = "stale_s"},
    {"fallback", KEY_OWN, "The variable's value while the source is stale or unavailable.",
     IN_VARIABLE(fallback), .schema = "{\"type\": [\"number\", \"string\", \"boolean\"]}",
     .component = "Scalar", .titles = "fallback"},
    {0},
};

static const struct key graph_keys[] = {
    {"every_ms", KEY_INTEGER, "The time between two points.", .required = true, .min = 20,
     .max = 86400000},
    {"channel", KEY_INTEGER, "On dgus, the curve.", .max = 7},
    {"address", KEY_ADDRESS, "On topway, the graph variable."},
    {"size", KEY_INTEGER, "On topway, how many points the graph variable holds.", .min = 1,
     .max = 4096},
    {0},
};

const struct key variable_keys[] = {
    {"name", KEY_TEXT,
     "Its name in topics and routes. It has up to 64 bytes, without `/`, `+` or `#`.",
     .required = true, IN_VARIABLE(name), .titles = "variable variable_name"},
    {"type", KEY_WORD,
     "[How the value is stored](mqtt.md#addresses-and-values). By default it is the type of the "
     "address's area. Names such as `int16`, `uint32`, `float`, `double` and `string` are "
     "understood too.",
     .words = type_names, .component = "Type", .titles = "data_type datatype"},
    {"address", KEY_ADDRESS,
     "The address that the editor shows, as a hexadecimal string: `\"0x5000\"`, `\"5000\"` or "
     "`\"5000h\"`.",
     .titles = "vp vp_address vp_addr vp_hex addr address_hex"},
    {"length", KEY_INTEGER, "How many bytes a text has room for.", .min = 1, .max = 4096},
    {"bit", KEY_INTEGER,
     "The variable is only this bit of the value; 0 is the lowest. A write keeps the other bits.",
     .min = 0, .max = 63},
    {"byte", KEY_WORD, "The variable is only this half of a 16-bit word.",
     .words = WORDS("high", "low")},
    {"scale", KEY_NUMBER,
     "The value is the raw number × `scale` + `offset`. A write rounds to the nearest raw number.",
     "1", IN_VARIABLE(scale)},
    {"offset", KEY_NUMBER, "It is added after the raw number has been multiplied by `scale`.", "0",
     IN_VARIABLE(offset)},
    {"unit", KEY_TEXT, "It is shown with the value.", IN_VARIABLE(unit), .titles = "units"},
    {"min", KEY_NUMBER,
     "A write by name below this is refused. A write by address is raw, and knows only its type's "
     "range.",
     IN_VARIABLE(min), .titles = "minimum"},
    {"max", KEY_NUMBER, "A write by name above this is refused.", IN_VARIABLE(max),
     .titles = "maximum"},
    {"labels", KEY_NAMES, "Words that stand for numbers, both in writes and in what is published.",
     IN_VARIABLE(labels)},
    {"encoding", KEY_TEXT, "The encoding of this text. By default it is the panel's."},
    {"source", KEY_OBJECT, "[A foreign topic to follow](bindings.md#source).",
     .members = source_keys},
    {"target", KEY_OBJECT, "[A foreign topic that gets the operator's inputs](bindings.md#target).",
     .members = target_keys, IN_VARIABLE(target), .component = "Target"},
    {"expr", KEY_TEXT,
     "[An expression](expressions.md#computed-variables) that computes the variable from others, "
     "and from the clock. Such a variable cannot be written."},
    {"virtual", KEY_FLAG,
     "The variable has no address, and [lives only in the "
     "gateway](expressions.md#virtual-variables).",
     IN_VARIABLE(is_virtual)},
    {"throttle_ms", KEY_INTEGER, "There is at most one event and one target message in this time.",
     .max = 3600000, IN_VARIABLE(throttle_ms)},
    {"read_only", KEY_FLAG,
     "A write by name is refused with `forbidden`. The variable's `source` still feeds it.",
     IN_VARIABLE(read_only)},
    {"secret", KEY_FLAG,
     "[Keeps the value out of state, events, the log and the store](bindings.md#secret).",
     IN_VARIABLE(secret)},
    {"graph", KEY_OBJECT, "[Samples the value into a curve](bindings.md#graph) on the panel.",
     .members = graph_keys, IN_VARIABLE(graph)},
    {"poll_ms", KEY_INTEGER,
     "Reads the variable this often, on spare line time, and a change is an event. Use it if the "
     "panel changes the value without sending a report.",
     .min = 0, .max = 86400000, IN_VARIABLE(poll_ms)},
    {"restore", KEY_FLAG, "Writes the value again after the panel has restarted.", "true",
     IN_VARIABLE(restore)},
    {"momentary", KEY_FLAG,
     "The variable is [a button or a trigger](guarantees.md#buttons): a write is sent once, and "
     "never restored.",
     IN_VARIABLE(momentary)},
    {"hold", KEY_FLAG,
     "The `momentary` variable [runs something while it is held](bindings.md#hold), so its target "
     "always gets the 0 that ends a press. This is no safety function.",
     IN_VARIABLE(hold)},
    {"auto_clear", KEY_FLAG,
     "For a polled `momentary` variable. The gateway [writes 0 after it has seen a "
     "press](bindings.md#auto_clear), so that the next one can be seen.",
     IN_VARIABLE(auto_clear)},
    {"swipe", KEY_FLAG,
     "On dgus, the variable is [the word that a swipe reports](dgus.md#input), in which FF 02 "
     "means -2.",
     IN_VARIABLE(swipe)},
    ENTITY_KEY,
    {"field", KEY_OWN, "[Where a ta panel draws the variable](ta.md#fields).",
     .schema = "{\"$ref\": \"#/definitions/field\"}", .component = "Field"},
    {0},
};
