/* What can be done to a simulated panel from outside. */
#include "sim/model.h"

#include "base/json.h"

#define ACTION                                                                                     \
    CHOICE("action", CHOICES({"click", 3}, {"press", 1}, {"release", 2}), "a click is both",       \
           .fallback = "\"click\"")
#define PLACE                                                                                      \
    SIZED(TEXT, "type", 2, 3, "the value's type, such as n16"),                                    \
        ADDRESS("address", 0, 0xFFFFFF, 4, "its address")
#define CHANCE(name, help)                                                                         \
    NUMBER(name, 0, 1, 4, help, .scale = 1e6, .fractional = true, .optional = true)

enum { TOUCH, KEY, ENTER, PAGE, POWER_CYCLE, POWER, CABLE, FAULTS, PEEK, STATUS };

const struct command sim_actions[] = {
    [TOUCH] = {"touch", "Touch the screen",
               PARAMS(NUMBER("x", 0, 4095, 2, "from the left", .unit = "px"),
                      NUMBER("y", 0, 4095, 2, "from the top", .unit = "px"), ACTION)},
    [KEY] = {"key", "Press a key", PARAMS(NUMBER("key", 0, 255, 1, "the key's id"), ACTION)},
    [ENTER] = {"enter", "Type a value",
               PARAMS(PLACE, PARAM(ANY, "value", "the value"),
                      FLAG("silent", "do not tell the host", .fallback = "false"))},
    [PAGE] = {"page", "Go to a page", PARAMS(NUMBER("page", 0, 65535, 2, "the page's number"))},
    [POWER_CYCLE] = {"power_cycle", "Cut the power for a while",
                     PARAMS(NUMBER("ms", 0, 60000, 2, "until it answers again", .unit = "ms",
                                   .fallback = "1500"))},
    [POWER] = {"power", "Switch the power", PARAMS(FLAG("on", "whether it has power"))},
    [CABLE] = {"cable", "Pull or plug the serial cable",
               PARAMS(FLAG("plugged", "whether it is in"))},
    [FAULTS] = {"faults", "Make the line or the panel misbehave",
                PARAMS(CHANCE("loss", "the chance that a byte is lost"),
                       CHANCE("damage", "the chance that a byte is damaged"),
                       NUMBER("delay_ms", 0, 10000, 4, "before each answer", .unit = "ms",
                              .scale = 1000, .fractional = true, .optional = true),
                       FLAG("acks", "whether it sends acks", .optional = true))},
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
    error_set(error, ERROR_NOT_FOUND, "the simulator has no action \"%.40s\"; did you mean \"%s\"?",
              name, nearest.word);
    return NULL;
}

struct spot {
    enum value_type type;
    uint32_t address;
    uint8_t *bytes;
    size_t room;
};

static bool find_spot(struct sim *sim, const struct args *args, size_t count, struct spot *spot,
                      struct error *error)
{
    if (!sim->model->locate)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "this panel has no variables; use status to see what it shows");
    if (!type_parse(buffer_text(&args_get(args, "type")->bytes), &spot->type, error))
        return false;
    spot->address = (uint32_t)args_number(args, "address");
    spot->bytes = sim->model->locate(sim, spot->address, &spot->room);
    if (!spot->bytes || spot->room < count * type_size(spot->type))
        return FAIL(error, ERROR_BAD_ADDRESS, "the panel has no memory there; check the address");
    if (spot->type == TYPE_STR)
        spot->room = MIN(spot->room, sim->model->text_room);
    return true;
}

static bool typed_bytes(const struct sim *sim, enum value_type type, const json_t *value,
                        struct buffer *out, struct error *error)
{
    if (type == TYPE_STR) {
        char *text = json_print_plain(value);
        bool ok = text_encode(sim->options.encoding, text, out, error);
        free(text);
        buffer_fill(out, sim->model->text_end, sim->model->text_end ? 2 + out->size % 2 : 1);
        return ok;
    }
    struct number number;
    buffer_fill(out, 0, type_size(type));
    return number_from_json(value, &number, error) && number_store(number, type, out->data, error);
}

