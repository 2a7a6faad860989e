#include "protocol/core/place.h"

#include "base/codec.h"
#include "base/json.h"
#include "protocol/core/family.h"
#include "protocol/core/variable.h"

#include <inttypes.h>
#include <stdio.h>

bool address_parse(const char *text, uint32_t *address, struct error *error)
{
    const char *digits = text + (strncasecmp(text, "0x", 2) == 0 ? 2 : 0);
    size_t count = 0;
    for (*address = 0; count < 8 && hex_digit(digits[count]) >= 0; count++)
        *address = *address << 4 | (uint32_t)hex_digit(digits[count]);
    if (count == 0 || (digits[count] && strcasecmp(digits + count, "h") != 0))
        return FAIL(error, ERROR_BAD_ADDRESS,
                    "\"%.40s\" is not an address; write it in hexadecimal as the editor shows it, "
                    "such as 0x080000 or 5000",
                    text);
    return true;
}

void address_format(const struct family *family, uint32_t address, char text[ADDRESS_TEXT_SIZE])
{
    snprintf(text, ADDRESS_TEXT_SIZE, "0x%0*" PRIX32, family->address_digits, address);
}

const struct area *area_at(const struct family *family, uint32_t address)
{
    for (const struct area *area = family->areas; area->name; area++)
        if (address >= area->first && address <= area->last)
            return area;
    return NULL;
}

enum value_type default_type_at(const struct family *family, uint32_t address)
{
    const struct area *area = area_at(family, address);
    for (enum value_type type = 0; area && type < TYPE_COUNT; type++)
        if (area->types & TYPE_BIT(type))
            return type;
    return TYPE_N16;
}

static bool outside_areas(const struct family *family, enum value_type type, uint32_t address,
                          struct error *error)
{
    uint32_t first = UINT32_MAX;
    uint32_t last = 0;
    for (const struct area *area = family->areas; area->name; area++) {
        if (area->types & TYPE_BIT(type)) {
            first = MIN(first, area->first);
            last = MAX(last, area->last);
        }
    }
    if (first > last)
        return FAIL(error, ERROR_BAD_ADDRESS, "a %s panel has no %s values; use another type",
                    family->name, type_names[type]);
    int digits = family->address_digits;
    return FAIL(error, ERROR_BAD_ADDRESS,
                "0x%0*" PRIX32 " is outside the %s area, 0x%0*" PRIX32 " to 0x%0*" PRIX32, digits,
                address, type_names[type], digits, first, digits, last);
}

static size_t bytes_to_end(const struct area *area, uint32_t address)
{
    return ((size_t)(area->last - address) / area->stride + 1) * area->cell_size;
}

static bool ends_text_with_nul(const struct family *family)
{
    return family->text_end == 0;
}

/* Sizes a text that is given only by its address. If a text is declared there, its length and
 * encoding apply. Otherwise the text must end before the next declared variable, which it would
 * overwrite. */
static void size_text(const struct dialect *dialect, struct place *place)
{
    const struct area *area = place->area;
    place->size = MIN(area->write_limit * area->cell_size, bytes_to_end(area, place->address));
    if (ends_text_with_nul(dialect->family))
        place->size--;
    for (size_t i = 0; i < dialect->variable_count; i++) {
        const struct place *declared = &dialect->variables[i].place;
        if (declared->address == place->address && declared->type == TYPE_STR) {
            place->size = declared->size;
            place->encoding = declared->encoding;
            return;
        }
        if (declared->area == area && declared->address > place->address)
            place->size = MIN(place->size, (declared->address - place->address) / area->stride *
                                               area->cell_size);
    }
}

