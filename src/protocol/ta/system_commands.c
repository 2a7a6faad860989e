/* The rows for pages, light, sound, clock, configuration and arithmetic. */
#include "protocol/ta/ta.h"

#include "base/json.h"
#include "value/calendar.h"

#define PAGE NUMBER("page", 0, 65535, 2, "the picture's id")
#define PERCENT(name, help)                                                                        \
    NUMBER(name, 0, 100, 1, help, .unit = "%", .scale = 0.63, .fractional = true)
#define WORD(name, least) NUMBER(name, least, 65535, 2, "unsigned")
#define MODE_FLAG(name, help) FLAG(name, help, .optional = true)

static bool build_page(const struct call *call, struct error *error)
{
    if (!ta_build_picture(call, error))
        return false;
    command_confirm_page(call);
    return true;
}

static bool build_page_checksum(const struct call *call, struct error *error)
{
    call->plan->effects.shows_page = true;
    call->plan->effects.page = (int)args_number(call->args, "page");
    return ta_build_picture(call, error);
}

static json_t *decode_handshake(const struct call *call, const struct buffer *replies)
{
    (void)call;
    struct ta_greeting greeting = ta_read_greeting(replies->data, replies->size);
    json_t *result = json_pack("{ss}", "firmware", greeting.version);
    if (greeting.settings) {
        json_object_set_new(result, "tft_id", json_integer(greeting.settings[0]));
        json_object_set_new(result, "mode", json_integer(greeting.settings[2]));
    }
    return result;
}

static uint8_t to_bcd(uint8_t number)
{
    return (uint8_t)((number / 10) << 4 | number % 10);
}

static uint8_t from_bcd(uint8_t bcd)
{
    return (uint8_t)((bcd >> 4) * 10 + (bcd & 0x0F));
}

static bool build_clock_set(const struct call *call, struct error *error)
{
    (void)error;
    struct buffer *body = &command_build_wire(call)->body;
    uint8_t *time = body->data + body->size - CALENDAR_SIZE;
    for (size_t i = 0; i < CALENDAR_SIZE; i++)
        time[i] = to_bcd(time[i]);
    return true;
}

static json_t *decode_clock(const struct call *call, const struct buffer *replies)
{
    uint8_t time[CALENDAR_SIZE + 1] = {0};
    for (size_t i = 0; i < CALENDAR_SIZE; i++) {
        /* The weekday lies between the date and the time, and is skipped. */
        uint8_t bcd = replies->data[i < 3 ? i : i + 1];
        time[i] = from_bcd(bcd);
    }
    return params_decode(call->command->results, time, sizeof time);
}

enum { SETTING_TFT_ID, SETTING_BAUD, SETTING_MODE, SETTING_COUNT };

/* Copies the settings that the caller left out from the handshake's reply into the write. The
 * step's goal is their mask. */
static void keep_other_settings(struct step *step, const struct buffer *replies)
{
    struct ta_greeting greeting = ta_read_greeting(replies->data, replies->size);
    uint8_t *settings = step->body.data + step->body.size - SETTING_COUNT;
    for (size_t i = 0; greeting.settings && i < SETTING_COUNT; i++)
        settings[i] |= greeting.settings[i] & step->goal.data[i];
}

static enum verdict check_has_settings(const struct step *step, const uint8_t *reply, size_t size)
{
    (void)step;
    return ta_read_greeting(reply, size).settings ? VERDICT_DONE : VERDICT_FAIL;
}

/* Builds the mode byte from the flags that the caller gave. `given` becomes the mask of those
 * flags. */
static void read_mode(const struct args *args, uint8_t *mode, uint8_t *given)
{
    /* From bit 7 down. */
    static const char *const flags[] = {"report_release",     "repeat_press",     "touch_pages",
                                        "touch_backlight",    "touch_sound",      "rotate",
                                        "sound_on_keys_only", "report_code_press"};
    /* The panel reads a 1 in these bits as "off". */
    enum { INVERTED = 0xC8 };
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        const struct arg *flag = args_get(args, flags[i]);
        *mode = (uint8_t)(*mode << 1 | (flag->number != 0));
        *given = (uint8_t)(*given << 1 | flag->present);
    }
    *mode = (*mode ^ INVERTED) & *given;
}

