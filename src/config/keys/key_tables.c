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

#define RELOAD_FORGETS_PANEL                                                                       \
    "The panel counts as a new one, so its kept values and settings are dropped."
#define RELOAD_CONVERTS_VALUE                                                                      \
    "The kept value is [converted or dropped](configuration.md#what-becomes-of-kept-values)."
#define RELOAD_CHECKS_VALUE "The kept value is dropped if it no longer fits."
#define RELOAD_MAY_FORGET_VALUE "The kept value is dropped if the variable is no longer restored."
#define RELOAD_DROPS_POINTS "The curve's points so far are dropped."
#define RELOAD_EDITS_RULE                                                                          \
    "If that starts or ends the rule, it runs, but [switches no "                                  \
    "device](rules.md#new-and-edited-rules)."

const struct key target_keys[] = {
    {"topic", KEY_TEXT,
     "The topic on which each input is published, at QoS 1. It may have `{value}` in it.",
     IN_TARGET(topic), .titles = "target", .example = "\"lamp/set\""},
    {"url", KEY_TEXT,
     "[A URL to call](../how-to/urls.md#switching-a-device) for each input, instead of a `topic`. "
     "Its path or query may have `{value}` in it.",
     IN_TARGET(url), .example = "\"http://relay.local/set?on={value}\""},
    {"method", KEY_WORD, "The method of the request to `url`. By default it is `POST`.",
     .words = WORDS("GET", "POST", "PUT", "PATCH", "DELETE"), IN_TARGET(method), .titles = "method",
     .example = "\"GET\""},
    {"headers", KEY_OWN,
     "The headers of the request to `url`, by name. Their values are never shown.",
     IN_TARGET(headers), .schema = HEADERS_SCHEMA,
     .example = "{\"Authorization\": \"Bearer ${TOKEN}\"}"},
    {"payload", KEY_OWN,
     "The message, as a text or any JSON of up to 4 KiB. `{value}` stands for the input. By "
     "default the message is the bare value.",
     IN_TARGET(payload), .schema = "{}", .example = "{\"state\": \"{value}\"}"},
    {"expr", KEY_TEXT,
     "[An expression](expressions.md#targets) that converts the input, which it reads as `value`. "
     "Its result takes the place of `{value}`, and `nil` sends nothing.",
     .example = "\"round(value * 2.55)\""},
    {"retain", KEY_FLAG,
     "Has the broker keep the message, so that a device which connects later still gets it. Never "
     "set it for a press or a toggle.",
     IN_TARGET(retain), .example = "true"},
    /* This row has no default, since that would change the fingerprints of stored variables. */
    {"settle_ms", KEY_INTEGER,
     "How long the gateway [waits for the device to confirm an "
     "input](bindings.md#while-the-device-has-not-answered-yet), before it shows the source's "
     "messages again. Raise it for a slow device. With 0, it shows them at once. Only a variable's "
     "target can have this key. By default it is 2000.",
     .max = 600000, IN_TARGET(settle_ms), .titles = "settle_ms", .example = "5000"},
    {"confirm", KEY_FLAG,
     "Undoes an input if the variable's source has said nothing within `settle_ms`. Set it for a "
     "device that always answers, so that the panel does not show a state which a dead device has "
     "never taken.",
     IN_TARGET(confirm), .titles = "confirm", .example = "true"},
    {0},
};

static const struct key entity_keys[] = {
    {"name", KEY_TEXT,
     "The name that Home Assistant shows. The entity's id does not change. By default it is that "
     "of the variable or key.",
     .example = "\"Oven door\""},
    {"platform", KEY_WORD,
     "The kind of entity. By default the gateway [chooses "
     "one](../how-to/home-assistant.md#which-entity-a-variable-becomes).",
     .words =
         WORDS("sensor", "binary_sensor", "switch", "number", "select", "text", "button", "event"),
     .example = "\"sensor\""},
    {"device_class", KEY_TEXT,
     "Home Assistant's device class, which says what is measured or switched.",
     .example = "\"humidity\""},
    {"state_class", KEY_WORD,
     "Makes a number a sensor, and says how Home Assistant keeps its statistics.",
     .words = WORDS("measurement", "measurement_angle", "total", "total_increasing"),
     .example = "\"total_increasing\""},
    {"icon", KEY_TEXT, "The entity's icon in Home Assistant.", .example = "\"mdi:fan\""},
    {"enabled_by_default", KEY_FLAG,
     "Whether a new entity is enabled. By default your own entries are, and those that come from "
     "the project are not.",
     .example = "false"},
    {0},
};

