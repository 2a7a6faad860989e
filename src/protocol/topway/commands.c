/* Section 4.1 of the command manual, as rows. Plain reads and writes of variables are in
 * codec.c. */
#include "protocol/topway/topway.h"

#include "value/calendar.h"

enum { FLASH_SIZE = 0x40000, FLASH_PIECE = 1024, FIRST_TIMER = 0x02FFE0 };
enum { GRAPHS_END = 0x080000, POINTS_PER_FRAME = 1024 };

#define PAGE NUMBER("page", 0, 999, 2, "the page's number")
#define PERCENT(name, ...)                                                                         \
    NUMBER(name, 0, 100, 1, __VA_ARGS__, .unit = "%", .scale = 0.63, .fractional = true)
#define TONE_MS(name, ...) NUMBER(name, 0, 25500, 1, __VA_ARGS__, .unit = "ms", .scale = 0.01)
#define TONE_HZ(name, ...) NUMBER(name, 0, 5000, 1, __VA_ARGS__, .unit = "Hz", .scale = 0.01)
#define FLASH_ADDRESS ADDRESS("address", 0, FLASH_SIZE - 1, 4, "the first byte")
#define FLASH_LENGTH NUMBER("length", 1, FLASH_SIZE, 2, "how much to read", .unit = "bytes")
#define GRAPH ADDRESS("address", 0x060000, 0x07FFFF, 4, "the graph variable", .align = 2)
#define SAMPLES(name, limit, help)                                                                 \
    LIST(name, 1, limit, PARAMS(NUMBER("value", -32768, 32767, 2, "a point")), help)
#define ELEMENT_PARAMS                                                                             \
    CHOICE("kind", CHOICES({"text", 0}, {"number", 1}), "the kind of element"), PAGE,              \
        NUMBER("element", 0, 127, 1, "the element's id; up to 119 for a number")
#define COPY_PARAMS(source)                                                                        \
    ADDRESS("offset", 0, 0x3FFFFFF, 4, "the first byte in " source),                               \
        ADDRESS("address", 0, 0x08FFFF, 4, "the first variable"),                                  \
        NUMBER("count", 1, 0x8000, 2, "how many variables")

static const struct choice code_pages[] = {
    {"cp437", 1},
    {"cp737", 2},
    {"cp852", 3},
    {"cp860", 4},
    {"cp863", 5},
    {"cp865", 6},
    {"cp866", 7},
    {"cp874", 8},
    {"cp932", 9},
    {"cp1250", 10},
    {"cp1251", 11},
    {"cp1252", 12},
    {"cp1253", 13},
    {"cp1254", 14},
    {"cp1255", 15},
    {"cp1256", 16},
    {"cp1257", 17},
    {"cp1258", 18},
    {"gb2312", 19},
    {"gbk", 20},
    {"euc-kr", 21},
    {"big5", 22},
    {0},
};

static const struct choice countries[] = {
    {"usa", 1},    {"france", 2}, {"germany", 3}, {"uk", 4},     {"denmark1", 5}, {"denmark2", 6},
    {"sweden", 7}, {"italy", 8},  {"spain", 9},   {"japan", 10}, {"norway", 11},  {0},
};

static bool build_page(const struct call *call, struct error *error)
{
    (void)error;
    command_build_wire(call);
    command_confirm_page(call);
    return true;
}

static bool build_system_config(const struct call *call, struct error *error)
{
    (void)error;
    command_build_wire(call)->optional = true; /* the ack may come at either rate */
    call->plan->effects.baud = standard_baud_rate(args_number(call->args, "baud"));
    call->plan->effects.framing = call->plan->dialect->framing;
    return true;
}

static bool build_buzzer(const struct call *call, struct error *error)
{
    const char *const tones[] = {"hz1", "hz2"};
    for (size_t i = 0; i < COUNT_OF(tones); i++) {
        int64_t hundreds = args_number(call->args, tones[i]);
        if (hundreds > 0 && hundreds < 5)
            return FAIL(error, ERROR_OUT_OF_RANGE, "%s: give 500 to 5000 Hz, or 0 for silence",
                        tones[i]);
    }
    command_build_wire(call);
    return true;
}

static bool build_element(const struct call *call, struct error *error)
{
    if (args_number(call->args, "kind") == 1 && args_number(call->args, "element") > 119)
        return FAIL(error, ERROR_OUT_OF_RANGE, "element: a number's id is 0 to 119");
    command_build_wire(call);
    return true;
}

static bool build_code_page(const struct call *call, struct error *error)
{
    (void)error;
    command_build_wire(call);
    call->plan->effects.encoding =
        encoding_find(code_pages[args_number(call->args, "encoding") - 1].name);
    return true;
}

