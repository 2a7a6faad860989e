/* The DGUS II displays that are made of icons or lines. */
#include "project/dgus/dgus_record.h"

#include "base/json.h"

#include <stdio.h>

enum { MISSING_ICON_SIDE = 32, NAME_SIZE = 4, CYCLE_MS = 20 };

struct library {
    char name[NAME_SIZE];
    const json_t *layout;
    bool is_transparent; /* where an icon has the colour of its corner */
};

static struct library library_at(const struct record *record, size_t offset, size_t mode_offset)
{
    struct library library = {.layout = record->project->layout,
                              .is_transparent = record->bytes[mode_offset] == 0};
    snprintf(library.name, sizeof library.name, "%u", record->bytes[offset]);
    return library;
}

static struct size icon_size(const struct library *library, int icon)
{
    struct size size;
    if (layout_picture_size(library->layout, library->name, (size_t)icon, &size))
        return size;
    return (struct size){MISSING_ICON_SIDE, MISSING_ICON_SIDE};
}

/* Takes over `details`. */
static json_t *with_library(const struct library *library, json_t *details)
{
    json_object_update_new(details, json_pack("{ss sb}", "library", library->name, "transparent",
                                              library->is_transparent));
    return details;
}

static struct box box_at(const struct record *record, size_t offset, struct size size)
{
    return (struct box){record_word(record, offset), record_word(record, offset + 2), size.width,
                        size.height};
}

static void use_word(const struct record *record)
{
    usages_reserve(record->usages, record->usage.address, 4);
    record_use(record);
}

json_t *record_icon(struct record *record)
{
    struct library library = library_at(record, 0x14, 0x15);
    int first = record_word(record, 0x10);
    json_t *details =
        json_pack("{si si si si}", "min", record_signed(record, 0x0C), "max",
                  record_signed(record, 0x0E), "first", first, "last", record_word(record, 0x12));
    /* The maximum was meant as unsigned. */
    if (record_signed(record, 0x0E) < record_signed(record, 0x0C))
        json_object_set_new(details, "max", json_integer(INT16_MAX));
    use_word(record);
    return record_item(record, "icon", box_at(record, 8, icon_size(&library, first)),
                       with_library(&library, details));
}

json_t *record_animation(struct record *record)
{
    struct library library = library_at(record, 0x18, 0x19);
    int first = record_word(record, 0x14);
    json_t *details = json_pack(
        "{si si si si si si}", "stop_value", record_signed(record, 0x0E), "start_value",
        record_signed(record, 0x10), "still", record_word(record, 0x12), "first", first, "last",
        record_word(record, 0x16), "frame_ms", CYCLE_MS * MAX(record->bytes[0x1D], 1));
    use_word(record);
    return record_item(record, "animation", box_at(record, 8, icon_size(&library, first)),
                       with_library(&library, details));
}

json_t *record_slider(struct record *record)
{
    struct library library = library_at(record, 0x16, 0x17);
    int icon = record_word(record, 0x10);
    int start = record_word(record, 0x0C) - record->bytes[0x14];
    int travel = record_word(record, 0x0E) - record_word(record, 0x0C);
    int across = record_word(record, 0x12);
    bool vertical = record->bytes[0x15];
    struct size size = icon_size(&library, icon);
    int lowest = MIN(start, start + travel);
    struct box box = vertical ? (struct box){across, lowest, size.width, abs(travel) + size.height}
                              : (struct box){lowest, across, abs(travel) + size.width, size.height};
    json_t *details = json_pack("{si sb si si}", "first", icon, "vertical", vertical, "from",
                                record_signed(record, travel < 0 ? 10 : 8), "to",
                                record_signed(record, travel < 0 ? 8 : 10));
    use_word(record);
    usage_take_part(&record->usage, record->bytes[0x18]);
    return record_item(record, "slider", box, with_library(&library, details));
}

/* A number drawn with icons: the ten digits, the minus and the point. If it is aligned right, x is
 * its right edge. */
