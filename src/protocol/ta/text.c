/* Text on the screen: the text commands, and the fields that stand in for variables. */
#include "protocol/ta/ta.h"

#include "base/json.h"
#include "protocol/core/variable.h"

enum { MODE_8BIT = 0, MODE_UTF16 = 5, TEXT_LIMIT = TA_DATA_LIMIT - 11 };
enum { SHOW_FOREGROUND = 0x80, SHOW_BACKGROUND = 0x40 };
enum { FIRST_LARGE_FONT = 0x20, LARGEST_DOUBLE_BYTE_SIZE = 7 };
enum { ALIGN_LEFT, ALIGN_RIGHT };

const struct choice ta_encodings[] = {
    {"latin1", MODE_8BIT},
    {"gb2312", 1},
    {"gbk", 2},
    {"euc-kr", 2},
    {"big5", 3},
    {"shift-jis", 4},
    {"utf-16be", MODE_UTF16},
    {0},
};

/* The size codes of the 8-bit and UTF-16 modes. The double-byte modes have no size 8, so their
 * codes are one lower. */
const struct choice ta_text_sizes[] = {{"8", 0},  {"12", 1}, {"16", 2}, {"24", 3}, {"32", 4},
                                       {"40", 5}, {"48", 6}, {"56", 7}, {"64", 8}, {0}};

const struct param ta_field_params[] = {
    TA_POINT,
    NUMBER("page", 0, 65535, 2, "the page that it is drawn on. By default it is on every page",
           .example = "0", .optional = true),
    TA_FONT_PARAMS,
    COLOR("background", "the colour behind the letters", .fallback = "\"#000000\"",
          .example = "\"#14202E\""),
    SIZED(TEXT, "format", 0, 64,
          "the text to draw, with {value} in it. By default it is the value and its unit",
          .example = "\"Lamp {value}\"", .optional = true),
    NUMBER("decimals", 0, 9, 1,
           "the number of digits after the point. By default it follows from the scale",
           .example = "1", .optional = true),
    NUMBER("width", 0, 119, 1, "pads the text with spaces to this many characters", .fallback = "0",
           .example = "8"),
    CHOICE("align", CHOICES({"left", ALIGN_LEFT}, {"right", ALIGN_RIGHT}),
           "the side of that width on which the text stands", .example = "\"right\"",
           .fallback = "\"left\""),
    {0},
};

static int64_t mode_of(const struct encoding *encoding)
{
    const struct choice *choice = ta_encodings;
    while (choice->name && strcmp(choice->name, encoding->name) != 0)
        choice++;
    return choice->wire;
}

static bool is_double_byte(const struct encoding *encoding)
{
    return mode_of(encoding) != MODE_8BIT && mode_of(encoding) != MODE_UTF16;
}

static bool can_encode(const char *encoding, const char *text)
{
    struct buffer bytes = {0};
    struct error ignored;
    bool ok = text_encode(encoding_find(encoding), text, &bytes, &ignored);
    buffer_free(&bytes);
    return ok;
}

/* Chooses the encoding for a text. In the double-byte modes, the panel takes ASCII from library 0,
 * whatever the font is. It looks up all other characters as if the font were a large library. A
 * small font therefore works only in the 8-bit mode, which is chosen if the text fits in
 * Latin-1. */
static const struct encoding *fitting_encoding(const struct encoding *usual,
                                               const struct args *args, const char *text)
{
    int64_t font = args_number(args, "font");
    bool suits_usual =
        !is_double_byte(usual) || font >= FIRST_LARGE_FONT || (!font && can_encode("ascii", text));
    return suits_usual || !can_encode("latin1", text) ? usual : encoding_find("latin1");
}

/* The size code in the mode of `encoding`, or a negative number if that has no such size. A
 * size_code that the user gave is meant for the mode of `usual`, and is converted. */
static int64_t size_code_of(const struct args *args, const struct encoding *usual,
                            const struct encoding *encoding)
{
    const struct arg *given = args_get(args, "size_code");
    if (!given->present)
        return args_number(args, "size") - (is_double_byte(encoding) ? 1 : 0);
    return given->number + (encoding != usual && given->number <= LARGEST_DOUBLE_BYTE_SIZE ? 1 : 0);
}

static bool add_head(struct buffer *body, const struct args *args, const struct encoding *usual,
                     const struct encoding *encoding, int64_t style, struct error *error)
{
    const struct arg *background = args_get(args, "background");
    int64_t mode = mode_of(encoding);
    int64_t size = size_code_of(args, usual, encoding);
    if (size < 0)
        return FAIL(error, ERROR_OUT_OF_RANGE, "size: %s text starts at 12 pixels", encoding->name);
    wire_expand(body, "98 {x} {y} {font}", args);
    int64_t flags = SHOW_FOREGROUND | style | mode;
    if (background->present)
        flags |= SHOW_BACKGROUND;
    buffer_add_number(body, (uint64_t)flags, 1);
    buffer_add_number(body, (uint64_t)size, 1);
    wire_expand(body, "{color}", args);
    buffer_add_number(body, (uint64_t)background->number, 2);
    return true;
}