static bool fits_flash(const struct call *call, const char *length, struct error *error)
{
    if (args_number(call->args, "address") + args_number(call->args, length) <= FLASH_SIZE)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE,
                "this passes the last address, 0x%X; start lower or take less", FLASH_SIZE - 1);
}

static bool build_flash_write(const struct call *call, struct error *error)
{
    command_build_wire(call);
    return fits_flash(call, "data", error);
}

static bool build_flash_read(const struct call *call, struct error *error)
{
    struct buffer head = {0};
    wire_expand(&head, call->command->wire, call->args);
    plan_add_reads(call->plan, &head, (size_t)args_number(call->args, "length"), 1,
                   &call->command->split);
    buffer_free(&head);
    return fits_flash(call, "length", error);
}

static bool fits_graphs(const struct call *call, const char *count, struct error *error)
{
    if (args_number(call->args, "address") + 2 * args_number(call->args, count) <= GRAPHS_END)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE,
                "this passes the end of the graphs, 0x%06X; start lower or take fewer points",
                GRAPHS_END - 1);
}

static struct draw_op *add_graph_op(const struct call *call, const char *points_name)
{
    const struct buffer *points = &args_get(call->args, points_name)->bytes;
    struct draw_op *draw_op = plan_add_draw_op(call->plan, DRAW_OP_CURVE, "0x%06X",
                                               (unsigned)args_number(call->args, "address"));
    buffer_add(&draw_op->words, points->data, points->size);
    return draw_op;
}

static bool build_graph_write(const struct call *call, struct error *error)
{
    const struct buffer *points = &args_get(call->args, "values")->bytes;
    const size_t frame_size = 2 * (size_t)POINTS_PER_FRAME;
    for (size_t at = 0; at < points->size; at += frame_size) {
        size_t size = MIN(frame_size, points->size - at);
        struct buffer *body = &plan_add(call->plan, "4D", NULL)->body;
        buffer_add_number(body, (uint64_t)args_number(call->args, "address") + at, 4);
        buffer_add_number(body, size / 2, 2);
        buffer_add(body, points->data + at, size);
    }
    add_graph_op(call, "values");
    return fits_graphs(call, "values", error);
}

static bool build_graph_append(const struct call *call, struct error *error)
{
    command_build_wire(call);
    struct draw_op *draw_op = add_graph_op(call, "value");
    draw_op->appends = true;
    draw_op->capacity = (size_t)args_number(call->args, "size");
    return fits_graphs(call, "size", error);
}

static bool build_checksum(const struct call *call, struct error *error)
{
    (void)error;
    struct step *step = command_build_wire(call);
    buffer_fill(&step->body, 0, 33 - step->body.size);
    return true;
}

static bool resolve_copy(const struct call *call, struct span *span, struct error *error)
{
    const struct dialect *dialect = call->plan->dialect;
    uint32_t address = (uint32_t)args_number(call->args, "address");
    size_t count = (size_t)args_number(call->args, "count");
    struct place place;
    enum value_type type = default_type_at(dialect->family, address);
    if (!place_resolve(dialect, type, address, 0, &place, error) ||
        !place_check_count(dialect, &place, count, error))
        return false;
    *span = (struct span){address, place_after(&place, count).address};
    command_build_wire(call);
    return true;
}

static bool build_copy_out(const struct call *call, struct error *error)
{
    return resolve_copy(call, &call->plan->effects.reads, error);
}

static bool build_copy_in(const struct call *call, struct error *error)
{
    return resolve_copy(call, &call->plan->effects.changed, error);
}

static bool build_timer(const struct call *call, struct error *error)
{
    (void)error;
    const struct arg *value = args_get(call->args, "value");
    uint32_t address = FIRST_TIMER + 4 * (uint32_t)args_number(call->args, "timer");
    if (value->present) {
        plan_add_write(call->plan, area_at(call->plan->dialect->family, address), address,
                       &value->bytes);
        call->plan->effects.changed = (struct span){address, address + 4};
    }
    command_build_wire(call);
    return true;
}

