/* File 14: a table of pages, then a record of 32 bytes for each thing a page shows. */
#include "project/dgus/dgus_record.h"

#include "base/json.h"

enum {
    PAGE_TABLE = 0x10,
    FIRST_RECORD = 0x4000,
    RECORD_SIZE = 32,
    RECORD_LIMIT = 32768,
    RECORD_MARK = 0x5A,
    ODD_MARK = 0x5F,
    NO_POINTER = 0xFFFF,
};

struct tally {
    size_t records, damaged;
};

/* The size of an unknown display's data is unknown too, so a wide range is kept free of the
 * canary. */
static json_t *read_unknown(struct record *record)
{
    usages_reserve(record->usages, record->usage.address, 0x200);
    project_note(record->project,
                 "the display of type 0x%02X at 0x%04X has no variable; write to it by address",
                 record->bytes[1], record->usage.address);
    bool has_box = record->bytes[1] > DISPLAY_CURVE || record->bytes[1] == 0x07;
    struct box box = has_box
                         ? record_box(record, record->bytes[1] == 0x07 ? 14 : 8)
                         : (struct box){record_word(record, 8), record_word(record, 10), 64, 32};
    return record_item(record, "other", box, NULL);
}

static json_t *read_record(struct record *record)
{
    switch (record->bytes[1]) {
    case DISPLAY_ICON: return record_icon(record);
    case DISPLAY_ANIMATION: return record_animation(record);
    case DISPLAY_SLIDER: return record_slider(record);
    case DISPLAY_ICON_NUMBER: return record_icon_number(record);
    case DISPLAY_SLIDESHOW: return record_slideshow(record);
    case DISPLAY_ROTATION: return record_rotation(record);
    case DISPLAY_BITS: return record_bits(record);
    case DISPLAY_NUMBER: return record_number(record);
    case DISPLAY_TEXT: return record_text(record);
    case DISPLAY_CLOCK: return record->usage.address ? record_dial(record) : record_clock(record);
    case DISPLAY_HEX: return record_hex(record);
    case DISPLAY_SCROLLING_TEXT: return record_scrolling_text(record);
    case DISPLAY_DATA_WINDOW: return record_data_window(record);
    case DISPLAY_SMOOTH_TEXT: return record_smooth_text(record);
    case DISPLAY_CURVE: return record_curve(record);
    case DISPLAY_BAR: return record_bar(record);
    case DISPLAY_QR_CODE: return record_qr_code(record);
    default: return read_unknown(record);
    }
}

/* A display may have a description pointer (SP). The panel then keeps the record, from its address
 * field on, in the variables at that pointer, where the host can change it. This notes which of
 * those words colour and hide the display, for the `style` command. */
static void note_pointer(const struct record *record, json_t *display)
{
    enum { COLOR_WORD = 3, LENGTH_WORD = 8, NOWHERE = 0xFF00 };
    int pointer = record_word(record, 2);
    int address = record_word(record, 6);
    uint8_t kind = record->bytes[1];
    bool is_text = kind == DISPLAY_TEXT;
    bool has_color = kind == DISPLAY_NUMBER || is_text || kind == DISPLAY_HEX ||
                     kind == DISPLAY_SCROLLING_TEXT || kind == DISPLAY_SMOOTH_TEXT;
    if (pointer != NO_POINTER)
        usages_reserve(record->usages, (uint32_t)pointer, 16);
    if (pointer < USER_FIRST || pointer + LENGTH_WORD >= NO_POINTER ||
        !json_object_get(display, "address"))
        return;
    json_t *pointers = json_object_get(record->project->layout, "pointers");
    json_object_set_new(display, "pointer", json_integer((json_int_t)json_array_size(pointers)));
    json_array_append_new(pointers,
                          json_pack("{si si si si si ss*}", "address", (int)record->usage.address,
                                    "color_at", has_color ? pointer + COLOR_WORD : 0, "visible_at",
                                    is_text ? pointer + LENGTH_WORD : pointer, "shown",
                                    is_text ? record_word(record, 22) : address, "hidden",
                                    is_text ? 0 : NOWHERE, "byte", json_get_text(display, "byte")));
}

static void read_display(struct record *record, size_t page)
{
    record->usage = (struct usage){
        .address = (uint32_t)record_word(record, 6), .type = TYPE_N16, .authority = AUTHORITY_WORD};
    json_t *display = read_record(record);
    note_pointer(record, display);
    layout_add(record->project->layout, "displays", page, display);
}

static bool read_page(const struct buffer *bytes, size_t page, struct record *record,
                      struct tally *tally, struct error *error)
{
    const uint8_t *entry = bytes->data + PAGE_TABLE + 4 * page;
    size_t offset = (size_t)load_be(entry + 1, 3);
    for (size_t i = 0; i < entry[0]; i++, offset += RECORD_SIZE) {
        if (offset + RECORD_SIZE > bytes->size)
            return FAIL(error, ERROR_BAD_VALUE,
                        "it is truncated: the records of page %zu are missing; copy it again",
                        page);
        if (++tally->records > RECORD_LIMIT)
            return FAIL(error, ERROR_BAD_VALUE,
                        "it is damaged: it claims over %d records; generate it again",
                        RECORD_LIMIT);
        record->bytes = bytes->data + offset;
        bool is_read = *record->bytes == RECORD_MARK || *record->bytes == ODD_MARK;
        if (*record->bytes != RECORD_MARK)
            project_note(record->project,
                         "%s the record at byte %zu, on page %zu, which starts with %02X, not 5A",
                         is_read ? "read" : "skipped", offset, page, *record->bytes);
        if (is_read)
            read_display(record, page);
        else
            tally->damaged++;
    }
    return true;
}

static bool check_header(const struct buffer *bytes, struct error *error)
{
    static const uint8_t magic[] = {0x14, 'D', 'G', 'U', 'S', '_', '2'};
    bool has_magic = bytes->size >= sizeof magic && memcmp(bytes->data, magic, sizeof magic) == 0;
    if (!has_magic && bytes->size >= 2048 && bytes->size % RECORD_SIZE == 0)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "it lacks the DGUS II header, so it is a DGUS I project; those panels have "
                    "other registers and are not supported");
    if (!has_magic)
        return FAIL(
            error, ERROR_UNSUPPORTED,
            "it is not a DGUS II display file, or is truncated; generate the project again");
    if (bytes->size < FIRST_RECORD)
        return FAIL(error, ERROR_BAD_VALUE, "it is truncated inside its page table; copy it again");
    return true;
}

bool dgus_read_displays(const struct project_file *file, struct usages *usages,
                        struct project *project, struct error *error)
{
    struct record record = {.usages = usages, .project = project};
    struct tally tally = {0};
    if (!check_header(&file->bytes, error))
        return false;
    for (size_t page = 0; PAGE_TABLE + 4 * page < FIRST_RECORD; page++)
        if (!read_page(&file->bytes, page, &record, &tally, error))
            return false;
    if (tally.damaged > 1 && tally.damaged > tally.records / 10)
        return FAIL(error, ERROR_BAD_VALUE,
                    "it is damaged: %zu of its %zu records are none; generate it again",
                    tally.damaged, tally.records);
    project_note(project, "read %zu display records", tally.records);
    return true;
}
