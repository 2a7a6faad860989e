/* The rows that draw. None is ever sent twice: drawing depends on what is already there. */
#include "protocol/ta/ta.h"

#include "base/json.h"
#include "value/image.h"

enum { MANY = 16384, DRAW_STEP_LIMIT = 4096 };

#define PICTURE NUMBER("picture", 0, 65535, 2, "the picture's id")
#define BOX                                                                                        \
    TA_PIXELS("x1", "left"), TA_PIXELS("y1", "top"), TA_PIXELS("x2", "right"),                     \
        TA_PIXELS("y2", "bottom")
#define POINTS(least) LIST("points", least, MANY, PARAMS(TA_POINT), "the points")
#define INK(foreground, background)                                                                \
    CHOICE("ink", CHOICES({"foreground", foreground}, {"background", background}),                 \
           "which colour of the palette", .fallback = "\"foreground\"")
#define PIECES(size)                                                                               \
    {                                                                                              \
        .item_size = (size), .limit = TA_DATA_LIMIT / (size)                                       \
    }

static bool build_text_box(const struct call *call, struct error *error)
{
    (void)error;
    plan_add(call->plan, args_get(call->args, "box")->present ? "45 {box}" : "45 00", call->args);
    return true;
}

static bool build_spectrum(const struct call *call, struct error *error)
{
    const struct buffer *heights = &args_get(call->args, "heights")->bytes;
    uint64_t tallest = (uint64_t)args_number(call->args, "height");
    for (size_t at = 0; at < heights->size; at += 2)
        if (load_be(heights->data + at, 2) > tallest)
            return FAIL(error, ERROR_OUT_OF_RANGE, "heights: item %zu is above \"height\"",
                        at / 2 + 1);

    size_t width = tallest > UINT8_MAX ? 2 : 1;
    struct buffer head = {0};
    struct buffer data = {0};
    wire_expand(&head, call->command->wire, call->args);
    if (width == 2) /* A zero announces that the heights take two bytes. */
        buffer_add_number(&head, 0, 1);
    buffer_add_number(&head, tallest, width);
    for (size_t at = 0; at < heights->size; at += 2)
        buffer_add_number(&data, load_be(heights->data + at, 2), width);
    plan_add_split(call->plan, &head, &data,
                   &(struct split){.item_size = width,
                                   .limit = (1 + TA_DATA_LIMIT - head.size) / width,
                                   .position = {1, 2},
                                   .advance = 1});
    buffer_free(&head);
    buffer_free(&data);
    return true;
}

static bool build_chart(const struct call *call, struct error *error)
{
    (void)error;
    struct buffer head = {0};
    wire_expand(&head, call->command->wire, call->args);
    plan_add_split(call->plan, &head, &args_get(call->args, "ys")->bytes,
                   &(struct split){.item_size = 2,
                                   .limit = 123,
                                   .overlap = 1,
                                   .position = {1, 2},
                                   .advance = (uint64_t)args_number(call->args, "step")});
    buffer_free(&head);
    return true;
}

/* Offsets are a sign bit and a magnitude. Each further frame starts where the last one ended. */
static bool build_path(const struct call *call, struct error *error)
{
    enum { OFFSETS_IN_FRAME = 244 };
    const struct buffer *offsets = &args_get(call->args, "offsets")->bytes;
    int64_t position[] = {args_number(call->args, "x"), args_number(call->args, "y")};
    struct buffer *body = NULL;
    for (size_t i = 0; i < offsets->size; i++) {
        if (!body || i % OFFSETS_IN_FRAME == 0) {
            body = &plan_add(call->plan, "78", NULL)->body;
            buffer_add_number(body, (uint64_t)position[0], 2);
            buffer_add_number(body, (uint64_t)position[1], 2);
        }
        int64_t offset = load_be_signed(offsets->data + i, 1);
        buffer_add_number(body, (uint64_t)(offset < 0 ? 0x80 - offset : offset), 1);
        position[i % 2] += offset;
        if (position[i % 2] < 0 || position[i % 2] > 4095)
            return FAIL(error, ERROR_OUT_OF_RANGE, "offsets: item %zu leaves the screen",
                        i / 2 + 1);
    }
    return true;
}

