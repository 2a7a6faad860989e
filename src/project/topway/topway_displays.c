/* The elements of a TOPWAY page that show something. */
#include "project/topway/topway.h"

#include "base/json.h"
#include "base/text.h"
#include "protocol/core/family.h"

enum { LONGEST_TEXT = 127, USUAL_FONT = 24, FONT_LIMIT = 1024 };

json_t *topway_color(uint32_t color)
{
    return json_sprintf("#%02X%02X%02X", color & 0xFF, color >> 8 & 0xFF, color >> 16 & 0xFF);
}

json_t *topway_place(int address)
{
    if (address == NO_ADDRESS)
        return NULL;
    return json_pack("{ss so}", "type", type_names[topway_type_at(address)], "address",
                     json_sprintf("0x%06X", (unsigned)address));
}

/* Reads the size of a character from a font's name, such as "32_ASCII_Sys", "16x32_Calibri" or
 * "80_NUM_SevenSegment (48x80)". */
static struct size font_size(const char *name)
{
    const char *cell = strrchr(name, '(');
    char *rest;
    long width = strtol(cell && strchr(cell, 'x') ? cell + 1 : name, &rest, 10);
    long height = *rest == 'x' ? strtol(rest + 1, NULL, 10) : width;
    if (height < 1 || height > FONT_LIMIT)
        height = USUAL_FONT;
    /* In a square cell, a Latin letter takes half. */
    return (struct size){(int)(width > 0 && width < height ? width : height / 2), (int)height};
}

static json_t *background_of(const struct element *element)
{
    return element->transparent ? NULL : topway_color(element->back);
}

/* Takes over `details`. */
static json_t *font_item(const struct element *element, const char *kind, json_t *details)
{
    struct size font = font_size(element->font);
    const char *align = "left";
    if (strstr(element->align, "Right"))
        align = "right";
    if (strstr(element->align, "Center"))
        align = "center";
    json_t *item = layout_item(kind, element->box, details);
    json_object_update_new(
        item, json_pack("{so so* so* si si ss sb}", "color", topway_color(element->fore),
                        "background", background_of(element), "colored_by",
                        topway_place(element->colored_by), "size", font.height, "pitch", font.width,
                        "align", align, "wraps", text_starts_with(element->align, "Multi")));
    return item;
}

/* Takes over the item. */
static json_t *with_place(int address, json_t *item)
{
    json_object_update_new(item, topway_place(address));
    return item;
}

static enum value_type type_of_number(const struct element *element)
{
    enum { UNSIGNED = 1, FLOAT = 2 };
    enum value_type plain = topway_type_at(element->address);
    if (element->first == FLOAT && plain == TYPE_N32)
        return TYPE_F32;
    if (element->first == UNSIGNED && (plain == TYPE_N16 || plain == TYPE_N32))
        return plain == TYPE_N16 ? TYPE_U16 : TYPE_U32;
    return plain;
}

static json_t *read_number(struct topway *topway, const struct element *element)
{
    const char *type = type_names[type_of_number(element)];
    json_t *facts = topway_facts(topway, element->address);
    const char *known = json_get_text(facts, "type");
    int decimals = (int)json_get_integer(facts, "decimals");
    if (!known)
        json_object_update_new(facts,
                               json_pack("{ss si}", "type", type, "decimals", element->decimals));
    else if (strcmp(known, type) != 0 || decimals != element->decimals)
        project_note(topway->project,
                     "0x%06X is used as %s with %d decimals and as %s with %d; chose the first",
                     (unsigned)element->address, known, decimals, type, element->decimals);
    json_t *details = json_pack("{si ss}", "decimals", element->decimals, "unit", "");
    json_t *item = with_place(element->address, font_item(element, "number", details));
    if (element->address != NO_ADDRESS)
        json_object_set_new(item, "type", json_string(type));
    return item;
}

static json_t *read_text(struct topway *topway, const struct element *element)
{
    json_t *facts = topway_facts(topway, element->address);
    int length = element->second > 0 ? MIN(element->second, LONGEST_TEXT) : LONGEST_TEXT;
    json_object_set_new(facts, "length",
                        json_integer(MAX(json_get_integer(facts, "length"), length)));
    json_object_set_new(facts, "shown", json_true());
    return with_place(element->address,
                      font_item(element, "text", json_pack("{si}", "length", length)));
}

static json_t *read_clock(const struct element *element)
{
    static const char *const codes[][2] = {
        {"YYYY", "%Y"}, {"yyyy", "%Y"}, {"YY", "%y"}, {"yy", "%y"}, {"MM", "%m"},
        {"dd", "%d"},   {"DD", "%d"},   {"HH", "%H"}, {"hh", "%H"}, {"mm", "%M"},
        {"ss", "%S"},   {"W", "%a"},    {"%", "%%"}};
    struct buffer format = {0};
    for (const char *at = element->format; *at;) {
        size_t code = 0;
        while (code < COUNT_OF(codes) && !text_starts_with(at, codes[code][0]))
            code++;
        if (code == COUNT_OF(codes)) {
            buffer_add(&format, at++, 1);
        } else {
            buffer_add_text(&format, codes[code][1]);
            at += strlen(codes[code][0]);
        }
    }
    json_t *details = json_pack("{so}", "format", json_text(buffer_text(&format)));
    buffer_free(&format);
    return font_item(element, "clock", details);
}