const struct command topway_commands[] = {
    {"page", "Show a page", PARAMS(PAGE), "70 {page}", .repeatable = true, .build = build_page},
    {"page_read", "Read the current page", NULL, "32", .reply = "32", .results = PARAMS(PAGE),
     .repeatable = true},
    {"backlight", "Set the backlight", PARAMS(PERCENT("percent", "brightness")), "5F {percent}",
     .repeatable = true, .sticky = true, .brightness = BRIGHTNESS_PERCENT},
    {"beep", "Sound the buzzer once",
     PARAMS(NUMBER("ms", 1, 25500, 1, "duration, in steps of 100", .unit = "ms", .scale = 0.01,
                   .fallback = "100")),
     "7A 01 {ms} 00 1B 00"},
    {"buzzer", "Play a pattern of two tones",
     PARAMS(NUMBER("repeat", 1, 255, 1, "how often; 255 is for ever", .fallback = "1"),
            TONE_MS("ms1", "the first tone's duration"),
            TONE_MS("ms2", "the second tone's duration", .fallback = "0"),
            TONE_HZ("hz1", "the first tone, from 500; 0 is silence", .fallback = "2700"),
            TONE_HZ("hz2", "the second tone, from 500; 0 is silence", .fallback = "0")),
     "7A {repeat} {ms1} {ms2} {hz1} {hz2}", .build = build_buzzer},
    {"touch_sound", "Set the beep that a touch makes",
     PARAMS(NUMBER("ms", 0, 630, 1, "duration; 0 is off", .unit = "ms", .scale = 0.1)), "79 {ms}",
     .repeatable = true, .sticky = true},
    {"screen_saver", "Dim the backlight after a time without touches",
     PARAMS(NUMBER("seconds", 0, 65535, 2, "time until dimming; 0 is never", .unit = "s"),
            PERCENT("percent", "brightness while dimmed", .fallback = "40")),
     "5E {seconds} {percent}", .repeatable = true, .sticky = true},
    {"clock_set", "Set the clock", PARAMS(PARAM(TIME, "time", "the time", .fallback = "\"now\"")),
     "9C {time}", .repeatable = true},
    {"clock_read", "Read the clock", NULL, "9B", .reply = "9B",
     .results = PARAMS(PARAM(TIME, "time", "the panel's time", .width = CALENDAR_SIZE)),
     .repeatable = true},
    {"handshake", "Read the panel's greeting", NULL, "30", .reply = "30",
     .results = PARAMS(PARAM(TEXT, "text", "the greeting")), .repeatable = true},
    {"version", "Read the firmware version", NULL, "31", .reply = "31",
     .results = PARAMS(PARAM(TEXT, "firmware", "the version")), .repeatable = true},
    {"element_color", "Set the colour of a text or number element",
     PARAMS(ELEMENT_PARAMS, COLOR("color", "the colour")), "7E {kind} {page} {element} 00 {color}",
     .repeatable = true, .sticky = true, .sticky_subjects = 3, .build = build_element},
    {"element_background", "Set the background of a text or number element",
     PARAMS(ELEMENT_PARAMS, COLOR("color", "the colour"),
            FLAG("transparent", "whether the page shows through", .fallback = "false")),
     "7F {kind} {page} {element} {transparent} {color}", .repeatable = true, .sticky = true,
     .sticky_subjects = 3, .build = build_element},
    {"code_page", "Choose the character set; later text is encoded to match",
     PARAMS(CHOICE("encoding", code_pages, "the code page"),
            CHOICE("country", countries, "the national variant", .fallback = "\"usa\"")),
     "E7 {country} {encoding}", .repeatable = true, .sticky = true, .build = build_code_page},
    {"suspend", "Pause or resume screen refresh and touch keys",
     PARAMS(FLAG("enabled", "true pauses, false resumes")), "E8 55AA5AA5 {enabled}",
     .repeatable = true, .sticky = true},
    {"timer", "Load a timer and set its control register",
     PARAMS(NUMBER("timer", 0, 7, 1, "which timer"),
            NUMBER("control", 0, 255, 1, "the control register, as in the editor's handbook"),
            NUMBER("value", 0, INT32_MAX, 4, "the value to load first", .optional = true)),
     "3B 00FFFF {timer} {control}", .build = build_timer},
    {"graph_write", "Replace the points of a graph",
     PARAMS(GRAPH, SAMPLES("values", 4096, "the points")), .repeatable = true,
     .build = build_graph_write},
    {"graph_append", "Add points at the end of a graph and shift the rest",
     PARAMS(GRAPH, NUMBER("size", 1, 65535, 2, "the points the graph holds"),
            SAMPLES("value", 4096, "a point, or several")),
     "4E {address} {size}", .data = "value", .split = {.item_size = 2, .limit = 1},
     .build = build_graph_append},
    {"bitmap", "Write a one-bit bitmap, compressed if that is shorter",
     PARAMS(ADDRESS("address", 0x040000, 0x05FFFF, 4, "the bitmap variable"),
            SIZED(BYTES, "data", 1, UPLOAD_LIMIT, "raw bits, or a PNG whose dark pixels are set"),
            FLAG("invert", "set a PNG's light pixels instead", .fallback = "false"),
            FLAG("compress", "always, or never; when shorter if left out", .optional = true)),
     .timeout_ms = 1000, .build = topway_build_bitmap},
    {"flash_write", "Write to the user flash",
     PARAMS(FLASH_ADDRESS, SIZED(BYTES, "data", 1, FLASH_SIZE, "the bytes")), "90 {address} 0000",
     .data = "data",
     .split =
         {.item_size = 1, .limit = FLASH_PIECE, .position = {1, 4}, .advance = 1, .count = {5, 2}},
     .risk = RISK_STORAGE, .repeatable = true, .timeout_ms = 2000, .build = build_flash_write},
    {"flash_read", "Read from the user flash", PARAMS(FLASH_ADDRESS, FLASH_LENGTH),
     "91 {address} 0000",
     .split =
         {.item_size = 1, .limit = FLASH_PIECE, .position = {1, 4}, .advance = 1, .count = {5, 2}},
     .results = PARAMS(PARAM(BYTES, "data", "the bytes")), .repeatable = true,
     .build = build_flash_read},
    {"usr_read", "Read from USR.bin", PARAMS(FLASH_ADDRESS, FLASH_LENGTH), "93 {address} 0000",
     .split =
         {.item_size = 1, .limit = FLASH_PIECE, .position = {1, 4}, .advance = 1, .count = {5, 2}},
     .results = PARAMS(PARAM(BYTES, "data", "the bytes")), .repeatable = true,
     .build = build_flash_read},
    {"backup", "Copy variables to flash", PARAMS(COPY_PARAMS("flash")),
     "94 00 {offset} {address} {count}", .risk = RISK_STORAGE, .repeatable = true,
     .timeout_ms = 5000, .build = build_copy_out},
    {"restore", "Copy variables back from flash", PARAMS(COPY_PARAMS("flash")),
     "94 01 {offset} {address} {count}", .risk = RISK_STORAGE, .repeatable = true,
     .timeout_ms = 2000, .build = build_copy_in},
    {"preload", "Load variables from USR.bin", PARAMS(COPY_PARAMS("USR.bin")),
     "95 01 {offset} {address} {count}", .risk = RISK_STORAGE, .repeatable = true,
     .timeout_ms = 2000, .build = build_copy_in},
    {"upload", "Send a file by Ymodem; the panel then asks for a reset",
     PARAMS(SIZED(TEXT, "name", 1, 100, "the file's name, without a folder"),
            SIZED(BYTES, "data", 1, UPLOAD_LIMIT, "the file")),
     "96 55AA5AA5", .risk = RISK_STORAGE, .timeout_ms = 10000, .build = topway_build_upload},
    {"checksum", "Have the panel compute a file's checksum",
     PARAMS(SIZED(TEXT, "name", 1, 32, "the file's path on the panel")), "97 {name}", .reply = "97",
     .results = PARAMS(PARAM(TEXT, "name", "as asked", .width = 32),
                       PARAM(HEX, "checksum", "four bytes, the lowest first", .width = 4)),
     .repeatable = true, .timeout_ms = 10000, .build = build_checksum},
    {"drive_format", "Erase every file on the panel", NULL, "E2 55AA5AA5", .risk = RISK_STORAGE,
     .timeout_ms = 30000},
    {"drive_unlock", "Unlock the USB drive",
     PARAMS(SIZED(TEXT, "password", 1, 127, "the stored password", .secret = true)),
     "E3 {password} 00", .risk = RISK_STORAGE},
    {"system_config", "Set the baud rate and what a touch reports; the gateway switches too",
     PARAMS(CHOICE("baud", standard_bauds, "the new rate"),
            CHOICE("touch",
                   CHOICES({"off", 0x00}, {"press", 0x81}, {"release", 0x82}, {"keys", 0x83}),
                   "coordinates on press or release, or key ids", .fallback = "\"keys\"")),
     "E0 55AA5AA5 {baud} {touch} 00", .risk = RISK_SYSTEM, .build = build_system_config},
    {"project", "Run another project folder",
     PARAMS(NUMBER("project", 0, 9, 1, "0 is THMT, 1 is THMT01")), "E1 {project}",
     .risk = RISK_SYSTEM, .restarts = true},
    {"calibrate", "Start touch calibration (resistive panels)", NULL, "E4 55AA5AA5",
     .risk = RISK_SYSTEM},
    {"reset", "Restart the panel", NULL, "EE AA55A55A", .risk = RISK_SYSTEM, .restarts = true},
    {0},
};