static void add_pixel_run(struct plan *plan, size_t address, const uint8_t *rgba, size_t count)
{
    struct buffer head = {0};
    struct buffer pixels = {0};
    buffer_add_number(&head, 0x72000000 | address, 4);
    for (size_t i = 0; i < count; i++, rgba += 4)
        buffer_add_number(&pixels, rgb565(rgba[0], rgba[1], rgba[2]), 2);
    plan_add_split(plan, &head, &pixels,
                   &(struct split){.item_size = 2, .limit = 123, .position = {1, 3}, .advance = 1});
    buffer_free(&head);
    buffer_free(&pixels);
}

/* How many of the `count` pixels come before the first transparent one. */
static size_t count_opaque(const uint8_t *rgba, size_t count)
{
    size_t run = 0;
    while (run < count && rgba[4 * run + 3] >= 128)
        run++;
    return run;
}

/* Video memory has no transparency, so transparent pixels are left out. */
static void add_pixels(struct plan *plan, const struct image *image, size_t origin,
                       size_t screen_width)
{
    for (size_t y = 0; y < image->height; y++) {
        const uint8_t *row = image->rgba + 4 * y * image->width;
        size_t first_step = plan->count;
        size_t x = 0;
        while (x < image->width) {
            size_t run = count_opaque(row + 4 * x, image->width - x);
            if (run)
                add_pixel_run(plan, origin + y * screen_width + x, row + 4 * x, run);
            x += MAX(run, 1);
        }
        for (size_t i = first_step; i < plan->count; i++)
            plan->steps[i].progress = 2 * (y + 1) * image->width;
    }
    plan->total = 2 * image->width * image->height;
}

static bool build_image(const struct call *call, struct error *error)
{
    const struct arg *width = args_get(call->args, "screen_width");
    if (!width->present)
        width = args_get(call->plan->dialect->options, "screen_width");
    if (!width->present)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "screen_width is missing; give it here or in the panel's configuration");
    size_t screen_width = (size_t)width->number;
    size_t x = (size_t)args_number(call->args, "x");
    size_t y = (size_t)args_number(call->args, "y");
    struct image image;
    if (!image_from_png(&args_get(call->args, "data")->bytes, &image, error))
        return false;
    bool fits = x + image.width <= screen_width && (y + image.height) * screen_width <= 1 << 24;
    if (fits)
        add_pixels(call->plan, &image, y * screen_width + x, screen_width);
    free(image.rgba);
    if (fits)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE,
                "the picture passes the edge of the screen; move or scale it");
}

static bool build_draw_step(struct plan *plan, json_t *step, struct error *error)
{
    const char *name = json_get_text(step, "command");
    if (!name)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "expected an object such as {\"command\": \"clear\"}");
    const struct command *command = family_command(plan->dialect->family, name, error);
    if (!command)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "there is no command \"%.40s\"; see the command listing", name);
    if (!command->drawing)
        return FAIL(error, ERROR_BAD_REQUEST, "%s does not draw; send it as a command of its own",
                    name);
    json_t *given = json_copy(step);
    json_object_del(given, "command");
    struct args *args = args_parse(command->params, given, NULL, error);
    bool ok = args && command_build(&(struct call){command, args, plan}, error);
    args_free(args);
    json_decref(given);
    if (ok)
        return true;
    return FAIL_IN(error, "%s", name);
}

static bool build_draw(const struct call *call, struct error *error)
{
    const json_t *steps = args_get(call->args, "steps")->json;
    if (!json_array_size(steps) || json_array_size(steps) > DRAW_STEP_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE, "steps: give a list of 1 to %d drawing commands",
                    DRAW_STEP_LIMIT);
    for (size_t i = 0; i < json_array_size(steps); i++)
        if (!build_draw_step(call->plan, json_array_get(steps, i), error))
            return FAIL_IN(error, "step %zu", i + 1);
    call->plan->total = 0;
    return true;
}

