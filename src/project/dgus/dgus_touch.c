/* File 13: rows of 16 bytes. A control is one row, and the rows after it that start with FE. */
#include "project/dgus/dgus_usage.h"

#include "base/json.h"
#include "project/core/layout.h"

enum {
    ROW = 16,
    LONGEST = 64,
    CONTINUES = 0xFE,
    REPORTS = 0xFE,
    SILENT = 0xFD,
    CONTROL_LIMIT = 16384
};
enum {
    INPUT = 0x00,
    POPUP = 0x01,
    INCREMENT = 0x02,
    SLIDER = 0x03,
    KEY = 0x05,
    TEXT = 0x06,
    HOLD = 0x08,
    KNOB = 0x09,
    SWIPE = 0x0A,
    PAGE_SWIPE = 0x0B,
    BIT_BUTTON = 0x0D
};

static int word_at(const uint8_t *record, size_t offset)
{
    return (int)load_be(record + offset, 2);
}

static int signed_at(const uint8_t *record, size_t offset)
{
    return (int)load_be_signed(record + offset, 2);
}

/* 0: the word; 1: its high byte; 2: its low byte; 0x10 to 0x1F: one bit. */
static void choose_part(struct usage *usage, uint8_t mode)
{
    usage_take_part(usage, mode);
    if (mode >= 0x10 && mode <= 0x1F) {
        usage->type = TYPE_U16;
        usage->bits = 1;
        usage->shift = mode - 0x10U;
    }
}

static void read_input(const uint8_t *record, struct usage *usage)
{
    static const enum value_type types[] = {TYPE_N16, TYPE_N32, TYPE_U16,
                                            TYPE_U16, TYPE_N64, TYPE_F32};
    enum { CODE_HIGH_BYTE = 2, CODE_LOW_BYTE = 3 };
    uint8_t code = record[0x13] < COUNT_OF(types) ? record[0x13] : 0;
    usage->type = types[code];
    usage->authority = AUTHORITY_INPUT;
    usage->decimals = MIN(record[0x15], 18);
    if (code == CODE_HIGH_BYTE)
        usage_take_byte(usage, HIGH_BYTE);
    else if (code == CODE_LOW_BYTE)
        usage_take_byte(usage, LOW_BYTE);
    if (record[0x31] == 0xFF && usage->type != TYPE_F32)
        usage_set_limits(usage, load_be_signed(record + 0x32, 4), load_be_signed(record + 0x36, 4));
    if (usage->type == TYPE_N16 && usage->limited && usage->min >= 0 && usage->max > INT16_MAX)
        usage->type = TYPE_U16;
}

static json_t *read_increment(const uint8_t *record, struct usage *usage)
{
    choose_part(usage, record[0x13]);
    int min = usage->bits ? record[0x19] : signed_at(record, 0x18);
    int max = usage->bits ? record[0x1B] : signed_at(record, 0x1A);
    if (min >= 0 && max < 0) { /* The maximum was meant as unsigned. */
        max = word_at(record, 0x1A);
        usage->needs_top_bit = true;
    }
    usage_set_limits(usage, min, max);
    return json_pack("{ss si si si sb}", "kind", "increment", "step",
                     word_at(record, 0x16) * (record[0x14] ? 1 : -1), "min", min, "max", max,
                     "wraps", record[0x15]);
}

static json_t *read_slider(const uint8_t *record, struct usage *usage)
{
    choose_part(usage, record[0x13] >> 4);
    usage_set_limits(usage, signed_at(record, 0x1C), signed_at(record, 0x1E));
    return json_pack("{ss sb si si}", "kind", "slider", "vertical", record[0x13] & 15, "from",
                     signed_at(record, 0x1C), "to", signed_at(record, 0x1E));
}