#define ENTITY_KEY                                                                                 \
    {                                                                                              \
        "home_assistant", KEY_OBJECT,                                                              \
            "`false` hides it from [Home Assistant](../how-to/home-assistant.md), and an object "  \
            "adjusts "                                                                             \
            "its entity.",                                                                         \
            .members = entity_keys, .or_flag = true, .example = "{\"icon\": \"mdi:fan\"}"          \
    }

const struct key report_keys[] = {
    {"topic", KEY_TEXT, "The topic of the message. By default it is `<prefix>/<id>/report`.",
     .example = "\"plant/oven\""},
    {"payload", KEY_OWN,
     "Any JSON to wrap the values in. The string `\"{values}\"` in it becomes the object of "
     "values. By default the message is that object alone.",
     .schema = "{}", .example = "{\"state\": {\"reported\": \"{values}\"}}"},
    {"retain", KEY_FLAG, "Has the broker keep the message for new subscribers.", "false",
     .example = "true"},
    {"every_ms", KEY_INTEGER,
     "The shortest time between two messages. One is sent only after a change, a connect or a "
     "reload.",
     "1000", .max = 86400000, .example = "60000"},
    {0},
};

const struct key action_keys[] = {
    {"command", KEY_TEXT, "The name of [a command](commands.md) to run.", .example = "\"page\""},
    {"params", KEY_OWN, "The parameters of that `command`.", IN_ACTION(params),
     .schema = "{\"type\": \"object\"}", .example = "{\"page\": 3}"},
    {"set", KEY_OWN, "Values to write, each under the name of its variable.", IN_ACTION(set),
     .schema = "{\"type\": \"object\"}", .example = "{\"alarm_icon\": 1}"},
    {"target", KEY_OBJECT,
     "A message to send to a device. Its `{value}` is `true` in `then`, and `false` in `else`.",
     .members = target_keys, IN_ACTION(target),
     .example = "{\"topic\": \"horn/set\", \"payload\": \"ON\"}"},
    {0},
};

#define ACTIONS "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/action\"}}"

const struct key rule_keys[] = {
    {"name", KEY_TEXT,
     "The rule's name in errors, in the journal and on the web page. The gateway remembers its "
     "state under this name.",
     .required = true, .example = "\"too_hot\"",
     .reload = "The renamed rule counts as [a new one](rules.md#new-and-edited-rules)."},
    {"when", KEY_TEXT,
     "The condition that starts the rule, an expression that gives `true` or `false`.",
     .required = true, .example = "\"var.temperature > 80\"", .reload = RELOAD_EDITS_RULE},
    {"for_s", KEY_NUMBER,
     "For how many seconds `when` must stay true before the rule starts. Use it to ignore short "
     "peaks. By default the rule starts at once.",
     .max = 31622400, .example = "5"},
    {"until", KEY_TEXT,
     "The condition that ends the rule. By default it ends when `when` is false again.",
     .example = "\"var.temperature < 75\"", .reload = RELOAD_EDITS_RULE},
    {"then", KEY_OWN, "The actions that run once when the rule starts.", .schema = ACTIONS,
     .example = "[{\"command\": \"beep\"}]"},
    {"else", KEY_OWN, "The actions that run once when the rule ends.", .schema = ACTIONS,
     .example = "[{\"command\": \"page\", \"params\": {\"page\": 0}}]"},
    {0},
};

const struct key named_key_keys[] = {
    {"name", KEY_TEXT, "The key's name in events and rules. Several keys may share one.",
     .required = true, IN_NAMED_KEY(name), .example = "\"start\""},
    {"page", KEY_INTEGER,
     "The page that the key is on. An entry with the page shown wins over one without. By default "
     "the entry holds on every page.",
     .max = 65535, IN_NAMED_KEY(page), .example = "0"},
    {"key", KEY_OWN, "The number that the key sends, or on ta its text.", .required = true,
     .schema = "{\"type\": [\"integer\", \"string\"]}", .example = "1"},
    {"action", KEY_WORD,
     "When the target gets its message: at the press, at the release, or once for each click, with "
     "whichever of the two the key reports.",
     "\"click\"", .words = WORDS("click", "press", "release"), IN_NAMED_KEY(action),
     .example = "\"release\""},
    {"target", KEY_OBJECT,
     "[The device](bindings.md#target) that gets a message when the key is used. Its `{value}` is "
     "the key's name.",
     .members = target_keys, IN_NAMED_KEY(target),
     .example = "{\"topic\": \"pump/set\", \"payload\": \"TOGGLE\"}"},
    ENTITY_KEY,
    {0},
};

