/* What can be done to a simulated panel from outside. */
#include "sim/core/model.h"
#include "sim/sim.h"

#include "base/json.h"
#include "sim/core/controls.h"
#include "sim/core/program.h"

#define ACTION                                                                                     \
    CHOICE("action", CHOICES({"click", PRESS | RELEASE}, {"press", PRESS}, {"release", RELEASE}),  \
           "a click is a press and a release", .fallback = "\"click\"")
#define PLACE                                                                                      \
    SIZED(TEXT, "type", 2, 3, "the value's type, such as n16"),                                    \
        ADDRESS("address", 0, 0xFFFFFF, 4, "its address")
#define CHANCE(name, help)                                                                         \
    NUMBER(name, 0, 1, 4, help, .scale = 1e6, .fractional = true, .optional = true)
#define SILENT FLAG("silent", "do not tell the host", .fallback = "false")
#define DELAY(name, help)                                                                          \
    NUMBER(name, 0, 10000, 4, help, .unit = "ms", .scale = 1000, .fractional = true,               \
           .optional = true)
#define DURATION(help) NUMBER("ms", 0, 60000, 4, help, .unit = "ms", .scale = 1000)
#define LAST_BYTES(help) NUMBER("bytes", 1, 4096, 2, help, .fallback = "1")
#define ANY_FRAME FLAG("any", "also if the next frame is a reply or an ack", .fallback = "false")

enum { PRESS = 1, RELEASE = 2 };

enum action {
    TOUCH,
    KEY,
    ENTER,
    ENTER_BIT,
    PAGE,
    PROGRAM,
    INITIAL,
    POWER_CYCLE,
    POWER,
    CABLE,
    FAULTS,
    FIRMWARE,
    STALL,
    LOSE,
    CUT,
    PAUSE,
    PEEK,
    STATUS
};

