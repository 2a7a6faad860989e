/* The rows for the panel's RAM, what can be drawn from it, and its flash. */
#include "protocol/ta/ta.h"

enum { RAM_WORDS = 0xA000, MEMORY_END = 0x01DF0000 };

#define RAM(name, ...) ADDRESS(name, 0, RAM_WORDS - 1, 2, __VA_ARGS__)
#define RAM_ADDRESS RAM("address", "the first word")
#define WORD PARAMS(NUMBER("value", 0, 65535, 2, "a word"))
#define CHART_PARAMS                                                                               \
    RAM_ADDRESS, TA_PIXELS("x", "of the first point"), TA_PIXELS("y", "of the zero line"),         \
        NUMBER("count", 1, RAM_WORDS, 2, "how many lines"),                                        \
        NUMBER("step", 1, 15, 1, "between points", .unit = "px", .fallback = "1"),                 \
        COLOR("color", "of the line")
#define STRIDE NUMBER("stride", 1, 255, 1, "words from one point to the next", .fallback = "1")
#define RATIO                                                                                      \
    NUMBER("multiply", 0, 255, 1, "heights are multiplied by this", .fallback = "1"),              \
        NUMBER("divide", 1, 255, 1, "and divided by this", .fallback = "1")
#define LAYER_PARAMS                                                                               \
    RAM_ADDRESS, NUMBER("width", 0, 65535, 2, "of the layer", .unit = "px"),                       \
        NUMBER("height", 0, 65535, 2, "of the layer", .unit = "px")

static bool fits(const struct call *call, const char *count, int64_t end, struct error *error)
{
    if (args_number(call->args, "address") + args_number(call->args, count) <= end)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE,
                "this passes the last address, 0x%X; start lower or take less", (unsigned)end - 1);
}

static bool add_reads(const struct call *call, const char *count, size_t echo, int64_t end,
                      struct error *error)
{
    struct buffer head = {0};
    wire_expand(&head, call->command->wire, call->args);
    plan_add_reads(call->plan, &head, (size_t)args_number(call->args, count), echo,
                   &call->command->split);
    buffer_free(&head);
    return fits(call, count, end, error);
}

static bool build_ram_write(const struct call *call, struct error *error)
{
    command_build_wire(call);
    return fits(call, "values", RAM_WORDS, error);
}

static bool build_ram_read(const struct call *call, struct error *error)
{
    return add_reads(call, "count", 1, RAM_WORDS, error);
}

static bool build_memory_write(const struct call *call, struct error *error)
{
    command_build_wire(call);
    return fits(call, "data", MEMORY_END, error);
}

static bool build_memory_read(const struct call *call, struct error *error)
{
    return add_reads(call, "length", 7, MEMORY_END, error);
}

static void await_text(struct step *step, const char *text)
{
    step->expect = EXPECT_STREAM;
    step->check = check_contains;
    buffer_add_text(&step->goal, text);
}

/* The panel takes a pause in the data for the end of the file. */
static bool build_upload(const struct call *call, struct error *error)
{
    const struct buffer *file = &args_get(call->args, "data")->bytes;
    int64_t id = args_number(call->args, "id");
    size_t room = id < 0x20 ? (size_t)(0x20 - id) << 17 : (size_t)(0x3C - id) << 20;
    if (file->size > room)
        return FAIL(error, ERROR_OUT_OF_RANGE,
                    "from this id there is room for %zu bytes; choose a lower one", room);
    await_text(command_build_wire(call), "Text_Lib");
    await_text(plan_add_stream(call->plan, file), "Saved OK");
    return true;
}