json_t *record_icon_number(struct record *record)
{
    enum { DIGITS = 0x10, DECIMALS = 0x11, TYPE = 0x12, STYLE = 0x13, ZEROS = 0x80 };
    const uint8_t *bytes = record->bytes;
    struct library library = library_at(record, 0x0E, 0x0F);
    int first = record_word(record, 0x0C);
    struct size digit = {MISSING_ICON_SIDE / 3, MISSING_ICON_SIDE * 2 / 3};
    layout_picture_size(library.layout, library.name, (size_t)first, &digit);
    struct box box = box_at(record, 8, digit);
    bool is_right = (bytes[STYLE] & 3) == 1;
    box.width *= bytes[DIGITS] + bytes[DECIMALS] + (bytes[DECIMALS] ? 1 : 0);
    if (is_right)
        box.x -= box.width;
    record->usage.audience = FOR_DETAILED;
    if (!record_take_number_type(record, bytes[TYPE]))
        return record_item(record, "other", box, NULL);
    record->usage.decimals = MIN(bytes[DECIMALS], 18);
    record_use(record);
    json_t *details = json_pack("{si si si ss}", "first", first, "digits",
                                bytes[STYLE] & ZEROS ? bytes[DIGITS] : 1, "decimals",
                                record->usage.decimals, "align", is_right ? "right" : "left");
    return record_item(record, "icon_number", box, with_library(&library, details));
}

/* The panel turns through these pages by itself. */
json_t *record_slideshow(struct record *record)
{
    return layout_item(
        "slideshow", (struct box){0},
        json_pack("{si si}", "first", record_word(record, 8), "last", record_word(record, 10)));
}

/* An icon that turns about a point of its own. Widens `reach` to hold it. */
static json_t *hand_at(const struct record *record, size_t offset, const struct library *library,
                       int *reach)
{
    int icon = record_word(record, offset);
    int x = record_word(record, offset + 2);
    int y = record_word(record, offset + 4);
    struct size size = icon_size(library, icon);
    *reach = MAX(*reach, MAX(MAX(x, size.width - x), MAX(y, size.height - y)));
    return json_pack("{si si si}", "icon", icon, "x", x, "y", y);
}

static struct box box_around(const struct record *record, size_t offset, int reach)
{
    return (struct box){record_word(record, offset) - reach,
                        record_word(record, offset + 2) - reach, 2 * reach, 2 * reach};
}

/* An icon that turns with the value. The record's angles count half degrees. */
json_t *record_rotation(struct record *record)
{
    struct library library = library_at(record, 0x1B, 0x1C);
    int reach = 0;
    int start = record_word(record, 0x16);
    int end = record_word(record, 0x18);
    json_t *details =
        json_pack("{so si si sf sf}", "hand", hand_at(record, 8, &library, &reach), "from",
                  record_signed(record, 0x12), "to", record_signed(record, 0x14), "start",
                  start / 2.0, "sweep", (end < start ? end + 720 - start : end - start) / 2.0);
    use_word(record);
    usage_take_part(&record->usage, record->bytes[0x1A]);
    return record_item(record, "rotation", box_around(record, 0x0E, reach),
                       with_library(&library, details));
}

json_t *record_dial(struct record *record)
{
    enum { NO_HAND = 0xFFFF };
    static const char *const hands[] = {"hour", "minute", "second"};
    struct library library = library_at(record, 0x1E, 0x1F);
    json_t *details = json_object();
    int reach = 0;
    for (size_t i = 0; i < COUNT_OF(hands); i++)
        if (record_word(record, 0x0C + 6 * i) != NO_HAND)
            json_object_set_new(details, hands[i], hand_at(record, 0x0C + 6 * i, &library, &reach));
    return layout_item("dial", box_around(record, 8, reach), with_library(&library, details));
}