/* A knob's angles count half degrees, clockwise from the bottom. */
static json_t *read_knob(const uint8_t *record, struct usage *usage)
{
    int start = word_at(record, 0x1C) % 720;
    int sweep = (word_at(record, 0x21) % 720 - start + 719) % 720 + 1;
    usage_take_part(usage, record[0x13]);
    usage_set_limits(usage, signed_at(record, 0x1E), signed_at(record, 0x23));
    return json_pack("{ss si si si si si si}", "kind", "knob", "center_x", word_at(record, 0x14),
                     "center_y", word_at(record, 0x16), "start", 180 + start / 2, "sweep",
                     sweep / 2, "from", signed_at(record, 0x1E), "to", signed_at(record, 0x23));
}

static json_t *read_bit_button(const uint8_t *record, struct usage *usage)
{
    enum { CLEARS, SETS, TOGGLES, WHILE_HELD };
    uint8_t mode = record[0x14];
    choose_part(usage, 0x10 | (record[0x13] & 15));
    if (mode == TOGGLES)
        return json_pack("{ss}", "kind", "toggle");
    if (mode != WHILE_HELD)
        return json_pack("{ss si}", "kind", "key", "value", mode == SETS);
    usage->authority = AUTHORITY_KEY;
    usage->is_held = true;
    return json_pack("{ss}", "kind", "button");
}

static json_t *read_text_input(const uint8_t *record, struct usage *usage)
{
    usage->type = TYPE_STR;
    usage->authority = AUTHORITY_INPUT;
    usage->length = usage->typed_length = 2 * (size_t)record[0x13];
    usage->encoding = "gbk";
    return json_pack("{ss}", "kind", "text");
}

/* Returns what the control does, or NULL if it has no variable that is understood. */
static json_t *read_function(const uint8_t *record, struct usage *usage)
{
    switch (record[15]) {
    case INPUT: read_input(record, usage); return json_pack("{ss}", "kind", "input");
    case INCREMENT: return read_increment(record, usage);
    case SLIDER: return read_slider(record, usage);
    case POPUP: choose_part(usage, record[0x13]); return json_pack("{ss}", "kind", "popup");
    case KEY:
        usage->type = TYPE_U16;
        usage->authority = AUTHORITY_KEY;
        choose_part(usage, record[0x13]);
        usage_set_code(usage, word_at(record, 0x14));
        return json_pack("{ss si}", "kind", "key", "value", word_at(record, 0x14));
    case TEXT: return read_text_input(record, usage);
    case SWIPE:
        usage->address = (usage->address + 1) & 0xFFFF;
        usage->swipe = true;
        return json_pack("{ss}", "kind", "swipe");
    case KNOB: return read_knob(record, usage);
    case BIT_BUTTON: return read_bit_button(record, usage);
    default: return NULL;
    }
}

static struct usage usage_at(const uint8_t *record, size_t offset)
{
    return (struct usage){.address = (uint32_t)word_at(record, offset),
                          .type = TYPE_N16,
                          .authority = AUTHORITY_WORD,
                          .by_control = true,
                          .silent = record[14] == SILENT};
}

/* A hold control copies some words and reports the copy. It has one such action each for the press,
 * the time while it is held, and the release. */
static json_t *read_hold(const uint8_t *record, struct usages *usages, struct project *project)
{
    static const char *const moments[] = {"press", "held", "release"};
    enum { PRESS_AT = 0x11, RELEASE_AT = 0x21 };
    json_t *control = json_pack("{ss}", "kind", "hold");
    /* Only an address that gets both the press and the release shows when the button is let go. */
    bool has_both = record[PRESS_AT] && record[RELEASE_AT] &&
                    word_at(record, PRESS_AT + 3) == word_at(record, RELEASE_AT + 3);
    for (size_t i = 0; i < COUNT_OF(moments); i++) {
        size_t at = PRESS_AT + 8 * i;
        struct usage usage = usage_at(record, at + 3);
        int size = record[at + 6];
        if (!record[at] || !size)
            continue;
        usage.type = size > 2 ? TYPE_N32 : TYPE_N16;
        usage.authority = AUTHORITY_KEY;
        usage.audience = FOR_DETAILED;
        usage.is_held = has_both && (int)usage.address == word_at(record, PRESS_AT + 3);
        usages_reserve(usages, (uint32_t)word_at(record, at + 1), (size_t)(size + 1) / 2);
        usages_reserve(usages, usage.address, (size_t)(size + 1) / 2);
        json_object_set_new(control, moments[i],
                            json_pack("{si si si}", "source", word_at(record, at + 1), "address",
                                      (int)usage.address, "size", size));
        if (size <= 4)
            usages_add(usages, &usage, project);
        else
            project_note(project, "the %d bytes that a control sends to 0x%04X arrive by address",
                         size, usage.address);
    }
    return control;
}