/* Takes over `details`. */
static json_t *icon_item(const struct element *element, const char *kind, const char *library,
                         json_t *details)
{
    json_t *item = layout_item(kind, element->box, details);
    json_object_update_new(
        item, json_pack("{ss so}", "library", library, "transparent",
                        element->transparent ? topway_color(element->back) : json_false()));
    return item;
}

static json_t *read_animation(struct topway *topway, const struct element *element)
{
    char *library = xformat("animation%d", reference_number(element->image, "ANI"));
    size_t frames = json_object_size(
        json_object_get(json_object_get(topway->project->layout, "libraries"), library));
    json_t *details = json_pack("{si si si si si}", "stop_value", 0, "still", 0, "first", 0, "last",
                                (int)MAX(frames, 1) - 1, "frame_ms", MAX(element->first, 20));
    json_t *item = with_place(element->run_by, icon_item(element, "animation", library, details));
    free(library);
    return item;
}

static json_t *read_indexed_icon(const struct element *element)
{
    json_int_t first = reference_number(element->image, "DI");
    json_t *details = json_pack("{si si sI sI}", "min", element->low, "max", element->high, "first",
                                first, "last", first + element->high - element->low);
    return with_place(element->address, icon_item(element, "icon", "icons", details));
}

static json_t *one_icon(const char *reference)
{
    int icon = reference_number(reference, "DI");
    return icon < 0 ? NULL : json_pack("[ii]", icon, icon);
}

static json_t *read_bit_icon(const struct element *element)
{
    uint32_t mask = (uint32_t)strtoull(element->format, NULL, 2);
    json_t *details = json_pack("{s[{sI}] so* so*}", "bits", "mask", (json_int_t)(mask ? mask : 1),
                                "set", one_icon(element->image), "clear", one_icon(element->text));
    return with_place(element->address, icon_item(element, "bits", "icons", details));
}

static json_t *read_graph(struct topway *topway, const struct element *element)
{
    int points = MAX(element->box.width, 1);
    if (element->address == NO_ADDRESS)
        return layout_item("other", element->box, NULL);
    project_note(topway->project,
                 "the graph at 0x%06X shows %d to %d; to fill it, give a variable \"graph\": "
                 "{\"address\": \"0x%06X\", \"size\": %d, \"every_ms\": 1000}",
                 (unsigned)element->address, element->low, element->high,
                 (unsigned)element->address, points);
    return layout_item("curve", element->box,
                       json_pack("{so si si si si so so*}", "curve",
                                 json_sprintf("0x%06X", (unsigned)element->address), "points",
                                 points, "step", 1, "from", element->low, "to", element->high,
                                 "color", topway_color(element->fore), "background",
                                 background_of(element)));
}

/* A gauge's angles count clockwise from the bottom. */
static json_t *read_gauge(const struct element *element)
{
    json_t *details = json_pack("{sI sI si si so so}", "from", (json_int_t)element->min, "to",
                                (json_int_t)element->max, "start", 180 + element->low % 360,
                                "sweep", element->high, "color", topway_color(element->fore),
                                "track", topway_color(element->back));
    return with_place(element->address, layout_item("gauge", element->box, details));
}

json_t *topway_display(struct topway *topway, const struct element *element)
{
    switch (element->kind) {
    case ELEMENT_NUMBER: return read_number(topway, element);
    case ELEMENT_TEXT: return read_text(topway, element);
    case ELEMENT_FIXED_TEXT:
        return font_item(element, "text", json_pack("{so}", "text", json_text(element->text)));
    case ELEMENT_CLOCK: return read_clock(element);
    case ELEMENT_ANIMATION: return read_animation(topway, element);
    case ELEMENT_FIXED_ICON:
        return icon_item(element, "icon", "icons",
                         json_pack("{si}", "first", reference_number(element->image, "DI")));
    case ELEMENT_INDEXED_ICON: return read_indexed_icon(element);
    case ELEMENT_BIT_ICON: return read_bit_icon(element);
    case ELEMENT_GRAPH: return read_graph(topway, element);
    case ELEMENT_GAUGE: return read_gauge(element);
    case ELEMENT_QR_CODE:
        return with_place(element->address, layout_item("qr_code", element->box, NULL));
    default:
        project_note(topway->project, "elements of kind %d are unknown, and shown as outlines",
                     element->kind);
        return with_place(element->address, layout_item("other", element->box, NULL));
    }
}
