/* The rows for what an operator sees, hears and touches. */
#include "protocol/dgus/dgus.h"

#include "value/calendar.h"

enum { CURVE_WORDS = 0x800, CURVE_BLOCK = 0x6D };

#define PAGE NUMBER("page", 0, 65535, 2, "the page's number")
#define PERCENT(name, ...) NUMBER(name, 0, 100, 1, __VA_ARGS__, .unit = "%", .fractional = true)
#define POINT                                                                                      \
    NUMBER("x", 0, 4095, 2, "from the left", .unit = "px"),                                        \
        NUMBER("y", 0, 4095, 2, "from the top", .unit = "px")
#define CHANNEL NUMBER("channel", 0, 7, 1, "the curve")
#define SAMPLES(name, limit, help)                                                                 \
    LIST(name, 1, limit, PARAMS(NUMBER("value", -32768, 65535, 2, "a point")), help)
#define SWITCH                                                                                     \
    FLAG("enabled", "false turns it off", .choices = CHOICES({"false", 0}, {"true", 0x5A}),        \
         .fallback = "true")
#define LIBRARY(width) NUMBER("library", 0, 255, width, "the file's id")
#define TIME_RESULT PARAMS(PARAM(TIME, "time", "the panel's time"))

static bool build_page(const struct call *call, struct error *error)
{
    dgus_build_request(call, error);
    command_confirm_page(call);
    return true;
}

static void keep_standby_level(struct step *step, const struct buffer *replies)
{
    step->body.data[4] = replies->data[1];
}

/* The brightness shares its word with the standby brightness, so that is read first and written
 * back unchanged. */
static bool build_backlight(const struct call *call, struct error *error)
{
    (void)error;
    dgus_add_read(call->plan, 0x0082, 1);
    command_build_wire(call)->prepare = keep_standby_level;
    return true;
}

static void drop_weekday(const uint8_t *reply, uint8_t time[CALENDAR_SIZE])
{
    memcpy(time, reply, 3);
    memcpy(time + 3, reply + 4, 3);
}

static enum verdict check_clock(const struct step *step, const uint8_t *reply, size_t size)
{
    (void)size;
    uint8_t time[CALENDAR_SIZE];
    drop_weekday(reply, time);
    int64_t seconds_off = llabs(calendar_seconds(time) - calendar_seconds(step->goal.data));
    return seconds_off < 10 ? VERDICT_DONE : VERDICT_POLL;
}

static bool build_clock_set(const struct call *call, struct error *error)
{
    enum { HARDWARE = 1, SOFTWARE = 2 };
    (void)error;
    const struct arg *time = args_get(call->args, "time");
    if (args_number(call->args, "clock") & HARDWARE)
        plan_add(call->plan, "82 009C 5AA5 {time}", call->args);
    if (args_number(call->args, "clock") & SOFTWARE) {
        struct buffer *body = &plan_add(call->plan, "82 0010", NULL)->body;
        buffer_add(body, time->bytes.data, 3);
        buffer_add_number(body, (uint64_t)time->number, 1);
        buffer_add(body, time->bytes.data + 3, 3);
        buffer_fill(body, 0, 1);
    }
    struct step *check = dgus_add_read(call->plan, 0x0010, 4);
    buffer_add(&check->goal, time->bytes.data, CALENDAR_SIZE);
    check->check = check_clock;
    check->failure = "the panel's clock did not take the time; try another \"clock\"";
    check->timeout_ms = 1500; /* a hardware clock is copied once a second */
    return true;
}

static json_t *decode_clock(const struct call *call, const struct buffer *replies)
{
    uint8_t time[CALENDAR_SIZE];
    drop_weekday(replies->data, time);
    return params_decode(call->command->results, time, sizeof time);
}

/* `channels` has a bit for each curve. All from the lowest to the highest count as changed. */
static void mark_curves_changed(struct plan *plan, unsigned channels)
{
    unsigned lowest = (unsigned)__builtin_ctz(channels);
    unsigned highest = 31 - (unsigned)__builtin_clz(channels);
    plan->effects.changed = (struct span){DGUS_USER_FIRST + lowest * CURVE_WORDS,
                                          DGUS_USER_FIRST + (highest + 1) * CURVE_WORDS};
}

static struct draw_op *add_curve_op(struct plan *plan, int64_t channel, bool appends)
{
    struct draw_op *draw_op = plan_add_draw_op(plan, DRAW_OP_CURVE, "%d", (int)channel);
    draw_op->appends = appends;
    draw_op->capacity = CURVE_WORDS;
    return draw_op;
}