const struct command sim_actions[] = {
    [TOUCH] = {"touch", "Touch the screen",
               PARAMS(NUMBER("x", 0, 4095, 2, "from the left", .unit = "px"),
                      NUMBER("y", 0, 4095, 2, "from the top", .unit = "px"), ACTION)},
    [KEY] = {"key", "Press a key", PARAMS(NUMBER("key", 0, 255, 1, "the key's id"), ACTION)},
    [ENTER] = {"enter", "Type a value", PARAMS(PLACE, PARAM(ANY, "value", "the value"), SILENT)},
    [ENTER_BIT] = {"enter_bit", "Press a button that changes one bit",
                   PARAMS(PLACE, NUMBER("bit", 0, 63, 1, "0 is the lowest"),
                          FLAG("value", "whether it is set", .fallback = "true"), SILENT)},
    [PAGE] = {"page", "Go to a page", PARAMS(NUMBER("page", 0, 65535, 2, "the page's number"))},
    [PROGRAM] = {"program", "Let a program on the panel change a number",
                 PARAMS(PLACE,
                        CHOICE("does", CHOICES({"clear", RULE_CLEAR}, {"count", RULE_COUNT}),
                               "clear it once it is set, or count it up"),
                        DURATION("the delay before it acts; 0 stops the program"))},
    [INITIAL] = {"initial", "Give a variable the value that it has after a boot",
                 PARAMS(PLACE, PARAM(ANY, "value", "the value"))},
    [POWER_CYCLE] = {"power_cycle", "Cut the power for a while",
                     PARAMS(NUMBER("ms", 0, 60000, 2, "the time until it answers again",
                                   .unit = "ms", .fallback = "1500"))},
    [POWER] = {"power", "Switch the power", PARAMS(FLAG("on", "whether it has power"))},
    [CABLE] = {"cable", "Pull or plug the serial cable",
               PARAMS(FLAG("plugged", "whether it is in"))},
    [FAULTS] = {"faults", "Make the line or the panel misbehave",
                PARAMS(CHANCE("loss", "the chance that a byte is lost"),
                       CHANCE("damage", "the chance that a byte is damaged"),
                       DELAY("delay_ms", "the time before each answer"),
                       FLAG("acks", "whether it sends acks", .optional = true),
                       CHANCE("lose_to_panel", "the chance that a frame to the panel is lost"),
                       CHANCE("lose_to_host", "the chance that a frame to the host is lost"),
                       CHANCE("cut_to_panel", "the chance that a frame to the panel loses its end"),
                       CHANCE("cut_to_host", "the chance that a frame to the host loses its end"),
                       CHANCE("pause", "the chance that a frame to the host halts inside"),
                       DELAY("pause_ms", "for how long it halts"),
                       DELAY("adapter_ms", "for how long the host's adapter holds bytes"),
                       DELAY("frame_ms", "the time that its processor takes for each frame"),
                       NUMBER("buffer", 0, 65535, 2,
                              "the size of its receive buffer; 0 for no limit", .unit = "bytes",
                              .optional = true),
                       FLAG("echo", "whether the host hears what it sends", .optional = true),
                       FLAG("two_wire", "whether frames that overlap destroy each other",
                            .optional = true))},
    [FIRMWARE] =
        {"firmware", "Give the panel the manners of other firmware",
         PARAMS(DELAY("write_ms", "the time that its processor takes for each write"),
                DELAY("idle_ms", "the silence after which it executes all that it has received"),
                DELAY("gap_ms", "the gap that it needs between two frames"),
                DELAY("boot_ms", "the time from its first answer after a restart until it loads "
                                 "its initial values"),
                FLAG("boot_clears", "whether it zeroes all variables then", .optional = true),
                FLAG("words_only", "whether it knows only the dgus instructions 82 and 83",
                     .optional = true),
                FLAG("checksum", "whether it has the dgus checksum function", .optional = true),
                NUMBER("flash_mb", 1, 64, 1, "the size of its dgus flash", .unit = "MB",
                       .optional = true),
                FLAG("flash_wraps", "whether addresses beyond that size wrap", .optional = true),
                FLAG("flash_blank", "whether that flash holds nothing but what is uploaded",
                     .optional = true),
                NUMBER("longest_write", 2, 252, 1, "the length beyond which a dgus write is cut",
                       .unit = "bytes", .optional = true),
                CHOICE("clock",
                       CHOICES({"both", SIM_CLOCK_BOTH}, {"hardware", SIM_CLOCK_HARDWARE},
                               {"software", SIM_CLOCK_SOFTWARE}, {"none", SIM_CLOCK_NONE}),
                       "which dgus clock it has", .optional = true),
                FLAG("basic_replies", "whether a topway panel always sends basic frames",
                     .optional = true),
                FLAG("tail_in_data", "whether a topway panel takes a tail inside a write as data",
                     .optional = true),
                FLAG("swap_touch_codes", "whether a ta panel sends 0x78 for a press",
                     .optional = true),
                FLAG("binary_version", "whether a ta panel tells its version in binary",
                     .optional = true))},
    [STALL] = {"stall", "Fall silent, and then answer everything in order",
               PARAMS(DURATION("for how long"),
                      FLAG("executes", "it executes frames at once, and only holds its output",
                           .fallback = "false"))},
    [LOSE] = {"lose", "Lose the next frames",
              PARAMS(
                  CHOICE("to", CHOICES({"panel", TO_PANEL}, {"host", TO_HOST}), "their direction"),
                  NUMBER("count", 0, 65535, 2, "how many", .fallback = "1"))},
    [CUT] = {"cut", "Cut the end off the next report, touch or key",
             PARAMS(LAST_BYTES("how many are lost"), ANY_FRAME)},
    [PAUSE] = {"pause", "Halt inside the next report, touch or key",
               PARAMS(DURATION("for how long"), LAST_BYTES("how many come after it"), ANY_FRAME)},
    [PEEK] = {"peek", "Look into its memory",
              PARAMS(PLACE, NUMBER("count", 1, 32768, 2, "how many numbers", .fallback = "1"))},
    [STATUS] = {"status", "See its page, backlight, texts and counters"},
    {0},
};

const struct command *sim_action_find(const char *name, struct error *error)
{
    struct nearest nearest = {0};
    for (const struct command *action = sim_actions; action->name; action++) {
        if (strcmp(action->name, name) == 0)
            return action;
        nearest_offer(&nearest, name, action->name);
    }
    error_set(error, ERROR_NOT_FOUND, "the simulator has no action \"%.40s\"; %s", name,
              nearest_advice(&nearest, "commands.md in the manual lists them"));
    return NULL;
}

struct location {
    enum value_type type;
    uint32_t address;
    uint8_t *bytes;
    size_t room;
    const struct encoding *encoding;
};

static const struct encoding *encoding_at(const struct sim_options *options, uint32_t address)
{
    for (size_t i = 0; i < options->variable_count; i++) {
        const struct place *place = &options->variables[i].place;
        if (place->address == address && place->encoding)
            return place->encoding;
    }
    return options->encoding;
}