const struct command ta_drawing_commands[] = {
    {"draw", "Run a list of drawing commands; none is sent unless all are valid",
     PARAMS(PARAM(ANY, "steps", "objects with \"command\" and its parameters")),
     .build = build_draw},
    {"clear", "Fill the screen with the background colour", NULL, "52", .drawing = true},
    {"palette", "Set the colours that drawing uses",
     PARAMS(COLOR("foreground", "for lines and fills"),
            COLOR("background", "for clearing", .fallback = "\"#000000\"")),
     "40 {foreground} {background}", .drawing = true},
    {"pick_color", "Take a colour of the palette from the screen",
     PARAMS(TA_POINT, INK(0x43, 0x42)), "{ink} {x} {y}", .drawing = true},
    {"text", "Draw text",
     PARAMS(
         SIZED(TEXT, "text", 1, 1024, "the text"), TA_POINT, TA_FONT_PARAMS,
         COLOR("background", "behind the letters; transparent if left out", .optional = true),
         CHOICE("encoding", ta_encodings, "the font's; the panel's if left out", .optional = true),
         FLAG("vertical", "turn the text by 90 degrees", .fallback = "false"),
         FLAG("proportional", "let the panel adjust the spacing", .fallback = "false")),
     .drawing = true, .build = ta_build_text},
    {"small_text", "Draw ASCII text of 8 by 8 pixels in the palette's colours",
     PARAMS(SIZED(TEXT, "text", 1, 245, "the text"), TA_POINT), "53 {x} {y}", .drawing = true,
     .build = ta_build_small_text},
    {"text_spacing", "Set the gaps between letters and lines",
     PARAMS(NUMBER("columns", 0, 127, 1, "between letters", .unit = "px"),
            NUMBER("rows", 0, 127, 1, "between lines", .unit = "px")),
     "41 {columns} {rows}", .drawing = true},
    {"text_box", "Make text wrap inside a box, or stop that",
     PARAMS(LIST("box", 1, 1, PARAMS(BOX), "the box; none if left out", .optional = true)),
     .drawing = true, .build = build_text_box},
    {"cursor", "Show or hide the cursor",
     PARAMS(FLAG("enabled", "whether it shows"), TA_PIXELS("x", "from the left", .fallback = "0"),
            TA_PIXELS("y", "from the top", .fallback = "0"),
            NUMBER("width", 1, 31, 1, "its width", .unit = "px", .fallback = "8"),
            NUMBER("height", 1, 31, 1, "its height", .unit = "px", .fallback = "2")),
     "44 {enabled} {x} {y} {width} {height}", .drawing = true},
    {"points", "Set points", PARAMS(POINTS(1), INK(0x51, 0x50)), "{ink}", .data = "points",
     .split = PIECES(4), .drawing = true},
    {"line", "Join points with lines", PARAMS(POINTS(2), INK(0x56, 0x5D)), "{ink}",
     .data = "points", .split = {.item_size = 4, .limit = TA_DATA_LIMIT / 4, .overlap = 1},
     .drawing = true},
    {"path", "Draw a line by offsets from a start",
     PARAMS(TA_POINT, LIST("offsets", 1, MANY,
                           PARAMS(NUMBER("dx", -127, 127, 1, "to the right"),
                                  NUMBER("dy", -127, 127, 1, "down")),
                           "the moves")),
     .drawing = true, .build = build_path},
    {"chart", "Draw a line through evenly spaced points",
     PARAMS(TA_PIXELS("x", "of the first point"),
            NUMBER("step", 1, 255, 1, "between points", .unit = "px"),
            LIST("ys", 2, 4096, PARAMS(TA_PIXELS("y", "from the top")), "the points' y")),
     "76 {x} {step}", .drawing = true, .build = build_chart},
    {"spectrum", "Draw bars one pixel wide, up from a base line",
     PARAMS(TA_POINT, NUMBER("height", 1, 4095, 2, "of the tallest possible bar", .unit = "px"),
            LIST("heights", 1, 4096, PARAMS(TA_PIXELS("height", "of a bar")), "the bars")),
     "75 {x} {y}", .drawing = true, .build = build_spectrum},
    {"column", "Erase a column and set one point of each curve in it",
     PARAMS(TA_PIXELS("x", "the column"), TA_PIXELS("y1", "its top"), TA_PIXELS("y2", "its bottom"),
            COLOR("background", "to erase with"),
            LIST("points", 1, 60,
                 PARAMS(TA_PIXELS("y", "from the top"), COLOR("color", "of the point")),
                 "the points")),
     "74 {x} {y1} {y2} {background} {points}", .drawing = true},
    {"circles", "Draw circles",
     PARAMS(LIST(
         "circles", 1, MANY,
         PARAMS(CHOICE("style",
                       CHOICES({"outline", 1}, {"filled", 3}, {"invert_outline", 0}, {"invert", 2}),
                       "how"),
                TA_POINT, NUMBER("radius", 1, 255, 1, "the radius", .unit = "px")),
         "the circles")),
     "57", .data = "circles", .split = PIECES(6), .drawing = true},
    {"arc", "Draw an arc, clockwise from the top",
     PARAMS(
         TA_POINT, NUMBER("radius", 1, 1023, 2, "the radius", .unit = "px"),
         NUMBER("from", 0, 360, 2, "where it starts", .unit = "°", .scale = 2, .fractional = true),
         NUMBER("to", 0, 360, 2, "where it ends", .unit = "°", .scale = 2, .fractional = true)),
     "57 04 {x} {y} {radius} {from} {to}", .drawing = true},
    {"rectangles", "Draw rectangles",
     PARAMS(LIST("rectangles", 1, MANY, PARAMS(BOX), "the rectangles"),
            CHOICE("style",
                   CHOICES({"outline", 0x59}, {"filled", 0x5B}, {"erase_outline", 0x69},
                           {"erase", 0x5A}, {"invert", 0x5C}),
                   "how", .fallback = "\"outline\"")),
     "{style}", .data = "rectangles", .split = PIECES(8), .drawing = true},
    {"flood_fill", "Fill a convex shape from a point inside it",
     PARAMS(TA_POINT, COLOR("color", "to fill with")), "64 {x} {y} {color}", .drawing = true},
    {"move", "Move areas sideways",
     PARAMS(LIST("areas", 1, MANY, PARAMS(BOX, NUMBER("pixels", 1, 15, 1, "how far")), "the areas"),
            CHOICE("mode",
                   CHOICES({"rotate_left", 0x60}, {"rotate_right", 0x61}, {"left", 0x62},
                           {"right", 0x63}),
                   "a rotation brings back what falls off")),
     "{mode}", .data = "areas", .split = PIECES(9), .drawing = true},
    {"picture_cut", "Copy part of a stored picture to the screen",
     PARAMS(PICTURE, BOX, TA_POINT,
            CHOICE("mode",
                   CHOICES({"opaque", 0x71}, {"transparent_restore", 0x9C}, {"transparent", 0x9D}),
                   "transparent_restore first redraws the page behind it",
                   .fallback = "\"opaque\"")),
     "{mode} {picture} {x1} {y1} {x2} {y2} {x} {y}", .drawing = true, .build = ta_build_picture},
    {"icons", "Draw icons from the icon file",
     PARAMS(LIST("icons", 1, MANY, PARAMS(TA_POINT, NUMBER("icon", 0, 0x3332, 2, "the icon's id")),
                 "the icons")),
     "99", .data = "icons", .split = PIECES(6), .drawing = true},
    {"pixels", "Write to video memory",
     PARAMS(ADDRESS("address", 0, 0xFFFFFF, 3, "y times the screen's width, plus x"),
            LIST("colors", 1, MANY, PARAMS(COLOR("color", "a pixel")), "the pixels")),
     "72 {address}", .data = "colors",
     .split = {.item_size = 2, .limit = 123, .position = {1, 3}, .advance = 1}, .drawing = true},
    {"image", "Draw a PNG through video memory",
     PARAMS(SIZED(BYTES, "data", 1, UPLOAD_LIMIT, "the PNG file"),
            TA_PIXELS("x", "from the left", .fallback = "0"),
            TA_PIXELS("y", "from the top", .fallback = "0"),
            NUMBER("screen_width", 1, 4096, 2, "the panel's setting if left out", .unit = "px",
                   .optional = true)),
     .drawing = true, .build = build_image},
    {"refresh", "Redraw the whole screen once", NULL, "D0", .drawing = true},
    {0},
};
