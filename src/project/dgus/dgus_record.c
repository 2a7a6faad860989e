#include "project/dgus/dgus_record.h"

int record_word(const struct record *record, size_t offset)
{
    return (int)load_be(record->bytes + offset, 2);
}

int record_signed(const struct record *record, size_t offset)
{
    return (int)load_be_signed(record->bytes + offset, 2);
}

json_t *record_color(const struct record *record, size_t offset)
{
    int color = record_word(record, offset);
    return json_sprintf("#%02X%02X%02X", (color >> 11) * 255 / 31, (color >> 5 & 63) * 255 / 63,
                        (color & 31) * 255 / 31);
}

struct box record_box(const struct record *record, size_t offset)
{
    int x = record_word(record, offset);
    int y = record_word(record, offset + 2);
    return (struct box){x, y, record_word(record, offset + 4) - x,
                        record_word(record, offset + 6) - y};
}

bool record_take_number_type(struct record *record, uint8_t code)
{
    static const enum value_type types[] = {TYPE_N16, TYPE_N32, TYPE_U16, TYPE_U16, TYPE_N64,
                                            TYPE_U16, TYPE_U32, TYPE_F32, TYPE_F64};
    enum { CODE_HIGH_BYTE = 2, CODE_LOW_BYTE = 3 };
    struct usage *usage = &record->usage;
    if (code >= COUNT_OF(types)) {
        project_note(record->project, "skipped the number at 0x%04X: its type is unknown",
                     usage->address);
        usages_reserve(record->usages, usage->address, 4);
        return false;
    }
    usage->type = types[code];
    usage->authority = AUTHORITY_DISPLAY;
    if (usage->type == TYPE_F64)
        usage->audience = FOR_DETAILED;
    if (code == CODE_HIGH_BYTE || code == CODE_LOW_BYTE)
        usage_take_byte(usage, code == CODE_HIGH_BYTE ? HIGH_BYTE : LOW_BYTE);
    return true;
}

void record_use(const struct record *record)
{
    usages_add(record->usages, &record->usage, record->project);
}

json_t *record_item(const struct record *record, const char *kind, struct box box, json_t *details)
{
    const struct usage *usage = &record->usage;
    json_t *item = layout_item(kind, box, details);
    json_object_update_new(item, json_pack("{ss so ss*}", "type", type_names[usage->type],
                                           "address", json_sprintf("0x%04X", usage->address),
                                           "byte", usage_byte_name(usage)));
    return item;
}