static bool find_location(struct sim *sim, const struct args *args, size_t count,
                          struct location *location, struct error *error)
{
    if (!sim->model->locate)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "this panel has no variables; use status to see what it shows");
    if (!type_parse(buffer_text(&args_get(args, "type")->bytes), &location->type, error))
        return false;
    location->address = (uint32_t)args_number(args, "address");
    location->encoding = encoding_at(&sim->options, location->address);
    location->bytes = sim->model->locate(sim, location->address, &location->room);
    if (!location->bytes || location->room < count * type_size(location->type))
        return FAIL(error, ERROR_BAD_ADDRESS, "the panel has no memory there; check the address");
    if (location->type == TYPE_STR)
        location->room = MIN(location->room, sim->model->text_room);
    return true;
}

static bool typed_bytes(const struct sim *sim, const struct location *location, const json_t *value,
                        struct buffer *out, struct error *error)
{
    enum value_type type = location->type;
    if (type == TYPE_STR) {
        char *text = json_print_plain(value);
        bool ok = text_encode(location->encoding, text, out, error);
        free(text);
        if (sim->model->text_end) /* two end bytes, and a third if that fills the word */
            buffer_fill(out, sim->model->text_end, 2 + out->size % 2);
        else
            buffer_fill(out, 0, 1);
        return ok;
    }
    struct number number;
    buffer_fill(out, 0, type_size(type));
    return number_from_json(value, &number, error) && number_store(number, type, out->data, error);
}

/* Reads the parameters type, address and value. The caller frees `bytes`, also after a failure. */
static bool read_value(struct sim *sim, const struct args *args, struct location *location,
                       struct buffer *bytes, struct error *error)
{
    enum { LONGEST_REPORT = 248 };
    if (!find_location(sim, args, 1, location, error) ||
        !typed_bytes(sim, location, args_get(args, "value")->json, bytes, error))
        return false;
    if (bytes->size > MIN(location->room, LONGEST_REPORT))
        return FAIL(error, ERROR_OUT_OF_RANGE, "the text is too long for the panel; shorten it");
    return true;
}

static bool enter(struct sim *sim, const struct args *args, struct error *error)
{
    struct location location;
    struct buffer bytes = {0};
    bool ok = read_value(sim, args, &location, &bytes, error);
    if (ok) {
        memcpy(location.bytes, buffer_text(&bytes), bytes.size);
        if (!args_number(args, "silent"))
            sim->model->report_value(sim, location.address, bytes.size);
    }
    buffer_free(&bytes);
    return ok;
}

static bool set_initial(struct sim *sim, const struct args *args, struct error *error)
{
    struct location location;
    struct buffer bytes = {0};
    bool ok = read_value(sim, args, &location, &bytes, error) &&
              program_set_initial(sim, location.address, &bytes, error);
    buffer_free(&bytes);
    return ok;
}

static bool find_integer(struct sim *sim, const struct args *args, struct location *location,
                         struct error *error)
{
    if (!find_location(sim, args, 1, location, error))
        return false;
    if (location->type == TYPE_STR || type_is_float(location->type))
        return FAIL(error, ERROR_BAD_VALUE, "type: this needs a whole number, such as n16");
    return true;
}

static bool enter_bit(struct sim *sim, const struct args *args, struct error *error)
{
    struct location location;
    if (!find_integer(sim, args, &location, error))
        return false;
    size_t size = type_size(location.type);
    size_t bit = (size_t)args_number(args, "bit");
    if (bit >= 8 * size)
        return FAIL(error, ERROR_OUT_OF_RANGE, "bit: this type has bits 0 to %zu", 8 * size - 1);
    uint64_t mask = (uint64_t)1 << bit;
    uint64_t old = load_be(location.bytes, size);
    store_be(location.bytes, args_number(args, "value") ? old | mask : old & ~mask, size);
    if (!args_number(args, "silent"))
        sim->model->report_value(sim, location.address, size);
    return true;
}

static bool set_rule(struct sim *sim, const struct args *args, struct error *error)
{
    struct location location;
    if (!find_integer(sim, args, &location, error))
        return false;
    struct rule rule = {(enum rule_kind)args_number(args, "does"), location.address,
                        type_size(location.type), args_number(args, "ms")};
    return program_set_rule(sim, rule, error);
}