static bool add_text(struct buffer *body, const struct encoding *encoding, const char *text,
                     struct error *error)
{
    size_t start = body->size;
    if (!text_encode(encoding, text, body, error))
        return false;
    if (body->size <= 1 + TA_DATA_LIMIT)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE,
                "the text takes %zu bytes and a frame has room for %zu; shorten it",
                body->size - start, 1 + TA_DATA_LIMIT - start);
}

bool ta_build_text(const struct call *call, struct error *error)
{
    const struct args *args = call->args;
    const struct arg *chosen = args_get(args, "encoding");
    const char *text = buffer_text(&args_get(args, "text")->bytes);
    const struct encoding *usual = chosen->present ? encoding_find(json_string_value(chosen->json))
                                                   : call->plan->dialect->encoding;
    const struct encoding *encoding = chosen->present ? usual : fitting_encoding(usual, args, text);
    int64_t style = args_number(args, "vertical") << 5 | args_number(args, "proportional") << 4;
    struct buffer *body = &plan_add(call->plan, "", NULL)->body;
    return add_head(body, args, usual, encoding, style, error) &&
           add_text(body, encoding, text, error);
}

bool ta_build_small_text(const struct call *call, struct error *error)
{
    return add_text(&command_build_wire(call)->body, encoding_find("ascii"),
                    buffer_text(&args_get(call->args, "text")->bytes), error);
}

static void add_value(struct buffer *text, const struct variable *variable, const json_t *value)
{
    const struct arg *given = args_get(variable->field, "decimals");
    int decimals = given->present ? (int)given->number : variable_decimals(variable);
    bool fixed = given->present || (decimals && !type_is_float(variable->place.type));
    if (json_is_number(value) && fixed) {
        buffer_format(text, "%.*f", decimals, json_number_value(value));
        return;
    }
    char *plain = json_print_plain(value);
    buffer_add_text(text, plain);
    free(plain);
}

static void format_field(struct buffer *text, const struct variable *variable, const json_t *value)
{
    const struct arg *format = args_get(variable->field, "format");
    const char *pattern = format->present ? buffer_text(&format->bytes) : "{value}";
    const char *hole = strstr(pattern, "{value}");
    buffer_add(text, pattern, hole ? (size_t)(hole - pattern) : strlen(pattern));
    add_value(text, variable, value);
    buffer_add_text(text, hole ? hole + strlen("{value}") : "");
    if (!format->present && variable->unit && json_is_number(value))
        buffer_format(text, " %s", variable->unit);
}

static const struct encoding *field_encoding(const struct dialect *dialect,
                                             const struct variable *variable)
{
    return variable->place.encoding ? variable->place.encoding : dialect->encoding;
}

static void add_spaces(struct buffer *body, const struct encoding *encoding, size_t from, size_t to)
{
    for (; from < to; from += encoding->unit)
        buffer_add_number(body, ' ', encoding->unit);
}

/* Spaces on the field's background cover what a longer text has left. A double-byte character is
 * as wide as two single bytes, so counting bytes counts width. */
void ta_draw_field(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                   size_t size, struct buffer *body)
{
    const struct variable *variable = &dialect->variables[address];
    const struct arg *page = args_get(variable->field, "page");
    if (page->present && dialect->page >= 0 && page->number != dialect->page)
        return;
    const struct encoding *usual = field_encoding(dialect, variable);
    struct buffer text = {0};
    struct buffer encoded = {0};
    struct error checked_before;
    json_t *value = place_decode(dialect, &variable->place, bytes, size);
    format_field(&text, variable, value);
    const struct encoding *encoding = fitting_encoding(usual, variable->field, buffer_text(&text));
    text_encode(encoding, buffer_text(&text), &encoded, &checked_before);
    buffer_truncate(&encoded, TEXT_LIMIT);

    size_t width = (size_t)args_number(variable->field, "width") * encoding->unit;
    size_t lead = 0;
    if (args_number(variable->field, "align") == ALIGN_RIGHT && width > encoded.size)
        lead = width - encoded.size;
    size_t cover = MAX(MAX(width, encoded.size), dialect->drawn[address]);
    dialect->drawn[address] = (uint8_t)cover;
    add_head(body, variable->field, usual, encoding, 0, &checked_before);
    add_spaces(body, encoding, 0, lead);
    buffer_add(body, encoded.data, encoded.size);
    add_spaces(body, encoding, lead + encoded.size, cover);
    json_decref(value);
    buffer_free(&text);
    buffer_free(&encoded);
}

bool ta_check_field(const struct dialect *dialect, const struct variable *variable,
                    struct error *error)
{
    const struct encoding *usual = field_encoding(dialect, variable);
    const struct arg *format = args_get(variable->field, "format");
    if (format->present && !strstr(buffer_text(&format->bytes), "{value}"))
        return FAIL(error, ERROR_BAD_VALUE, "format: put {value} where the value goes");
    struct buffer text = {0};
    struct buffer body = {0};
    json_t *zero = json_integer(0);
    const char *key;
    json_t *label;
    format_field(&text, variable, zero);
    json_object_foreach ((json_t *)variable->labels, key, label)
        buffer_add_text(&text, json_string_value(label));
    const struct encoding *encoding = fitting_encoding(usual, variable->field, buffer_text(&text));
    bool ok = add_head(&body, variable->field, usual, usual, 0, error) &&
              text_encode(encoding, buffer_text(&text), &body, error);
    json_decref(zero);
    buffer_free(&text);
    buffer_free(&body);
    return ok;
}
