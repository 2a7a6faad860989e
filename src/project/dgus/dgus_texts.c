/* The DGUS II displays that are written with a font. */
#include "project/dgus/dgus_record.h"

#include "base/json.h"
#include "base/text.h"

#include <stdio.h>

enum { COLOR = 12, UNIT_LIMIT = 11 };

static const char *const alignments[] = {"left", "right", "center", "left"};

static const char *encoding_of(uint8_t mode)
{
    static const char *const names[] = {
        PROJECT_GUESSED_ENCODING, "gb2312", "gbk", "big5", "shift-jis", "utf-16be"};
    size_t code = mode & 0x0FU;
    return code < COUNT_OF(names) ? names[code] : names[0];
}

/* The caller frees it. */
static char *text_at(const struct record *record, size_t offset, size_t room)
{
    struct buffer text = {0};
    const uint8_t *bytes = record->bytes + offset;
    text_decode(encoding_find("gbk"), bytes, strnlen((const char *)bytes, room), &text);
    return buffer_take(&text);
}

/* The box of one line of text. A character is twice as high as it is wide. */
static struct box line_box(const struct record *record, int characters, int width)
{
    return (struct box){record_word(record, 8), record_word(record, 10), characters * width,
                        2 * width};
}

json_t *record_number(struct record *record)
{
    enum { WIDTH = 15, STYLE = 16, DIGITS = 17, DECIMALS = 18, TYPE = 19, UNIT = 20, ZEROS = 0x40 };
    const uint8_t *bytes = record->bytes;
    struct usage *usage = &record->usage;
    int unit_size = MIN(bytes[UNIT], UNIT_LIMIT);
    int point = bytes[DECIMALS] ? 1 : 0;
    struct box box =
        line_box(record, bytes[DIGITS] + point + bytes[DECIMALS] + unit_size, bytes[WIDTH]);
    if (!record_take_number_type(record, bytes[TYPE]))
        return record_item(record, "other", box, NULL);
    char *unit = text_at(record, UNIT + 1, (size_t)unit_size);
    snprintf(usage->unit, sizeof usage->unit, "%s", text_trim(unit));
    free(unit);
    usage->decimals = MIN(bytes[DECIMALS], 18);
    record_use(record);
    return record_item(record, "number", box,
                       json_pack("{so si ss si si so}", "color", record_color(record, COLOR),
                                 "size", box.height, "align", alignments[bytes[STYLE] & 3],
                                 "digits", bytes[STYLE] & ZEROS ? bytes[DIGITS] : 1, "decimals",
                                 usage->decimals, "unit", json_text(usage->unit)));
}

/* Takes over `details`. */
static json_t *text_item(struct record *record, struct box box, int size, json_t *details)
{
    record->usage.type = TYPE_STR;
    record->usage.authority = AUTHORITY_DISPLAY;
    record_use(record);
    box.height = MAX(box.height, size);
    json_object_update_new(
        details, json_pack("{so si}", "color", record_color(record, COLOR), "size", size));
    return record_item(record, "text", box, details);
}

json_t *record_text(struct record *record)
{
    enum { BOX = 14, LENGTH = 22, WIDTH = 26, HEIGHT = 27, MODE = 28, MIDDLE = 0x10 };
    const uint8_t *bytes = record->bytes;
    record->usage.length = (size_t)record_word(record, LENGTH);
    record->usage.encoding = encoding_of(bytes[MODE]);
    /* Where the width is that of a Chinese character, a Latin one takes half of it. */
    int pitch = bytes[WIDTH] >= bytes[HEIGHT] ? bytes[WIDTH] / 2 : bytes[WIDTH];
    return text_item(record, record_box(record, BOX), bytes[HEIGHT],
                     json_pack("{si ss sb sb si}", "pitch", pitch, "align",
                               alignments[bytes[MODE] >> 5 & 3], "middle", bytes[MODE] & MIDDLE,
                               "wraps", true, "length", record_word(record, LENGTH)));
}

/* The panel keeps three words of its own before the text. */
json_t *record_scrolling_text(struct record *record)
{
    enum { BOX = 14, HEIGHT = 25, MODE = 26, OWN_WORDS = 3 };
    if (record->usage.address + OWN_WORDS >= ADDRESS_END)
        return record_item(record, "other", record_box(record, BOX), NULL);
    usages_reserve(record->usages, record->usage.address, OWN_WORDS);
    record->usage.address += OWN_WORDS;
    record->usage.encoding = encoding_of(record->bytes[MODE]);
    return text_item(record, record_box(record, BOX), record->bytes[HEIGHT], json_object());
}