static void add_samples(const struct call *call, const char *name)
{
    const struct buffer *samples = &args_get(call->args, name)->bytes;
    const size_t block_size = 2 * (size_t)CURVE_BLOCK;
    for (size_t at = 0; at < samples->size; at += block_size) {
        size_t size = MIN(block_size, samples->size - at);
        struct buffer *body =
            &plan_add(call->plan, "82 0310 5AA5 0100 {channel}", call->args)->body;
        buffer_add_number(body, size / 2, 1);
        buffer_add(body, samples->data + at, size);
        dgus_add_wait(call->plan);
    }
    buffer_add(&add_curve_op(call->plan, args_number(call->args, "channel"), true)->words,
               samples->data, samples->size);
    mark_curves_changed(call->plan, 1U << args_number(call->args, "channel"));
}

static bool build_graph_append(const struct call *call, struct error *error)
{
    (void)error;
    add_samples(call, "value");
    return true;
}

static bool build_graph_clear(const struct call *call, struct error *error)
{
    (void)error;
    struct step *step = plan_add(call->plan, "82 0301 0000", NULL);
    step->body.data[2] += (uint8_t)(2 * args_number(call->args, "channel"));
    add_curve_op(call->plan, args_number(call->args, "channel"), false);
    return true;
}

static bool build_graph_write(const struct call *call, struct error *error)
{
    build_graph_clear(call, error);
    add_samples(call, "values");
    return true;
}

static void add_interleaved_curve_ops(struct plan *plan, const struct buffer *channels,
                                      const struct buffer *points)
{
    for (size_t i = 0; i < channels->size; i++) {
        struct draw_op *draw_op = add_curve_op(plan, channels->data[i], true);
        for (size_t at = 2 * i; at < points->size; at += 2 * channels->size)
            buffer_add(&draw_op->words, points->data + at, 2);
    }
}

static bool build_curves(const struct call *call, struct error *error)
{
    const struct buffer *channels = &args_get(call->args, "channels")->bytes;
    const struct arg *values = args_get(call->args, "values");
    unsigned mask = 1U << channels->data[0];
    for (size_t i = 1; i < channels->size; i++) {
        if (channels->data[i] <= channels->data[i - 1])
            return FAIL(error, ERROR_BAD_VALUE, "channels: list each once, in rising order");
        mask |= 1U << channels->data[i];
    }
    if ((size_t)values->number % channels->size)
        return FAIL(error, ERROR_BAD_VALUE,
                    "values: give a multiple of %zu, one for each channel in turn", channels->size);
    struct buffer head = {0};
    buffer_add_number(&head, 0x8400 | mask, 2);
    plan_add_split(call->plan, &head, &values->bytes,
                   &(struct split){.item_size = 2 * channels->size, .limit = 120 / channels->size});
    buffer_free(&head);
    add_interleaved_curve_ops(call->plan, channels, &values->bytes);
    mark_curves_changed(call->plan, mask);
    return true;
}

static bool build_touch_enable(const struct call *call, struct error *error)
{
    (void)error;
    plan_add(call->plan,
             args_number(call->args, "enabled") ? "82 00FC 00000000" : "82 00FC 55AA5A5A", NULL);
    return true;
}

static bool build_touch(const struct call *call, struct error *error)
{
    /* The touched control may change any variable, and may not report it. */
    call->plan->effects.changed = (struct span){DGUS_USER_FIRST, DGUS_END};
    call->plan->effects.by_touch = true;
    return dgus_build_request(call, error);
}

