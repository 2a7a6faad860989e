/* One usage, and the variable that it becomes. */
#include "project/dgus/dgus_usage.h"

#include "base/json.h"

#include <math.h>
#include <stdio.h>

enum { POLL_MS = 500 };

size_t usage_words(const struct usage *usage)
{
    return usage->type == TYPE_STR ? (usage->length + 1) / 2 : type_size(usage->type) / 2;
}

void usage_take_byte(struct usage *usage, enum word_half half)
{
    usage->type = TYPE_U16;
    usage->bits = 8;
    usage->shift = half == HIGH_BYTE ? 8 : 0;
}

const char *usage_byte_name(const struct usage *usage)
{
    if (usage->bits != 8)
        return NULL;
    return usage->shift ? "high" : "low";
}

void usage_take_part(struct usage *usage, unsigned code)
{
    if (code == 1 || code == 2)
        usage_take_byte(usage, code == 1 ? HIGH_BYTE : LOW_BYTE);
}

void usage_set_limits(struct usage *usage, int64_t one, int64_t other)
{
    usage->limited = true;
    usage->min = MIN(one, other);
    usage->max = MAX(one, other);
}

void usage_set_code(struct usage *usage, int code)
{
    if (usage->bits == 8)
        code &= UINT8_MAX;
    usage->has_codes = true;
    usage->codes = (struct codes){code, code};
    usage->signed_codes = (struct codes){(int16_t)code, (int16_t)code};
}

static json_t *name_of(const struct usage *usage)
{
    const char *role = usage->authority == AUTHORITY_KEY ? "key" : "value";
    char part[16] = "";
    if (usage->bits == 1)
        snprintf(part, sizeof part, "_bit%u", usage->shift);
    else if (usage->bits)
        snprintf(part, sizeof part, "_%s", usage_byte_name(usage));
    return json_sprintf("%s_%04x%s", usage->type == TYPE_STR ? "text" : role, usage->address, part);
}

static void add_limits(json_t *variable, const struct usage *usage, double scale)
{
    int64_t min = usage->min;
    int64_t max = usage->max;
    bool is_signed = usage->type == TYPE_N16;
    if (usage->has_codes && min < max) {
        min = MIN(min, is_signed ? usage->signed_codes.min : usage->codes.min);
        max = MAX(max, is_signed ? usage->signed_codes.max : usage->codes.max);
    }
    project_set_limits(variable, usage->bits ? TYPE_U8 : usage->type, min, max, scale);
}

static void add_number_keys(json_t *variable, const struct usage *usage)
{
    double scale = pow(10, -usage->decimals);
    if (usage->bits == 1)
        json_object_set_new(variable, "bit", json_integer(usage->shift));
    else if (usage->bits)
        json_object_set_new(variable, "byte", json_string(usage_byte_name(usage)));
    if (usage->decimals && !type_is_float(usage->type))
        json_object_set_new(variable, "scale", json_decimal(scale));
    if (usage->swipe && usage->type == TYPE_N16 && !usage->bits)
        json_object_set_new(variable, "swipe", json_true());
    if (*usage->unit)
        json_object_set_new(variable, "unit", json_text(usage->unit));
    if (usage->limited && usage->bits != 1)
        add_limits(variable, usage, scale);
}

json_t *usage_to_variable(const struct usage *usage, bool detailed)
{
    json_t *variable = json_pack("{so ss so}", "name", name_of(usage), "type",
                                 usage->bits == 8 ? "u8" : type_names[usage->type], "address",
                                 json_sprintf("0x%04X", usage->address));
    if (usage->type == TYPE_STR) {
        json_object_set_new(variable, "length", json_integer((json_int_t)usage->length));
        if (usage->encoding)
            json_object_set_new(variable, "encoding", json_string(usage->encoding));
    } else {
        add_number_keys(variable, usage);
    }
    if (usage->silent)
        json_object_set_new(variable, "poll_ms", json_integer(POLL_MS));
    /* A key code is not restored after a restart, since it would look like a new press. */
    if (usage->authority == AUTHORITY_KEY)
        json_object_set_new(variable, "restore", json_false());
    if (usage->authority == AUTHORITY_KEY && detailed)
        json_object_set_new(variable, "momentary", json_true());
    if (usage->authority == AUTHORITY_KEY && detailed && usage->is_held)
        json_object_set_new(variable, "hold", json_true());
    if (usage->authority == AUTHORITY_KEY && detailed && usage->needs_clearing)
        json_object_set_new(variable, "auto_clear", json_true());
    return variable;
}