const struct key panel_keys[] = {
    {"id", KEY_TEXT,
     "The panel's name in topics and routes. It has up to 64 letters, digits, `-` and `_`, and "
     "does not start with `_`.",
     .required = true, IN_PANEL(id), .environment = "HMTGW_ID",
     .flag = {"id", "ID", "The panel's name in topics and routes; \"panel\" by default"},
     .example = "\"oven\"", .reload = RELOAD_FORGETS_PANEL},
    {"device", KEY_TEXT,
     "A serial port's path, tcp://host:port, or sim. The second form is for [a device "
     "server](../how-to/wiring.md#through-a-device-server), and the third is [the "
     "simulator](../how-to/simulator.md).",
     .required = true, IN_PANEL(link.device), .environment = "HMTGW_DEVICE",
     .flag = {"device", "DEVICE", "A serial port's path, tcp://host:port, or sim"},
     .example = "\"/dev/serial/by-id/usb-FTDI-if00-port0\""},
    {"protocol", KEY_TEXT,
     "The panel's family: {family_pages}. These names are understood too: {family_names}. By "
     "default it is that of the `project`.",
     .environment = "HMTGW_PROTOCOL", .flag = {"protocol", "NAME", "{families}"},
     .example = "\"dgus\"", .reload = RELOAD_FORGETS_PANEL},
    {"framing", KEY_WORD,
     "The form of the frames on the line, which must match the panel's setting. `crc` adds a "
     "checksum, and is best on a long or noisy line. It may be {family_framings}. A `project` "
     "supplies it where it can.",
     "\"basic\"", .words = framing_names, IN_PANEL(dialect.framing), .environment = "HMTGW_FRAMING",
     .flag = {"framing", "NAME", "{framings}"}, .example = "\"crc\""},
    {"header", KEY_OWN,
     "On dgus, the two bytes that start a frame. DGUS I panels set them in `CONFIG.txt`. By "
     "default they are `\"5AA5\"`.",
     .schema = "{\"type\": \"string\", \"pattern\": \"^(0[xX])?[0-9A-Fa-f]{2} ?[0-9A-Fa-f]{2}$\"}",
     .environment = "HMTGW_HEADER",
     .flag = {"header", "HEX", "On dgus, the two bytes that start a frame; 5AA5 by default"},
     .example = "\"A55A\""},
    {"baud", KEY_INTEGER,
     "The speed of the line, which must match the panel's setting. It may be any rate that the "
     "port can do. A `project` supplies it.",
     "115200", .min = 300, .max = 4000000, IN_PANEL(link.baud), .environment = "HMTGW_BAUD",
     .flag = {"baud", "RATE", "115200 by default"}, .example = "250000"},
    {"parity", KEY_WORD, "The line's parity bit, which must match the panel's setting.", "\"none\"",
     .words = WORDS("none", "even", "odd"), IN_PANEL(link.parity), .environment = "HMTGW_PARITY",
     .example = "\"even\""},
    {"flow", KEY_WORD,
     "The line's flow control. Use `rtscts` if the panel's BUSY or RTS pin is wired to the "
     "adapter's CTS.",
     "\"none\"", .words = WORDS("none", "rtscts"), IN_PANEL(link.rtscts),
     .environment = "HMTGW_FLOW", .example = "\"rtscts\""},
    {"duplex", KEY_WORD,
     "Whether both sides can send at the same time. Use `half` for [two-wire "
     "RS-485](../how-to/wiring.md#two-wire-rs-485).",
     "\"full\"", .words = WORDS("full", "half"), IN_PANEL(half_duplex),
     .environment = "HMTGW_DUPLEX", .example = "\"half\""},
    {"rs485", KEY_FLAG,
     "Has the kernel switch [an on-board RS-485 port](../how-to/wiring.md#on-board-rs-485-ports) "
     "between sending and receiving. It implies `\"duplex\": \"half\"`. A USB adapter does not "
     "need it.",
     "false", IN_PANEL(link.rs485), .environment = "HMTGW_RS485", .example = "true"},
    {"acks", KEY_OWN,
     "Whether the panel acknowledges each write. Without acks, the gateway reads values back to "
     "confirm them. With `auto`, it finds out.",
     "\"auto\"", .schema = "{\"enum\": [\"auto\", true, false]}", .environment = "HMTGW_ACKS",
     .example = "false"},
    {"window", KEY_OWN,
     "The most frames that the gateway sends before it waits for an answer. With `auto`, it [finds "
     "out](../internals/pacing.md) what the panel can take. Set 1 for a panel that loses frames "
     "under load.",
     "\"auto\"",
     .schema = "{\"anyOf\": [{\"const\": \"auto\"}, {\"type\": \"integer\", \"minimum\": 1, "
               "\"maximum\": 16}]}",
     .environment = "HMTGW_WINDOW", .example = "1"},
    {"frame_gap_ms", KEY_NUMBER,
     "The shortest silence between two frames. Set it for a panel that misses frames in a way that "
     "the gateway cannot see, such as a ta panel. With 0, the gateway never adds a gap. By default "
     "it is automatic: the gateway adds a gap when it sees that frames are lost.",
     .min = 0, .max = 1000, IN_PANEL(frame_gap), .environment = "HMTGW_FRAME_GAP_MS",
     .example = "20"},
    {"timeout_ms", KEY_INTEGER,
     "How long the gateway waits for the answer to its regular check of the panel. After four "
     "misses, the panel is offline. The time grows by itself for a panel that answers slowly.",
     "300", .min = 20, .max = 5000, IN_PANEL(timeout), .example = "1000"},
    {"encoding", KEY_TEXT,
     "The encoding of text on the panel, which must match the project's fonts. Clients always use "
     "UTF-8. By default it is {family_encodings}.",
     .environment = "HMTGW_ENCODING", .example = "\"cp1251\"", .reload = RELOAD_CONVERTS_VALUE},
    {"canary", KEY_ADDRESS,
     "The address of a 16-bit variable that the project does not use. The gateway keeps a mark "
     "there, to [know for certain when the panel has "
     "restarted](guarantees.md#a-panel-gets-its-values-back-after-a-restart). Set it on any panel "
     "that switches devices; `hmtgw import` suggests an address.",
     .environment = "HMTGW_CANARY", .example = "\"0x7F00\""},
    {"restore_page", KEY_FLAG, "Turns the panel back to its last page after it has restarted.",
     "false", IN_PANEL(restore_page), .environment = "HMTGW_RESTORE_PAGE", .example = "true"},
    {"poll_touch", KEY_OWN,
     "On dgus, reads where the screen is touched, which such a panel does not report. `true` does "
     "so every 50 ms, and a number gives the period in ms.",
     "false",
     .schema = "{\"type\": [\"boolean\", \"integer\"], \"minimum\": 0, \"maximum\": 10000}",
     .environment = "HMTGW_POLL_TOUCH", .example = "true"},
    {"allow", KEY_WORDS,
     "The [classes of risky commands](../how-to/security.md#risky-commands) that clients and rules "
     "may run on this panel.",
     "[]", .words = &risk_names[RISK_SYSTEM], .environment = "HMTGW_ALLOW",
     .example = "[\"system\"]"},
    {"clock_sync", KEY_FLAG,
     "Keeps the panel's clock at this machine's local time. It is set when the panel comes online "
     "or restarts, once a day, and when the local time jumps by 2 s, as it does for summer time. "
     "It is left alone while this machine's date is before 2024. In a container, set `TZ`.",
     IN_PANEL(clock_sync), .example = "true"},
    {"trace", KEY_FLAG, "Logs every frame, decoded and in hex. Use it to find a fault.", "false",
     IN_PANEL(trace), .example = "true"},
    {"project", KEY_PATH,
     "The folder or zip file of the panel's [editor project](../how-to/projects.md). It supplies "
     "the line's settings, the variables, the keys and the mirror. Whatever you give in the "
     "panel's entry wins over it.",
     .environment = "HMTGW_PROJECT",
     .flag = {"project", "PATH", "An editor's project; without --device, its panel is simulated"},
     .example = "\"DWIN_SET\""},
    {"project_details", KEY_FLAG,
     "Takes [all that the project says](../how-to/projects.md#project_details) about its "
     "variables, such as which are buttons, and on topway their scales and limits. Set it unless "
     "you want to decide those yourself.",
     .environment = "HMTGW_PROJECT_DETAILS", .example = "true"},
    {"picture_rotation", KEY_WORD,
     "Turns the project's pictures clockwise in [the mirror](../how-to/projects.md#the-mirror), by "
     "so many degrees. Set it if they appear on their side. By default the gateway chooses.",
     .words = WORDS("0", "90", "180", "270"), .example = "\"90\""},
    {"report", KEY_OBJECT,
     "Publishes [all named values in one JSON message](mqtt.md#all-values-in-one-message).",
     .members = report_keys, .or_flag = true, .example = "true"},
    {"pages", KEY_NAMES,
     "Names for the panel's pages, by number. They appear in events and on the web page.",
     .example = "{\"0\": \"Home\", \"3\": \"Settings\"}"},
    {"keys", KEY_OWN,
     "On topway and ta, [names and targets](../how-to/buttons.md#a-key) for the keys that the "
     "panel reports.",
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/key\"}}",
     .example = "[{\"name\": \"start\", \"key\": 1}]"},
    {"rules", KEY_OWN, "[Rules](rules.md), which act when a condition changes.",
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/rule\"}}",
     .example =
         "[{\"name\": \"idle\", \"when\": \"idle_s > 60\", \"then\": [{\"command\": \"beep\"}]}]"},
    {"variables", KEY_OWN,
     "The panel's named variables, or the path of [a CSV file](../how-to/spreadsheets.md) that has "
     "them.",
     "[]",
     .schema =
         "{\"type\": [\"array\", \"string\"], \"items\": {\"$ref\": \"#/definitions/variable\"}}",
     .environment = "HMTGW_VARIABLES",
     .example = "[{\"name\": \"speed\", \"address\": \"0x5000\"}]"},
    {0},
};