static json_t *peek_text(const struct sim *sim, const struct location *location)
{
    static const uint8_t zeros[2];
    const uint8_t end[] = {sim->model->text_end, sim->model->text_end};
    size_t unit = location->encoding->unit;
    size_t size = 0;
    while (size + 2 <= location->room && memcmp(location->bytes + size, zeros, unit) != 0 &&
           memcmp(location->bytes + size, end, 2) != 0)
        size += unit;
    struct buffer text = {0};
    text_decode(location->encoding, location->bytes, size, &text);
    json_t *value = json_text(buffer_text(&text));
    buffer_free(&text);
    return value;
}

static json_t *peek(struct sim *sim, const struct args *args, struct error *error)
{
    struct location location;
    size_t count = (size_t)args_number(args, "count");
    if (!find_location(sim, args, count, &location, error))
        return NULL;
    if (location.type == TYPE_STR)
        return json_pack("{so}", "value", peek_text(sim, &location));
    if (count == 1)
        return json_pack("{so}", "value",
                         number_to_json(number_load(location.type, location.bytes)));
    json_t *values = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(
            values, number_to_json(
                        number_load(location.type, location.bytes + i * type_size(location.type))));
    return json_pack("{so}", "value", values);
}

static json_t *beeps_by_length(const struct sim *sim)
{
    json_t *pairs = json_array();
    for (int length = 0; length <= UINT8_MAX; length++)
        if (sim->beeps_by_length[length])
            json_array_append_new(pairs,
                                  json_pack("[ii]", length, (int)sim->beeps_by_length[length]));
    return pairs;
}

static json_t *status(const struct sim *sim)
{
    json_t *json = json_pack("{sb sb si si si}", "running", sim->running, "plugged",
                             cable_is_plugged(sim->cable), "page", sim->page, "backlight",
                             sim->backlight, "baud", (int)sim->baud);
    json_object_update_new(json, json_pack("{si si si si si si}", "frames", (int)sim->frames,
                                           "beeps", (int)sim->beeps, "boots", (int)sim->boots,
                                           "overruns", (int)sim->overruns, "harms", (int)sim->harms,
                                           "answers_hit", (int)cable_answers_hit(sim->cable)));
    json_object_set_new(json, "intrusions", json_integer(sim->intrusions));
    json_object_update_new(json, json_pack("{so so so so}", "texts", json_deep_copy(sim->texts),
                                           "settings", json_deep_copy(sim->settings), "files",
                                           json_deep_copy(sim->files), "beeps_by_length",
                                           beeps_by_length(sim)));
    return json;
}

static void update_chance(double *chance, const struct args *args, const char *name)
{
    if (args_get(args, name)->present)
        *chance = (double)args_number(args, name) / 1e6;
}

static void update_delay(micros *delay, const struct args *args, const char *name)
{
    if (args_get(args, name)->present)
        *delay = args_number(args, name);
}

static void update_size(size_t *size, const struct args *args, const char *name)
{
    if (args_get(args, name)->present)
        *size = (size_t)args_number(args, name);
}

static void update_flag(bool *flag, const struct args *args, const char *name)
{
    if (args_get(args, name)->present)
        *flag = args_number(args, name);
}

static void set_firmware(struct sim_faults *faults, const struct args *args)
{
    update_delay(&faults->write_time, args, "write_ms");
    update_delay(&faults->idle_time, args, "idle_ms");
    update_delay(&faults->frame_gap, args, "gap_ms");
    update_delay(&faults->boot_time, args, "boot_ms");
    update_flag(&faults->boot_clears, args, "boot_clears");
    update_flag(&faults->words_only, args, "words_only");
    update_flag(&faults->basic_replies, args, "basic_replies");
    update_flag(&faults->tail_in_data, args, "tail_in_data");
    update_flag(&faults->swap_touch_codes, args, "swap_touch_codes");
    update_flag(&faults->binary_version, args, "binary_version");
    update_size(&faults->flash_mb, args, "flash_mb");
    update_flag(&faults->flash_is_blank, args, "flash_blank");
    if (args_get(args, "flash_wraps")->present)
        faults->flash_ends = !args_number(args, "flash_wraps");
    update_size(&faults->longest_write, args, "longest_write");
    if (args_get(args, "checksum")->present)
        faults->no_checksum = !args_number(args, "checksum");
    if (args_get(args, "clock")->present)
        faults->clock = (enum sim_clock)args_number(args, "clock");
}