const struct command ta_memory_commands[] = {
    {"ram_write", "Write words to RAM",
     PARAMS(RAM_ADDRESS, LIST("values", 1, RAM_WORDS, WORD, "the words")), "C0 {address}",
     .data = "values", .split = {.item_size = 2, .limit = 123, .position = {1, 2}, .advance = 1},
     .drawing = true, .build = build_ram_write},
    {"ram_read", "Read words from RAM",
     PARAMS(RAM_ADDRESS, NUMBER("count", 1, RAM_WORDS, 2, "how many", .fallback = "1")),
     "C2 {address} 0000",
     .split = {.item_size = 2, .limit = 120, .position = {1, 2}, .advance = 1, .count = {3, 2}},
     .results = PARAMS(LIST("values", 1, RAM_WORDS, WORD, "the words")), .repeatable = true,
     .build = build_ram_read},
    {"ram_points", "Set the points in RAM: x, y and colour each",
     PARAMS(RAM_ADDRESS, NUMBER("count", 1, 13653, 2, "how many points")),
     "C1 01 {address} {count}", .drawing = true},
    {"ram_lines", "Draw the lines in RAM: x1, y1, x2, y2 and colour each",
     PARAMS(RAM_ADDRESS, NUMBER("count", 1, 8191, 2, "how many lines")), "C1 02 {address} {count}",
     .drawing = true},
    {"ram_chart", "Draw a chart of the heights in RAM",
     PARAMS(CHART_PARAMS, STRIDE,
            NUMBER("gain", 0, 15, 1, "heights are multiplied by this, in sixteenths", .scale = 16,
                   .fractional = true, .fallback = "1")),
     "C1 03 {address} {x} {y} {count} {stride} {step} {gain} {color}", .drawing = true},
    {"ram_chart_replace", "Erase one chart and draw another without flicker",
     PARAMS(CHART_PARAMS, RAM("old_address", "the chart to erase"),
            COLOR("background", "to erase with")),
     "C1 04 {address} {x} {y} {count} 01 {step} {color} {old_address} {background}",
     .drawing = true},
    {"ram_chart_scaled", "Draw a chart, scaled by a ratio", PARAMS(CHART_PARAMS, STRIDE, RATIO),
     "C1 05 {address} {x} {y} {count} {stride} {step} {multiply} {divide} {color}",
     .drawing = true},
    {"ram_chart_window", "Draw a chart of signed heights, cut to a window",
     PARAMS(CHART_PARAMS, STRIDE, RATIO, TA_PIXELS("y_min", "one edge of the window"),
            TA_PIXELS("y_max", "the other")),
     "C1 06 {address} {x} {y} {count} {stride} {step} {multiply} {divide} {color} {y_min} {y_max}",
     .drawing = true},
    {"layer_clear", "Clear a one-bit layer in RAM", PARAMS(LAYER_PARAMS),
     "C1 07 {address} {width} {height}", .drawing = true},
    {"layer_points", "Set or delete points in a layer",
     PARAMS(LAYER_PARAMS, TA_POINT, COLOR("color", "of the points"),
            CHOICE("mode",
                   CHOICES({"set", 0x01}, {"set_and_show", 0x11}, {"delete", 0x00},
                           {"delete_and_show", 0x10}),
                   "in the layer alone, or on the screen too", .fallback = "\"set_and_show\""),
            LIST("points", 1, 16384, PARAMS(TA_POINT), "inside the layer")),
     "C1 07 01 {address} {width} {height} {x} {y} {color} {mode}", .data = "points",
     .split = {.item_size = 4, .limit = 58}, .drawing = true},
    {"layer_show", "Draw a layer on the screen",
     PARAMS(LAYER_PARAMS, TA_POINT, COLOR("color", "of its points")),
     "C1 07 02 {address} {width} {height} {x} {y} {color}", .drawing = true},
    {"ram_numbers", "Show the numbers described in RAM",
     PARAMS(RAM_ADDRESS, NUMBER("count", 1, 255, 1, "how many numbers")), "C1 08 {address} {count}",
     .drawing = true},
    {"ram_run", "Run the instructions stored in RAM",
     PARAMS(RAM_ADDRESS, NUMBER("count", 1, 255, 1, "how many instructions")),
     "C1 10 {address} {count}", .risk = RISK_RAW},
    {"memory_write", "Write to the user memory: in sequence below 0x01DE0000, anywhere above",
     PARAMS(ADDRESS("address", 0, MEMORY_END - 1, 4, "the first byte"),
            SIZED(BYTES, "data", 1, UPLOAD_LIMIT, "the bytes")),
     "90 55AA5AA5 {address}", .data = "data",
     .split = {.item_size = 1, .limit = 240, .position = {5, 4}, .advance = 1}, .reply = "90 4F4B",
     .risk = RISK_STORAGE, .timeout_ms = 3000, .build = build_memory_write},
    {"memory_read", "Read from the user memory",
     PARAMS(ADDRESS("address", 0, MEMORY_END - 1, 4, "the first byte"),
            NUMBER("length", 1, 262144, 2, "how much", .unit = "bytes")),
     "91 {address} 0000",
     .split = {.item_size = 1, .limit = 1024, .position = {1, 4}, .advance = 1, .count = {5, 2}},
     .results = PARAMS(PARAM(BYTES, "data", "the bytes")), .repeatable = true,
     .build = build_memory_read},
    {"upload", "Store a font or a configuration file",
     PARAMS(NUMBER("id", 0, 0x3B, 1, "the library; 27 to 30 are the configuration files"),
            SIZED(BYTES, "data", 1, UPLOAD_LIMIT, "the file")),
     "F2 F2F2 5AA5 {id}", .risk = RISK_STORAGE, .timeout_ms = 15000, .build = build_upload},
    {0},
};