static const struct key source_keys[] = {
    {"topic", KEY_TEXT,
     "The topic to follow. It may have the wildcards `+` and `#`, unless it would then match the "
     "gateway's own requests. It may also be a shared subscription, `$share/<group>/<topic>`.",
     IN_VARIABLE(source_topic), .titles = "source topic", .example = "\"zigbee2mqtt/kitchen\""},
    {"url", KEY_TEXT,
     "[A URL to ask regularly](../how-to/urls.md#showing-a-device), instead of a `topic`.",
     IN_VARIABLE(source_url), .example = "\"http://relay.local/status\""},
    {"every_s", KEY_NUMBER, "The seconds between two requests to `url`. By default it is 10.",
     .min = 0.1, .max = 86400, IN_VARIABLE(source_every), .titles = "every_s", .example = "5"},
    {"headers", KEY_OWN,
     "The headers of the request to `url`, by name. Their values are never shown.",
     IN_VARIABLE(source_headers), .schema = HEADERS_SCHEMA,
     .example = "{\"Authorization\": \"Bearer ${TOKEN}\"}"},
    {"pointer", KEY_TEXT,
     "The field to take from a JSON message, as a JSON Pointer: each name, or index from 0, "
     "follows a slash. By default the whole message is the value.",
     IN_VARIABLE(source_pointer), .titles = "pointer", .example = "\"/sensors/0/temperature\""},
    {"expr", KEY_TEXT,
     "[An expression](expressions.md#sources) that makes the value from the message, instead of a "
     "`pointer`. `nil` skips the message.",
     .example = "\"msg.watts / 1000\""},
    {"clamp", KEY_FLAG,
     "Turns a number that is out of range into the nearest limit, instead of refusing it. Use it "
     "for a bar or a gauge.",
     IN_VARIABLE(clamps), .titles = "clamp", .example = "true"},
    {"stale_s", KEY_INTEGER,
     "After so many seconds without a usable message, the variable takes its `fallback`, which you "
     "must give too. By default the variable keeps its last value for ever.",
     .min = 1, .max = 31622400, IN_VARIABLE(stale_s), .titles = "stale_s", .example = "900"},
    {"fallback", KEY_OWN,
     "The value to show [when the source has none](bindings.md#when-the-source-has-no-value). The "
     "variable must be able to hold it. By default the last value stays.",
     IN_VARIABLE(fallback), .schema = "{\"type\": [\"number\", \"string\", \"boolean\"]}",
     .component = "Scalar", .titles = "fallback", .example = "-99.9"},
    {0},
};