static void set_faults(struct sim_faults *faults, const struct args *args)
{
    update_chance(&faults->loss, args, "loss");
    update_chance(&faults->damage, args, "damage");
    update_chance(&faults->frame_loss[TO_PANEL], args, "lose_to_panel");
    update_chance(&faults->frame_loss[TO_HOST], args, "lose_to_host");
    update_chance(&faults->frame_cut[TO_PANEL], args, "cut_to_panel");
    update_chance(&faults->frame_cut[TO_HOST], args, "cut_to_host");
    update_chance(&faults->pause_chance, args, "pause");
    update_delay(&faults->pause, args, "pause_ms");
    update_delay(&faults->reply_delay, args, "delay_ms");
    update_delay(&faults->adapter_hold, args, "adapter_ms");
    update_delay(&faults->frame_time, args, "frame_ms");
    update_size(&faults->buffer_size, args, "buffer");
    if (args_get(args, "acks")->present)
        faults->no_acks = !args_number(args, "acks");
    update_flag(&faults->echo, args, "echo");
    update_flag(&faults->two_wire, args, "two_wire");
}

static void touch(struct sim *sim, const struct args *args)
{
    int x = (int)args_number(args, "x");
    int y = (int)args_number(args, "y");
    if (args_number(args, "action") & PRESS)
        sim->model->touch(sim, x, y, true);
    if (args_number(args, "action") & RELEASE)
        sim->model->touch(sim, x, y, false);
}

static bool press_key(struct sim *sim, const struct args *args, struct error *error)
{
    int key = (int)args_number(args, "key");
    if (!sim->model->key)
        return FAIL(error, ERROR_UNSUPPORTED, "this panel's buttons report values; use enter");
    if (args_number(args, "action") & PRESS)
        controls_key(sim, key, true);
    if (args_number(args, "action") & RELEASE)
        controls_key(sim, key, false);
    return true;
}

static void cut_power(struct sim *sim, micros off_time)
{
    cable_forget_output(sim->cable, sim->now);
    sim_restart(sim, off_time);
}

static void switch_power(struct sim *sim, bool on)
{
    if (!on)
        cut_power(sim, NEVER);
    else if (!sim->running)
        sim_restart(sim, 0);
}

static void stall(struct sim *sim, const struct args *args)
{
    micros end = sim->now + args_number(args, "ms");
    sim->sends_from = MAX(sim->sends_from, end);
    if (!args_number(args, "executes"))
        sim->executes_from = MAX(sim->executes_from, end);
}

static void plan_frame_fault(struct sim *sim, const struct args *args, micros pause)
{
    cable_plan_frame_fault(sim->cable,
                           (struct frame_fault){.bytes = (size_t)args_number(args, "bytes"),
                                                .pause = pause,
                                                .only_report = !args_number(args, "any")});
}

static bool needs_power(enum action action)
{
    return action == TOUCH || action == KEY || action == ENTER || action == ENTER_BIT ||
           action == PAGE;
}

json_t *sim_act(struct sim *sim, const struct command *action, const struct args *args, micros now,
                struct error *error)
{
    enum action which = (enum action)(action - sim_actions);
    bool ok = true;
    sim->now = now;
    if (needs_power(which) && !sim->running) {
        error_set(error, ERROR_OFFLINE, "the simulated panel has no power; wait, or switch it on");
        return NULL;
    }
    switch (which) {
    case TOUCH: touch(sim, args); break;
    case KEY: ok = press_key(sim, args, error); break;
    case ENTER: ok = enter(sim, args, error); break;
    case ENTER_BIT: ok = enter_bit(sim, args, error); break;
    case PAGE: controls_open_page(sim, (int)args_number(args, "page")); break;
    case PROGRAM: ok = set_rule(sim, args, error); break;
    case INITIAL: ok = set_initial(sim, args, error); break;
    case POWER_CYCLE: cut_power(sim, MILLISECONDS(args_number(args, "ms"))); break;
    case POWER: switch_power(sim, args_number(args, "on")); break;
    case CABLE: cable_plug(sim->cable, args_number(args, "plugged"), now); break;
    case FAULTS: set_faults(&sim->options.faults, args); break;
    case FIRMWARE: set_firmware(&sim->options.faults, args); break;
    case STALL: stall(sim, args); break;
    case LOSE:
        cable_lose_next(sim->cable, (enum direction)args_number(args, "to"),
                        (unsigned)args_number(args, "count"));
        break;
    case CUT: plan_frame_fault(sim, args, NEVER); break;
    case PAUSE: plan_frame_fault(sim, args, args_number(args, "ms")); break;
    case PEEK: return peek(sim, args, error);
    case STATUS: return status(sim);
    }
    return ok ? json_object() : NULL;
}