const struct command dgus_display_commands[] = {
    {"page", "Show a page", PARAMS(PAGE), "82 0084 5A01 {page}", .repeatable = true,
     .build = build_page},
    {"page_read", "Read the current page", NULL, "83 0014 01", .reply = "83 0014 01",
     .results = PARAMS(PAGE), .repeatable = true},
    {"backlight", "Set the backlight", PARAMS(PERCENT("percent", "brightness")),
     "82 0082 {percent} 00", .repeatable = true, .sticky = true, .brightness = BRIGHTNESS_PERCENT,
     .build = build_backlight},
    {"standby", "Set how the backlight dims without touches, if standby is on",
     PARAMS(PERCENT("percent", "brightness while awake"),
            PERCENT("standby_percent", "brightness in standby"),
            NUMBER("seconds", 0, 655, 2, "time until standby", .unit = "s", .scale = 100,
                   .fractional = true)),
     "82 0082 {percent} {standby_percent} {seconds}", .repeatable = true, .sticky = true,
     .brightness = BRIGHTNESS_PERCENT},
    {"beep", "Sound the buzzer once",
     PARAMS(NUMBER("ms", 1, 2040, 1, "duration, in steps of 8", .unit = "ms", .scale = 0.125,
                   .fallback = "100")),
     "82 00A0 00 {ms}"},
    {"music", "Play a sound from the voice library",
     PARAMS(NUMBER("id", 0, 255, 1, "the sound"),
            PERCENT("volume", "loudness", .scale = 0.64, .fallback = "100")),
     "82 00A0 {id} 01 {volume} 00"},
    {"clock_set", "Set the clock and read it back",
     PARAMS(PARAM(TIME, "time", "the time", .fallback = "\"now\""),
            CHOICE("clock", CHOICES({"both", 3}, {"hardware", 1}, {"software", 2}),
                   "which clock the panel has", .fallback = "\"both\"")),
     .results = TIME_RESULT, .repeatable = true, .build = build_clock_set, .decode = decode_clock},
    {"clock_read", "Read the clock", NULL, "83 0010 04", .reply = "83 0010 04",
     .results = TIME_RESULT, .repeatable = true, .decode = decode_clock},
    {"graph_append", "Add points to a curve",
     PARAMS(CHANNEL, SAMPLES("value", CURVE_WORDS, "a point, or several")),
     .build = build_graph_append},
    {"graph_write", "Replace the points of a curve",
     PARAMS(CHANNEL, SAMPLES("values", CURVE_WORDS, "the points")), .build = build_graph_write},
    {"graph_clear", "Empty a curve", PARAMS(CHANNEL), .repeatable = true,
     .build = build_graph_clear},
    {"curves_append", "Add points to several curves at once (instruction 0x84)",
     PARAMS(LIST("channels", 1, 8, PARAMS(CHANNEL), "the curves, in rising order"),
            SAMPLES("values", 16384, "one point for each curve in turn")),
     .build = build_curves},
    {"style", "Colour, show or hide the displays of a variable",
     PARAMS(SIZED(TEXT, "variable", 1, PATH_SIZE, "its name"),
            COLOR("color", "of its numbers and texts", .optional = true),
            FLAG("visible", "whether it is shown", .optional = true)),
     .repeatable = true, .sticky = true, .sticky_subjects = 1, .build = dgus_build_style},
    {"touch", "Touch the screen as a finger would",
     PARAMS(POINT,
            PARAM(CHOICE, "action", "what the finger does", .width = 2, .fallback = "\"click\"",
                  .choices = CHOICES({"click", 4}, {"press", 1}, {"hold", 3}, {"release", 2}))),
     "82 00D4 5AA5 {action} {x} {y}", .build = build_touch},
    {"touch_enable", "Turn all touch controls on or off",
     PARAMS(FLAG("enabled", "whether they respond")), .repeatable = true, .sticky = true,
     .build = build_touch_enable},
    {"control_enable", "Turn one touch control on or off",
     PARAMS(PAGE,
            NUMBER("control", 0, 255, 1, "its number on the page, not counting basic touches"),
            NUMBER("code", 0, 127, 1,
                   "its kind: 0 data input, 1 pop-up, 2 increment, 3 drag, 5 key, 6 text"),
            FLAG("enabled", "whether it responds")),
     "82 00B0 5AA5 {page} {control} {code} 00 {enabled}", .repeatable = true, .sticky = true,
     .sticky_subjects = 3, .build = dgus_build_request},
    {"page_overlay", "Lay another page's variables over this one",
     PARAMS(NUMBER("page", 0, 65535, 2, "the page to lay over", .fallback = "0"),
            FLAG("touch", "whether its controls take the touches", .fallback = "true"), SWITCH),
     "82 00E8 {enabled} {touch} {page}", .repeatable = true, .sticky = true},
    {"icon_overlay", "Show an icon above every page",
     PARAMS(LIBRARY(1), NUMBER("icon", 0, 65535, 2, "the icon's id"), POINT, SWITCH),
     "82 00D8 {enabled} {library} {icon} {x} {y}", .repeatable = true, .sticky = true},
    {"background", "Switch to another library of page backgrounds", PARAMS(LIBRARY(2), SWITCH),
     "82 00DE {enabled} 00 {library}", .repeatable = true, .sticky = true},
    {"voice", "Switch to another voice library", PARAMS(LIBRARY(2), SWITCH),
     "82 00DC {enabled} 00 {library}", .repeatable = true, .sticky = true},
    {0},
};