static const struct key graph_keys[] = {
    {"every_ms", KEY_INTEGER, "The time between two points.", .required = true, .min = 20,
     .max = 86400000, .example = "60000", .reload = RELOAD_DROPS_POINTS},
    {"channel", KEY_INTEGER, "On dgus, the number of the curve.", .max = 7, .example = "0"},
    {"address", KEY_ADDRESS, "On topway, the address of the graph variable.",
     .example = "\"0x060000\""},
    {"size", KEY_INTEGER,
     "On topway, how many points the graph variable holds. A `project` supplies it.", .min = 1,
     .max = 4096, .example = "448", .reload = RELOAD_DROPS_POINTS},
    {0},
};

const struct key variable_keys[] = {
    {"name", KEY_TEXT,
     "The variable's name in topics and routes. It has up to 64 bytes, without `/`, `+` or `#`.",
     .required = true, IN_VARIABLE(name), .titles = "variable variable_name",
     .example = "\"temperature\""},
    {"type", KEY_WORD,
     "[How the panel stores the value](values.md#types). Names such as `int16`, `uint32`, `float`, "
     "`double` and `string` are understood too. By default it is `str` if there is a `length`. "
     "Otherwise it follows from the address on topway, and is `n16` on dgus and `n32` on ta.",
     .words = type_names, .component = "Type", .titles = "data_type datatype", .example = "\"n32\"",
     .reload = RELOAD_CONVERTS_VALUE},
    {"address", KEY_ADDRESS,
     "The address that the editor shows, as a hexadecimal string: `\"0x5000\"`, `\"5000\"` or "
     "`\"5000h\"`. Leave it out for a variable that is `virtual`, that has a `field`, or that the "
     "`project` has under the same name.",
     .titles = "vp vp_address vp_addr vp_hex addr address_hex", .example = "\"0x5000\"",
     .reload = RELOAD_CONVERTS_VALUE},
    {"length", KEY_INTEGER,
     "For a text, how many bytes the project has room for. A longer write is refused.", .min = 1,
     .max = 4096, .example = "32", .reload = RELOAD_CONVERTS_VALUE},
    {"bit", KEY_INTEGER,
     "Makes the variable one bit of the value at its address, where 0 is the lowest. A write keeps "
     "the other bits.",
     .min = 0, .max = 63, .example = "3", .reload = RELOAD_CONVERTS_VALUE},
    {"byte", KEY_WORD,
     "Makes the variable one half of the 16-bit word at its address. A write keeps the other half.",
     .words = WORDS("high", "low"), .example = "\"low\"", .reload = RELOAD_CONVERTS_VALUE},
    {"scale", KEY_NUMBER,
     "Converts the panel's raw number: the value is that number × `scale` + `offset`. Use 0.1 for "
     "a display with one decimal. A write is rounded to the nearest raw number.",
     "1", IN_VARIABLE(scale), .example = "0.1", .reload = RELOAD_CONVERTS_VALUE},
    {"offset", KEY_NUMBER,
     "A number that is added after the raw number has been multiplied by `scale`.", "0",
     IN_VARIABLE(offset), .example = "-40", .reload = RELOAD_CONVERTS_VALUE},
    {"unit", KEY_TEXT,
     "The value's unit, for the web page, Home Assistant and Sparkplug. A source refuses a message "
     "that names another common unit.",
     IN_VARIABLE(unit), .titles = "units", .example = "\"°C\""},
    {"min", KEY_NUMBER,
     "The lowest value that a write by name or a source may set, in the variable's units. A write "
     "by address is not checked against it. By default it is the lowest that the type can hold.",
     IN_VARIABLE(min), .titles = "minimum", .example = "0", .reload = RELOAD_CHECKS_VALUE},
    {"max", KEY_NUMBER,
     "The highest value that a write by name or a source may set, in the variable's units. By "
     "default it is the highest that the type can hold.",
     IN_VARIABLE(max), .titles = "maximum", .example = "300", .reload = RELOAD_CHECKS_VALUE},
    {"labels", KEY_NAMES,
     "Words that stand for numbers. Writes and sources may give the word, and states, events and "
     "targets get it.",
     IN_VARIABLE(labels), .example = "{\"0\": \"OFF\", \"1\": \"ON\"}"},
    {"encoding", KEY_TEXT,
     "The encoding of this text, if its font differs from the others. By default it is the "
     "panel's.",
     .example = "\"utf-16be\"", .reload = RELOAD_CONVERTS_VALUE},
    {"source", KEY_OBJECT, "[The device whose state the variable follows](bindings.md#source).",
     .members = source_keys,
     .example = "{\"topic\": \"sensors/kitchen\", \"pointer\": \"/temperature\"}"},
    {"target", KEY_OBJECT, "[The device that gets the operator's inputs](bindings.md#target).",
     .members = target_keys, IN_VARIABLE(target), .component = "Target",
     .example = "{\"topic\": \"lamp/set\"}"},
    {"expr", KEY_TEXT,
     "[An expression](expressions.md#computed-variables) that computes the variable from other "
     "variables and the clock. Clients cannot write such a variable.",
     .example = "\"var.volts * var.amps\""},
    {"virtual", KEY_FLAG,
     "Makes the variable [live only in the gateway](expressions.md#virtual-variables), without an "
     "address. Use it for a value that expressions need and the panel does not show.",
     IN_VARIABLE(is_virtual), .example = "true"},
    {"throttle_ms", KEY_INTEGER,
     "Allows at most one event and one target message in this time. The last value is always sent. "
     "Use it for a slider. By default every input is sent.",
     .max = 3600000, IN_VARIABLE(throttle_ms), .example = "200"},
    {"read_only", KEY_FLAG,
     "Refuses writes by name, with `forbidden`. The variable's `source` still sets it.",
     IN_VARIABLE(read_only), .example = "true"},
    {"secret", KEY_FLAG,
     "[Keeps the value out of state, events, the log and the "
     "store](../how-to/security.md#keep-a-pin-secret). Use it for a PIN.",
     IN_VARIABLE(secret), .example = "true"},
    {"graph", KEY_OBJECT, "[Samples the value into a curve](bindings.md#graph) on the panel.",
     .members = graph_keys, IN_VARIABLE(graph), .example = "{\"every_ms\": 60000, \"channel\": 0}"},
    {"poll_ms", KEY_INTEGER,
     "Reads the variable this often, when the line has time, and raises an event if it has "
     "changed. Use it for a control or a program on the panel that does not report. By default the "
     "variable is not polled, except on a half-duplex line.",
     .min = 0, .max = 86400000, IN_VARIABLE(poll_ms), .example = "500"},
    {"restore", KEY_FLAG,
     "Whether the value is written again after the panel has restarted. Set `false` for a value "
     "that should start afresh.",
     "true", IN_VARIABLE(restore), .example = "false", .reload = RELOAD_MAY_FORGET_VALUE},
    {"momentary", KEY_FLAG,
     "Marks the variable as [a button or a "
     "trigger](../how-to/buttons.md#a-button-that-writes-a-variable). Each write to it is sent "
     "once, and its value is never restored.",
     IN_VARIABLE(momentary), .example = "true", .reload = RELOAD_MAY_FORGET_VALUE},
    {"hold", KEY_FLAG,
     "For a `momentary` button that [runs something while it is "
     "held](../how-to/buttons.md#a-button-that-acts-while-it-is-held). Its target always gets the "
     "0 that ends a press. This is no safety function.",
     IN_VARIABLE(hold), .example = "true"},
    {"auto_clear", KEY_FLAG,
     "For a `momentary` button with `poll_ms`. The gateway [writes 0 after it has seen a "
     "press](../how-to/buttons.md#a-button-that-does-not-report), so that it can see the next one.",
     IN_VARIABLE(auto_clear), .example = "true"},
    {"swipe", KEY_FLAG,
     "On dgus, reads the variable as [the direction and amount of a swipe](dgus.md#input), and "
     "gives those as a signed number.",
     IN_VARIABLE(swipe), .example = "true"},
    ENTITY_KEY,
    {"field", KEY_OWN, "On ta, [where and how the gateway draws the variable](ta.md#fields).",
     .schema = "{\"$ref\": \"#/definitions/field\"}", .component = "Field",
     .example = "{\"x\": 24, \"y\": 48}"},
    {0},
};