bool place_resolve(const struct dialect *dialect, enum value_type type, uint32_t address,
                   size_t length, struct place *place, struct error *error)
{
    const struct family *family = dialect->family;
    const struct area *area = area_at(family, address);
    if (family->draws_variables)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "a %s panel has no addresses; declare a variable with a \"field\" and use "
                    "var/<name>",
                    family->name);
    if (!area || !(area->types & TYPE_BIT(type)))
        return outside_areas(family, type, address, error);
    if ((address - area->first) % area->stride)
        return FAIL(error, ERROR_BAD_ADDRESS,
                    "0x%0*" PRIX32 " is misaligned; %s addresses are multiples of 0x%" PRIX32,
                    family->address_digits, address, type_names[type], area->stride);
    *place = (struct place){.type = type, .address = address, .area = area};
    place->size = type == TYPE_STR ? length : type_size(type);
    if (!place->size)
        size_text(dialect, place);
    if (type == TYPE_STR && ends_text_with_nul(family) && place->size >= area->cell_size)
        return FAIL(error, ERROR_OUT_OF_RANGE, "a text holds at most %zu bytes on a %s panel",
                    area->cell_size - 1, family->name);
    return place_check_count(dialect, place, 1, error);
}

size_t place_cells(const struct place *place)
{
    return (place->size + place->area->cell_size - 1) / place->area->cell_size;
}

bool place_check_count(const struct dialect *dialect, const struct place *place, size_t count,
                       struct error *error)
{
    const struct area *area = place->area;
    size_t room = bytes_to_end(area, place->address) / area->cell_size / place_cells(place);
    if (count <= room)
        return true;
    int digits = dialect->family->address_digits;
    return FAIL(error, ERROR_BAD_ADDRESS,
                "from 0x%0*" PRIX32 " there is room for %zu of this %s, not %zu; the %s end at "
                "0x%0*" PRIX32,
                digits, place->address, room, type_names[place->type], count, area->name, digits,
                area->last);
}

struct place place_after(const struct place *place, size_t index)
{
    struct place next = *place;
    next.address += (uint32_t)(index * place_cells(place)) * place->area->stride;
    return next;
}

struct span span_of(const struct place *place, size_t count)
{
    return (struct span){place->address, place_after(place, count).address};
}

bool span_holds(struct span span, uint32_t address)
{
    return address >= span.first && address < span.end;
}

bool spans_overlap(struct span a, struct span b)
{
    return MAX(a.first, b.first) < MIN(a.end, b.end);
}

struct span spans_join(struct span a, struct span b)
{
    if (a.first == a.end)
        return b;
    if (b.first == b.end)
        return a;
    return (struct span){MIN(a.first, b.first), MAX(a.end, b.end)};
}

void place_path(const struct family *family, const struct place *place, char path[PATH_SIZE])
{
    if (place->variable)
        snprintf(path, PATH_SIZE, "var/%s", place->variable->name);
    else
        snprintf(path, PATH_SIZE, "%s/0x%0*" PRIX32, type_names[place->type],
                 family->address_digits, place->address);
}

static const struct encoding *encoding_of(const struct dialect *dialect, const struct place *place)
{
    return place->encoding ? place->encoding : dialect->encoding;
}

/* Where the text ends, or `size` if nothing ends it. Initial texts may be padded with zeros. */
static size_t text_length(const struct dialect *dialect, const struct encoding *encoding,
                          const uint8_t *bytes, size_t size)
{
    uint8_t end = dialect->family->text_end;
    for (size_t i = 0; i + encoding->unit <= size; i += encoding->unit) {
        uint8_t next = i + 1 < size ? bytes[i + 1] : bytes[i];
        bool is_nul = bytes[i] == 0 && (encoding->unit == 1 || next == 0);
        bool is_end_mark = bytes[i] == end && next == end;
        if (is_nul || is_end_mark)
            return i;
    }
    return size;
}

size_t place_text_length(const struct dialect *dialect, const struct place *place,
                         const uint8_t *bytes, size_t size)
{
    return text_length(dialect, encoding_of(dialect, place), bytes, size);
}