/* One frame stores everything, so what is left out is read first. That includes the TFT id, where
 * a wrong one leaves the screen dark. */
static bool build_system_config(const struct call *call, struct error *error)
{
    (void)error;
    const struct arg *baud = args_get(call->args, "baud");
    uint8_t mode = 0;
    uint8_t given = 0;
    read_mode(call->args, &mode, &given);
    struct step *step = plan_add(call->plan, "", NULL);
    call->plan->dialect->family->heartbeat(step);
    step->collect = SIZE_MAX;
    step->repeatable = true;
    if (!baud->present || given != UINT8_MAX)
        step->check = check_has_settings;
    step->failure = "this panel does not tell its settings, so none can be kept; give them all";
    step = command_build_wire(call);
    buffer_add(&step->body, (const uint8_t[]){0, (uint8_t)baud->number, mode}, SETTING_COUNT);
    buffer_add(&step->goal,
               (const uint8_t[]){UINT8_MAX, baud->present ? 0 : UINT8_MAX, (uint8_t)~given},
               SETTING_COUNT);
    step_expect(step, "E0", NULL, ANY_SIZE);
    step->prepare = keep_other_settings;
    step->optional = true; /* the reply may come at either rate */
    if (baud->present)
        call->plan->effects.baud = standard_baud_rate(baud->number);
    return true;
}

/* The panel may answer nothing until the operator has touched the last mark. */
static bool build_calibrate(const struct call *call, struct error *error)
{
    (void)error;
    struct step *step = command_build_wire(call);
    step_expect(step, "E4 4F4B", NULL, 0);
    step->optional = step->probed_at_once = true;
    return true;
}

static bool build_key_codes(const struct call *call, struct error *error)
{
    (void)error;
    buffer_fill(&command_build_wire(call)->body, 0,
                (size_t)(64 - args_number(call->args, "codes")));
    return true;
}

static bool build_sort(const struct call *call, struct error *error)
{
    (void)error;
    command_build_wire(call)->reply_size = 2 * (int)args_number(call->args, "values");
    return true;
}