/* Reads a control that changes a variable. Returns NULL if its type is not understood. */
static json_t *read_variable_control(const uint8_t *record, struct usages *usages,
                                     struct project *project)
{
    struct usage usage = usage_at(record, 0x11);
    /* The basic list has it as a whole word. */
    if (record[15] == KNOB || record[15] == BIT_BUTTON) {
        usage.audience = FOR_BASIC;
        usages_add(usages, &usage, project);
        usage.audience = FOR_DETAILED;
    }
    json_t *control = read_function(record, &usage);
    if (!control)
        return NULL;
    json_object_update_new(control, json_pack("{si si si}", "address", (int)usage.address, "shift",
                                              (int)usage.shift, "bits", (int)usage.bits));
    usages_add(usages, &usage, project);
    return control;
}

static void read_control(const uint8_t *record, bool reports, struct usages *usages,
                         struct project *project)
{
    struct box box = {word_at(record, 2), word_at(record, 4),
                      word_at(record, 6) - word_at(record, 2) + 1,
                      word_at(record, 8) - word_at(record, 4) + 1};
    json_t *control = NULL;
    if ((record[14] == REPORTS || record[14] == SILENT) && record[ROW] == CONTINUES) {
        control = record[15] == HOLD ? read_hold(record, usages, project)
                                     : read_variable_control(record, usages, project);
        json_object_set_new(control, "uploads", json_boolean(reports && record[14] == REPORTS));
        if (!control && record[15] != PAGE_SWIPE)
            project_note(project,
                         "skipped the touch controls of type 0x%02X; what they report still "
                         "arrives by address",
                         record[15]);
    }
    json_t *item = layout_item("touch", box, control);
    if (record[10] != 0xFF)
        json_object_set_new(item, "next_page", json_integer(word_at(record, 10) & 0x3FF));
    layout_add(project->layout, "touches", (size_t)word_at(record, 0) & 0x3FF, item);
}

static bool is_end_mark(const struct buffer *bytes, size_t at)
{
    return at + 2 <= bytes->size && load_be(bytes->data + at, 2) == 0xFFFF;
}

/* The result may reach past the end of a truncated file. */
static size_t control_size(const struct buffer *bytes, size_t at)
{
    size_t size = ROW;
    while (size < LONGEST && at + size < bytes->size && bytes->data[at + size] == CONTINUES)
        size += ROW;
    return size;
}

bool dgus_read_touches(const struct project_file *file, bool reports, struct usages *usages,
                       struct project *project, struct error *error)
{
    const struct buffer *bytes = &file->bytes;
    size_t count = 0;
    size_t at = 0;
    while (!is_end_mark(bytes, at)) {
        uint8_t record[LONGEST] = {0};
        size_t size = control_size(bytes, at);
        if (at + size > bytes->size)
            return FAIL(error, ERROR_BAD_VALUE,
                        "it is truncated or no touch file: its end mark is missing; copy it again");
        if (++count > CONTROL_LIMIT)
            return FAIL(error, ERROR_BAD_VALUE, "it is no touch file: it has over %d controls",
                        CONTROL_LIMIT);
        memcpy(record, bytes->data + at, size);
        read_control(record, reports, usages, project);
        at += size;
    }
    project_note(project, "read %zu touch controls", count);
    return true;
}