/* The height of this text is stored in its font, which is not read, so it is estimated. */
json_t *record_smooth_text(struct record *record)
{
    enum { BOX = 0x10, LENGTH = 0x18, USUAL_SIZE = 24 };
    struct box box = record_box(record, BOX);
    record->usage.audience = FOR_DETAILED;
    record->usage.length = (size_t)record_word(record, LENGTH);
    return text_item(record, box, MAX(MIN(box.height, USUAL_SIZE), 8),
                     json_pack("{sb}", "wraps", true));
}

static void use_bytes(struct record *record, int count)
{
    struct usage *usage = &record->usage;
    usage->audience = FOR_DETAILED;
    usage->type = count == 3 || count == 4 ? TYPE_U32 : TYPE_U16;
    if (count == 1)
        usage_take_byte(usage, HIGH_BYTE);
    struct usage each = *usage;
    for (int done = 0; done < count && each.address < ADDRESS_END;
         done += (int)type_size(each.type)) {
        usages_add(record->usages, &each, record->project);
        each.address++;
    }
}

json_t *record_hex(struct record *record)
{
    enum { MODE = 0x0E, WIDTH = 0x10, SEPARATORS = 0x11, AS_DECIMAL = 0x80 };
    const uint8_t *bytes = record->bytes;
    int count = MAX(bytes[MODE] & 15, 1);
    char *separators = text_at(record, SEPARATORS, (size_t)count);
    struct box box = line_box(record, 2 * count + (int)strlen(separators), bytes[WIDTH]);
    json_t *details = json_pack(
        "{so si si si so}", "color", record_color(record, COLOR), "size", box.height, "bytes",
        count, "base", bytes[MODE] & AS_DECIMAL ? 10 : 16, "separators", json_text(separators));
    free(separators);
    use_bytes(record, count);
    return record_item(record, "hex", box, details);
}

/* A wheel of numbers, of which the mirror shows the chosen one. The panel turns it after a swipe.
 */
json_t *record_data_window(struct record *record)
{
    enum { MIN_AT = 8, MAX_AT = 10, DIGITS = 12, DECIMALS = 13, X = 0x10, Y = 0x12 };
    enum { WIDTH = 0x1A, HEIGHT = 0x1B, CHOSEN_COLOR = 0x1C };
    const uint8_t *bytes = record->bytes;
    struct usage *usage = &record->usage;
    usage->audience = FOR_DETAILED;
    usage->authority = AUTHORITY_DISPLAY;
    usage->decimals = MIN(bytes[DECIMALS], 18);
    usage->silent = true;
    usage_set_limits(usage, record_signed(record, MIN_AT), record_signed(record, MAX_AT));
    usages_reserve(record->usages, usage->address, 4);
    record_use(record);
    int width = (bytes[DIGITS] + bytes[DECIMALS] + 1) * bytes[WIDTH];
    struct box box = {record_word(record, X) - width / 2,
                      record_word(record, Y) - bytes[HEIGHT] / 2, width, bytes[HEIGHT]};
    return record_item(record, "number", box,
                       json_pack("{so si ss si ss}", "color", record_color(record, CHOSEN_COLOR),
                                 "size", box.height, "align", "center", "decimals", usage->decimals,
                                 "unit", ""));
}

json_t *record_clock(struct record *record)
{
    enum { WIDTH = 15, PATTERN = 16 };
    static const char letters[] = "YMDHQSW%";
    static const char codes[] = "YmdHMSa%";
    char *pattern = text_at(record, PATTERN, 16);
    struct buffer format = {0};
    int characters = 0;
    for (const char *at = pattern; *at; at++) {
        const char *letter = strchr(letters, *at);
        if (letter)
            buffer_format(&format, "%%%c", codes[letter - letters]);
        else
            buffer_add(&format, at, 1);
        characters += 1 + (letter != NULL) + (*at == 'W') + 2 * (*at == 'Y');
    }
    struct box box = line_box(record, characters, record->bytes[WIDTH]);
    json_t *details = json_pack("{so si so}", "color", record_color(record, COLOR), "size",
                                box.height, "format", json_text(buffer_text(&format)));
    buffer_free(&format);
    free(pattern);
    return layout_item("clock", box, details);
}

json_t *record_qr_code(struct record *record)
{
    enum { MODULE_SIZE = 13, MODULES = 45 };
    int side = MODULES * MAX(record->bytes[MODULE_SIZE], 1);
    struct usage *usage = &record->usage;
    usage->audience = FOR_DETAILED;
    usage->type = TYPE_STR;
    usage->authority = AUTHORITY_DISPLAY;
    usage->may_be_long = true;
    usages_reserve(record->usages, usage->address, 0x100);
    record_use(record);
    return record_item(record, "qr_code",
                       (struct box){record_word(record, 8), record_word(record, 10), side, side},
                       NULL);
}