static bool enter(struct sim *sim, const struct args *args, struct error *error)
{
    enum { LONGEST_UPLOAD = 248 };
    struct spot spot;
    struct buffer bytes = {0};
    bool ok = find_spot(sim, args, 1, &spot, error) &&
              typed_bytes(sim, spot.type, args_get(args, "value")->json, &bytes, error);
    if (ok && bytes.size > MIN(spot.room, LONGEST_UPLOAD))
        ok = FAIL(error, ERROR_OUT_OF_RANGE, "the text is too long for the panel; shorten it");
    if (ok) {
        memcpy(spot.bytes, buffer_text(&bytes), bytes.size);
        if (!args_number(args, "silent"))
            sim->model->upload(sim, spot.address, bytes.size);
    }
    buffer_free(&bytes);
    return ok;
}

static json_t *peek_text(const struct sim *sim, const struct spot *spot)
{
    static const uint8_t zeros[2];
    const uint8_t end[] = {sim->model->text_end, sim->model->text_end};
    size_t unit = sim->options.encoding->unit;
    size_t size = 0;
    while (size + 2 <= spot->room && memcmp(spot->bytes + size, zeros, unit) != 0 &&
           memcmp(spot->bytes + size, end, 2) != 0)
        size += unit;
    struct buffer text = {0};
    text_decode(sim->options.encoding, spot->bytes, size, &text);
    json_t *value = json_text(buffer_text(&text));
    buffer_free(&text);
    return value;
}

static json_t *peek(struct sim *sim, const struct args *args, struct error *error)
{
    struct spot spot;
    size_t count = (size_t)args_number(args, "count");
    if (!find_spot(sim, args, count, &spot, error))
        return NULL;
    if (spot.type == TYPE_STR)
        return json_pack("{so}", "value", peek_text(sim, &spot));
    if (count == 1)
        return json_pack("{so}", "value", number_to_json(number_load(spot.type, spot.bytes)));
    json_t *values = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(
            values, number_to_json(number_load(spot.type, spot.bytes + i * type_size(spot.type))));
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
    return json_pack("{sb sb si si si si si si si so so so}", "running", sim->running, "plugged",
                     !sim->unplugged, "page", sim->page, "backlight", sim->backlight, "baud",
                     (int)sim->baud, "frames", (int)sim->frames, "beeps", (int)sim->beeps, "boots",
                     (int)sim->boots, "overruns", (int)sim->overruns, "texts",
                     json_deep_copy(sim->texts), "files", json_deep_copy(sim->files),
                     "beeps_by_length", beeps_by_length(sim));
}

static void set_faults(struct sim_faults *faults, const struct args *args)
{
    if (args_get(args, "loss")->present)
        faults->loss = (double)args_number(args, "loss") / 1e6;
    if (args_get(args, "damage")->present)
        faults->damage = (double)args_number(args, "damage") / 1e6;
    if (args_get(args, "delay_ms")->present)
        faults->reply_delay = args_number(args, "delay_ms");
    if (args_get(args, "acks")->present)
        faults->no_acks = !args_number(args, "acks");
}

static bool press(struct sim *sim, bool on_key, const struct args *args, struct error *error)
{
    if (on_key && !sim->model->key)
        return FAIL(error, ERROR_UNSUPPORTED, "this panel's buttons upload values; use enter");
    for (int phase = 1; phase <= 2; phase++) {
        if (!(args_number(args, "action") & phase))
            continue;
        if (on_key)
            sim->model->key(sim, (int)args_number(args, "key"), phase == 1);
        else
            sim->model->touch(sim, (int)args_number(args, "x"), (int)args_number(args, "y"),
                              phase == 1);
    }
    return true;
}

json_t *sim_act(struct sim *sim, const struct command *action, const struct args *args, micros now,
                struct error *error)
{
    ptrdiff_t which = action - sim_actions;
    bool ok = true;
    sim->now = now;
    if (which <= PAGE && !sim->running) {
        error_set(error, ERROR_OFFLINE, "the simulated panel has no power; wait, or switch it on");
        return NULL;
    }
    switch (which) {
    case TOUCH:
    case KEY: ok = press(sim, which == KEY, args, error); break;
    case ENTER: ok = enter(sim, args, error); break;
    case PAGE: sim->page = (int)args_number(args, "page"); break;
    case POWER_CYCLE: sim_restart(sim, MILLISECONDS(args_number(args, "ms"))); break;
    case POWER:
        if (!args_number(args, "on") || !sim->running)
            sim_restart(sim, args_number(args, "on") ? 0 : NEVER);
        break;
    case CABLE: sim->unplugged = !args_number(args, "plugged"); break;
    case FAULTS: set_faults(&sim->options.faults, args); break;
    case PEEK: return peek(sim, args, error);
    default: return status(sim);
    }
    return ok ? json_object() : NULL;
}