const struct command ta_system_commands[] = {
    {"page", "Show a stored picture and redraw its fields", PARAMS(PAGE), "70 {page}",
     .repeatable = true, .build = build_page},
    {"page_checksum", "Show a stored picture and sum its pixels", PARAMS(PAGE), "7B {page}",
     .reply = "7B", .results = PARAMS(NUMBER("checksum", 0, 65535, 2, "the sum")),
     .repeatable = true, .timeout_ms = 2000, .build = build_page_checksum},
    {"page_save", "Store the screen as a picture", PARAMS(PAGE), "E2 {page}", .reply = "E2 4F4B",
     .risk = RISK_STORAGE, .repeatable = true, .timeout_ms = 10000, .build = ta_build_picture},
    {"backlight", "Set the backlight", PARAMS(PERCENT("percent", "brightness")), "5F {percent}",
     .repeatable = true, .brightness = BRIGHTNESS_PERCENT,
     REPLACES("backlight_off", "backlight_on")},
    {"backlight_off", "Turn the backlight off, also on panels that cannot dim", NULL, "5E",
     .repeatable = true, .brightness = BRIGHTNESS_OFF, REPLACES("backlight", "backlight_on")},
    {"backlight_on", "Turn the backlight fully on", NULL, "5F", .repeatable = true,
     .brightness = BRIGHTNESS_FULL, REPLACES("backlight", "backlight_off")},
    {"standby", "Set how the backlight dims without touches, if touch_backlight is on",
     PARAMS(PERCENT("percent", "brightness while awake"),
            PERCENT("standby_percent", "brightness in standby"),
            NUMBER("seconds", 0, 127, 1, "time until standby", .unit = "s", .scale = 2,
                   .fractional = true)),
     "5E 55AA5AA5 {percent} {standby_percent} {seconds}", .repeatable = true, .sticky = true,
     .brightness = BRIGHTNESS_PERCENT},
    {"beep", "Sound the buzzer once",
     PARAMS(NUMBER("ms", 1, 2550, 1, "duration, in steps of 10", .unit = "ms", .scale = 0.1,
                   .fallback = "100")),
     "79 {ms}"},
    {"clock_set", "Set the clock", PARAMS(PARAM(TIME, "time", "the time", .fallback = "\"now\"")),
     "E7 55AA5AA5 {time}", .repeatable = true, .build = build_clock_set},
    {"clock_read", "Read the clock", NULL, "9B 5A", .reply = "9B 5A",
     .results = PARAMS(PARAM(TIME, "time", "the panel's time", .width = CALENDAR_SIZE + 1)),
     .repeatable = true, .decode = decode_clock},
    {"clock_show", "Keep the time on the screen",
     PARAMS(TA_POINT, FLAG("date", "whether to show the date too", .fallback = "false"),
            CHOICE("size",
                   CHOICES({"8", 0}, {"12", 1}, {"16", 2}, {"24", 3}, {"32", 4}, {"40", 5},
                           {"48", 6}, {"56", 7}),
                   "the height of the digits, in pixels", .fallback = "16"),
            COLOR("color", "of the digits", .fallback = "\"#FFFFFF\"")),
     "9B FF {date} {size} {color} {x} {y}", .repeatable = true, REPLACES("clock_hide")},
    {"clock_hide", "Take the time off the screen", NULL, "9B 00", .repeatable = true,
     REPLACES("clock_show")},
    {"handshake", "Read the firmware version and settings", NULL, "00", .reply = "00 4F4B",
     .results = PARAMS(PARAM(TEXT, "firmware", "the version"),
                       PARAM(NUMBER, "tft_id", "the kind of screen", .optional = true),
                       PARAM(NUMBER, "mode", "the bits of system_config", .optional = true)),
     .repeatable = true, .decode = decode_handshake},
    {"loop_start", "Run a group of stored instructions over and over",
     PARAMS(NUMBER("group", 0, 15, 1, "in file 0x1C")), "9A {group}", .repeatable = true,
     REPLACES("loop_stop")},
    {"loop_stop", "Stop the running group", NULL, "9A FF", .repeatable = true,
     REPLACES("loop_start")},
    {"system_config", "Store the settings given, and keep the others; the gateway switches too",
     PARAMS(CHOICE("baud", standard_bauds, "the new rate", .optional = true),
            MODE_FLAG("report_release", "report where a touch ends"),
            MODE_FLAG("repeat_press", "report a held touch every 100 ms"),
            MODE_FLAG("touch_pages", "follow the touch file: switch pages and report codes"),
            MODE_FLAG("touch_backlight", "a touch wakes the backlight"),
            MODE_FLAG("touch_sound", "a touch beeps"),
            MODE_FLAG("rotate", "turn the screen by 90 degrees"),
            MODE_FLAG("sound_on_keys_only", "beep only inside touch areas"),
            MODE_FLAG("report_code_press", "report a touch code on press too")),
     "E0 55AA5AA5", .risk = RISK_SYSTEM, .timeout_ms = 500, .build = build_system_config},
    {"calibrate",
     "Start touch calibration, and wait up to 2 minutes for a panel that is silent meanwhile", NULL,
     "E4 55AA5AA5", .risk = RISK_SYSTEM, .timeout_ms = 120000, .build = build_calibrate},
    {"key_codes", "Store the code of each key of the keyboard",
     PARAMS(LIST("codes", 1, 64, PARAMS(NUMBER("code", 0, 255, 1, "a key's code")),
                 "in the order of the keys; the rest become 0")),
     "E5 55AA5AA5 {codes}", .risk = RISK_SYSTEM, .repeatable = true, .build = build_key_codes},
    {"multiply_add", "Have the panel compute (a × b + c) / d",
     PARAMS(WORD("a", 0), WORD("b", 0), WORD("c", 0), WORD("d", 1)), "B0 02 {a} {b} {c} {d}",
     .reply = "B0 02",
     .results = PARAMS(NUMBER("quotient", 0, UINT32_MAX, 4, "unsigned"), WORD("remainder", 0)),
     .repeatable = true},
    {"sort", "Have the panel sort words",
     PARAMS(LIST("values", 1, 124, PARAMS(WORD("value", 0)), "the words")), "B0 03 {values}",
     .reply = "B0 03",
     .results = PARAMS(LIST("values", 1, 124, PARAMS(WORD("value", 0)), "in rising order")),
     .repeatable = true, .build = build_sort},
    {0},
};