/* For a clear or a set bit: no icon, one, or an animation from the first to the last. */
static json_t *bit_icons(const struct record *record, bool is_set)
{
    enum look { NONE, STILL, MOVING };
    static const enum look looks[][2] = {{STILL, STILL}, {STILL, NONE},   {STILL, MOVING},
                                         {NONE, STILL},  {NONE, MOVING},  {MOVING, STILL},
                                         {MOVING, NONE}, {MOVING, MOVING}};
    enum look look = looks[record->bytes[0x0C] % COUNT_OF(looks)][is_set];
    size_t offset = is_set ? 0x14 : 0x10;
    if (look == NONE)
        return NULL;
    return json_pack("[ii]", record_word(record, offset),
                     record_word(record, look == MOVING ? offset + 2 : offset));
}

json_t *record_bits(struct record *record)
{
    enum { MASK = 0x0A, MOVE = 0x0D, KEEPS_GAPS = 2, VERTICAL = 1, STEP = 0x1C };
    struct library library = library_at(record, 0x0F, 0x0E);
    unsigned mask = (unsigned)record_word(record, MASK);
    bool vertical = record->bytes[MOVE] & VERTICAL;
    struct box box = box_at(record, 0x18, icon_size(&library, record_word(record, 0x14)));
    json_t *bits = json_array();
    int offset = 0;
    int last = 0;
    for (int bit = 0; bit < 16; bit++) {
        if (mask >> bit & 1) {
            json_array_append_new(
                bits, json_pack("{si si}", "mask", 1 << bit, vertical ? "y" : "x", offset));
            last = offset;
        }
        if (mask >> bit & 1 || record->bytes[MOVE] & KEEPS_GAPS)
            offset += record_word(record, STEP);
    }
    *(vertical ? &box.height : &box.width) += last;
    json_t *details = json_pack("{so so* so*}", "bits", bits, "clear", bit_icons(record, false),
                                "set", bit_icons(record, true));
    record->usage.needs_top_bit = mask >> 15;
    usages_reserve(record->usages, (uint32_t)record_word(record, 8), 2);
    use_word(record);
    return record_item(record, "bits", box, with_library(&library, details));
}

/* The record gives the value at one y coordinate, and how many pixels a change of 256 takes. The
 * values at the bottom and the top of the box follow from those. */
json_t *record_curve(struct record *record)
{
    struct box box = record_box(record, 8);
    int y = record_word(record, 0x10);
    double value = record_word(record, 0x12);
    double per_pixel = 256.0 / MAX(record_word(record, 0x16), 1);
    usages_reserve(record->usages, USER_FIRST, 0x4000);
    return layout_item("curve", box,
                       json_pack("{so so si so so}", "curve",
                                 json_sprintf("%u", record->bytes[0x18]), "color",
                                 record_color(record, 0x14), "step", MAX(record->bytes[0x19], 1),
                                 "from", json_decimal(value - (box.y + box.height - y) * per_pixel),
                                 "to", json_decimal(value + (y - box.y) * per_pixel)));
}

json_t *record_bar(struct record *record)
{
    enum { NO_BORDER = 1, NO_BACKGROUND = 2 };
    static const char *const directions[] = {"right", "left", "up", "down"};
    uint8_t flags = record->bytes[0x1A];
    int from = record_signed(record, 0x18);
    int to = record_signed(record, 0x16);
    record->usage.audience = FOR_DETAILED;
    record->usage.limits_are_scale = true;
    usage_take_part(&record->usage, record->bytes[0x1C]);
    usage_set_limits(&record->usage, from, to);
    use_word(record);
    return record_item(
        record, "bar", record_box(record, 8),
        json_pack("{si si ss so so* so*}", "from", from, "to", to, "grows",
                  directions[record->bytes[0x1B] & 3], "color", record_color(record, 0x12),
                  "border", flags & NO_BORDER ? NULL : record_color(record, 0x10), "background",
                  flags & NO_BACKGROUND ? NULL : record_color(record, 0x14)));
}