static bool encode_text(const struct dialect *dialect, const struct place *place, const char *text,
                        struct encoded *out, struct error *error)
{
    const struct encoding *encoding = encoding_of(dialect, place);
    struct buffer *bytes = &out->bytes;
    uint8_t end = dialect->family->text_end;
    size_t cell_size = place->area->cell_size;
    if (!text_encode(encoding, text, bytes, error))
        return false;
    size_t length = bytes->size;
    if (length > place->size)
        return FAIL(error, ERROR_OUT_OF_RANGE,
                    "the text takes %zu bytes in %s and there is room for %zu; shorten it", length,
                    encoding->name, place->size);
    bool ends_with_nul = ends_text_with_nul(dialect->family);
    buffer_fill(bytes, end, ends_with_nul ? 1 : MIN(2, place->size - length));
    if (text_length(dialect, encoding, bytes->data, bytes->size) < length)
        return FAIL(error, ERROR_BAD_VALUE,
                    "the text has a character that the panel takes for its end; replace it");
    buffer_fill(bytes, end, (cell_size - bytes->size % cell_size) % cell_size);
    /* A text of odd length shares its last cell with a byte that is not its own. */
    if (!ends_with_nul && bytes->size > place->size) {
        out->partial = true;
        out->mask_size = cell_size;
        memset(out->mask, 0xFF, place->size % cell_size);
    }
    return true;
}

static bool store_number(const struct place *place, const json_t *value, uint8_t *bytes,
                         struct error *error)
{
    if (place->variable)
        return variable_store(place->variable, value, bytes, error);
    struct number number;
    return number_from_json(value, &number, error) &&
           number_store(number, place->type, bytes, error);
}

static bool encode_number(const struct place *place, const json_t *value, struct encoded *out,
                          struct error *error)
{
    uint8_t bytes[8];
    const struct variable *variable = place->variable;
    if (!store_number(place, value, bytes, error))
        return false;
    buffer_add(&out->bytes, bytes, place->size);
    if (variable && variable->bits) {
        out->partial = true;
        out->mask_size = place->size;
        store_be(out->mask, variable_mask(variable), place->size);
    }
    return true;
}

static bool encode_list(const struct dialect *dialect, const struct place *place,
                        const json_t *list, struct encoded *out, struct error *error)
{
    out->count = json_array_size(list);
    if (!out->count)
        return FAIL(error, ERROR_BAD_VALUE, "the list is empty; give at least one number");
    if (!place_check_count(dialect, place, out->count, error))
        return false;
    for (size_t i = 0; i < out->count; i++)
        if (!encode_number(place, json_array_get(list, i), out, error))
            return FAIL_IN(error, "item %zu", i + 1);
    return true;
}

bool place_encode(const struct dialect *dialect, const struct place *place, const json_t *value,
                  struct encoded *out, struct error *error)
{
    *out = (struct encoded){.count = 1};
    if (place->type == TYPE_STR) {
        if (json_is_null(value) || json_is_array(value) || json_is_object(value))
            return FAIL(error, ERROR_BAD_VALUE, "expected text, but got null, a list or an object");
        char *text = json_print_plain(value);
        bool ok = encode_text(dialect, place, text, out, error);
        free(text);
        return ok;
    }
    if (json_is_array(value) && !place->variable)
        return encode_list(dialect, place, value, out, error);
    if (!encode_number(place, value, out, error))
        return false;
    buffer_fill(&out->bytes, 0, place_cells(place) * place->area->cell_size - place->size);
    return true;
}

json_t *place_decode(const struct dialect *dialect, const struct place *place, const uint8_t *bytes,
                     size_t size)
{
    size = MIN(size, place->size);
    if (place->type != TYPE_STR) {
        if (size < place->size)
            return NULL;
        return place->variable ? variable_load(place->variable, bytes)
                               : number_to_json(number_load(place->type, bytes));
    }
    const struct encoding *encoding = encoding_of(dialect, place);
    size_t length = text_length(dialect, encoding, bytes, size);
    if (length == size && size < place->size)
        return NULL;
    if (encoding->unit == 2) /* A last odd byte is no character. */
        length -= length % 2;
    struct buffer text = {0};
    text_decode(encoding, bytes, length, &text);
    json_t *value = json_text(buffer_text(&text));
    buffer_free(&text);
    return value;
}
