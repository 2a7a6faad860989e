#include "protocol/core/param.h"

#include "base/codec.h"
#include "base/json.h"
#include "protocol/core/place.h"
#include "value/calendar.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

static bool parse_value(const struct param *param, const json_t *value, struct arg *arg,
                        struct error *error);

uint16_t rgb565(unsigned red, unsigned green, unsigned blue)
{
    return (uint16_t)((red >> 3) << 11 | (green >> 2) << 5 | blue >> 3);
}

static bool parse_number(const struct param *param, const json_t *value, int64_t *wire,
                         struct error *error)
{
    struct number number;
    if (!number_from_json(value, &number, error))
        return false;
    bool inside = number.real >= (double)param->min && number.real <= (double)param->max;
    bool may_have_fraction = param->fractional && inside;
    if (!may_have_fraction && !number_to_integer(number, param->min, param->max, wire, error))
        return false;
    if (param->scale != 0)
        *wire = llround(number.real * param->scale);
    else if (param->fractional)
        *wire = llround(number.real);
    /* Zero means "off" to a panel, so a small value must not be rounded down to it. */
    if (*wire == 0 && number.real > 0)
        *wire = 1;
    return true;
}

static bool parse_flag(const struct param *param, const json_t *value, int64_t *wire,
                       struct error *error)
{
    struct number number;
    if (!number_from_json(value, &number, error) || !number_to_integer(number, 0, 1, wire, error))
        return FAIL(error, ERROR_BAD_VALUE, "expected true or false");
    if (param->choices)
        *wire = param->choices[*wire].wire;
    return true;
}

static bool parse_choice(const struct param *param, const json_t *value, int64_t *wire,
                         struct error *error)
{
    char *word = json_print_plain(value);
    struct buffer names = {0};
    const struct choice *choice = param->choices;
    for (; choice->name && strcasecmp(choice->name, word) != 0; choice++)
        buffer_format(&names, "%s%s", names.size ? ", " : "", choice->name);
    *wire = choice->wire;
    if (!choice->name)
        error_set(error, ERROR_BAD_VALUE, "\"%.40s\" is not one of %s", word, buffer_text(&names));
    buffer_free(&names);
    free(word);
    return choice->name != NULL;
}

static bool parse_color(const char *text, int64_t *wire, struct error *error)
{
    if (text[0] != '#' || strspn(text + 1, "0123456789abcdefABCDEF") != 6 || text[7])
        return FAIL(error, ERROR_BAD_VALUE, "\"%.40s\" is not a colour; write it as #RRGGBB", text);
    unsigned rgb = (unsigned)strtoul(text + 1, NULL, 16);
    *wire = rgb565(rgb >> 16, rgb >> 8 & 0xFF, rgb & 0xFF);
    return true;
}

static bool parse_address(const struct param *param, const char *text, int64_t *wire,
                          struct error *error)
{
    uint32_t address;
    if (!address_parse(text, &address, error))
        return false;
    *wire = address;
    if (*wire < param->min || *wire > param->max)
        return FAIL(error, ERROR_BAD_ADDRESS, "%.12s is outside 0x%" PRIX64 " to 0x%" PRIX64, text,
                    param->min, param->max);
    if (param->align && *wire % param->align)
        return FAIL(error, ERROR_BAD_ADDRESS, "%.12s is not a multiple of %" PRId64, text,
                    param->align);
    return true;
}

static bool check_count(const struct param *param, size_t count, const char *what,
                        struct error *error)
{
    if ((int64_t)count >= param->min && (int64_t)count <= param->max)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE, "has %zu %s; give %" PRId64 " to %" PRId64, count, what,
                param->min, param->max);
}

static bool parse_bytes(const struct param *param, const char *text, struct arg *arg,
                        struct error *error)
{
    if (param->kind == PARAM_TEXT)
        buffer_add_text(&arg->bytes, text);
    else if (param->kind == PARAM_BYTES && !base64_decode(&arg->bytes, text))
        return FAIL(error, ERROR_BAD_VALUE, "is not base64; encode binary data as base64");
    else if (param->kind == PARAM_HEX && !hex_decode(&arg->bytes, text))
        return FAIL(error, ERROR_BAD_VALUE,
                    "is not pairs of hexadecimal digits, such as \"AA 30\"");
    arg->number = (int64_t)arg->bytes.size;
    return check_count(param, arg->bytes.size, "bytes", error);
}

static size_t count_params(const struct param *params)
{
    size_t count = 0;
    while (params && params[count].name)
        count++;
    return count;
}

/* An item with several fields is a list in their order, or an object. */
static bool parse_item(const struct param *fields, const json_t *item, struct buffer *out,
                       struct error *error)
{
    size_t count = count_params(fields);
    if (count > 1 && json_array_size(item) + json_object_size(item) != count)
        return FAIL(error, ERROR_BAD_VALUE, "expected %zu members, from \"%s\" to \"%s\"", count,
                    fields[0].name, fields[count - 1].name);
    for (size_t i = 0; i < count; i++) {
        const json_t *value = item;
        if (count > 1)
            value = json_is_array(item) ? json_array_get(item, i)
                                        : json_object_get(item, fields[i].name);
        if (!value)
            return FAIL(error, ERROR_BAD_VALUE, "%s: is missing", fields[i].name);
        struct arg field = {0};
        bool ok = parse_value(&fields[i], value, &field, error);
        buffer_add(out, field.bytes.data, field.bytes.size);
        buffer_free(&field.bytes);
        if (!ok)
            return FAIL_IN(error, "%s", fields[i].name);
    }
    return true;
}

/* A list of one item may be given as that item alone. */
static bool parse_list(const struct param *param, const json_t *value, struct arg *arg,
                       struct error *error)
{
    const json_t *first = json_array_get(value, 0);
    bool flat_tuple =
        count_params(param->fields) > 1 && first && !json_is_array(first) && !json_is_object(first);
    bool single = !json_is_array(value) || flat_tuple;
    size_t count = single ? 1 : json_array_size(value);
    arg->number = (int64_t)count;
    if (!check_count(param, count, "items", error))
        return false;
    for (size_t i = 0; i < count; i++) {
        const json_t *item = single ? value : json_array_get(value, i);
        if (!parse_item(param->fields, item, &arg->bytes, error))
            return FAIL_IN(error, "item %zu", i + 1);
    }
    return true;
}

static bool parse_text_kind(const struct param *param, const json_t *value, struct arg *arg,
                            struct error *error)
{
    bool printable = param->kind == PARAM_TEXT && json_is_number(value);
    if (!json_is_string(value) && !printable)
        return FAIL(error, param->kind == PARAM_ADDRESS ? ERROR_BAD_ADDRESS : ERROR_BAD_VALUE,
                    "expected a string; put it in quotes");
    char *text = json_print_plain(value);
    bool ok;
    switch (param->kind) {
    case PARAM_COLOR: ok = parse_color(text, &arg->number, error); break;
    case PARAM_ADDRESS: ok = parse_address(param, text, &arg->number, error); break;
    default: ok = parse_bytes(param, text, arg, error); break;
    }
    free(text);
    return ok;
}

static bool parse_value(const struct param *param, const json_t *value, struct arg *arg,
                        struct error *error)
{
    bool ok;
    switch (param->kind) {
    case PARAM_NUMBER: ok = parse_number(param, value, &arg->number, error); break;
    case PARAM_FLAG: ok = parse_flag(param, value, &arg->number, error); break;
    case PARAM_CHOICE: ok = parse_choice(param, value, &arg->number, error); break;
    case PARAM_TIME: ok = calendar_parse(value, &arg->bytes, &arg->number, error); break;
    case PARAM_LIST: ok = parse_list(param, value, arg, error); break;
    case PARAM_ANY: ok = true; break;
    default: ok = parse_text_kind(param, value, arg, error); break;
    }
    if (ok && param->width)
        buffer_add_number(&arg->bytes, (uint64_t)arg->number, param->width);
    return ok;
}

static bool check_names(const struct param *params, const json_t *given, struct error *error)
{
    const char *name;
    json_t *value;
    json_object_foreach ((json_t *)given, name, value) {
        struct nearest nearest = {0};
        const struct param *param = params;
        for (; param && param->name && strcmp(param->name, name) != 0; param++)
            nearest_offer(&nearest, name, param->name);
        if (param && param->name)
            continue;
        if (param == params)
            return FAIL(error, ERROR_BAD_REQUEST, "takes no parameters; remove \"%.40s\"", name);
        return FAIL(error, ERROR_BAD_REQUEST, "\"%.40s\" is unknown; %s", name,
                    nearest_advice(&nearest, "`hmtgw commands` lists the parameters"));
    }
    return true;
}

static bool fill_arg(const struct param *param, json_t *value, struct buffer *body, struct arg *arg,
                     struct error *error)
{
    if (body && strcmp(param->name, "data") == 0) {
        *arg = (struct arg){.present = true, .number = (int64_t)body->size, .bytes = *body};
        *body = (struct buffer){0};
        return check_count(param, arg->bytes.size, "bytes", error);
    }
    if (value && !json_is_null(value))
        arg->json = json_incref(value);
    else if (param->fallback)
        arg->json = json_loads(param->fallback, JSON_DECODE_ANY, NULL);
    arg->present = arg->json != NULL;
    if (arg->present)
        return parse_value(param, arg->json, arg, error);
    if (param->optional)
        return true;
    return FAIL(error, ERROR_BAD_REQUEST, "is missing (%s)", param->help);
}

struct args *args_parse(const struct param *params, const json_t *given, struct buffer *body,
                        struct error *error)
{
    if (!check_names(params, given, error))
        return NULL;
    struct args *args = xalloc(sizeof *args);
    args->params = params;
    for (size_t i = 0; params && params[i].name; i++) {
        if (!fill_arg(&params[i], json_object_get(given, params[i].name), body, &args->values[i],
                      error)) {
            error_wrap(error, "%s", params[i].name);
            args_free(args);
            return NULL;
        }
    }
    return args;
}

void args_free(struct args *args)
{
    for (size_t i = 0; args && i < PARAM_LIMIT; i++) {
        buffer_free(&args->values[i].bytes);
        json_decref(args->values[i].json);
    }
    free(args);
}

const struct arg *args_get(const struct args *args, const char *name)
{
    size_t i = 0;
    while (args->params[i].name && strcmp(args->params[i].name, name) != 0)
        i++;
    assert(args->params[i].name);
    return &args->values[i];
}

int64_t args_number(const struct args *args, const char *name)
{
    return args_get(args, name)->number;
}

static json_t *decode_value(const struct param *param, const uint8_t *bytes, size_t size)
{
    struct buffer text = {0};
    if (param->kind == PARAM_NUMBER)
        return json_integer(param->min < 0 ? load_be_signed(bytes, size)
                                           : (int64_t)load_be(bytes, size));
    if (param->kind == PARAM_BYTES)
        base64_encode(&text, bytes, size);
    else if (param->kind == PARAM_HEX)
        hex_encode(&text, bytes, size);
    else if (param->kind == PARAM_TIME)
        calendar_format(&text, bytes);
    else
        buffer_add(&text, bytes, size);
    json_t *value = json_text(buffer_text(&text));
    buffer_free(&text);
    return value;
}

static json_t *decode_list(const struct param *field, const uint8_t *bytes, size_t size)
{
    json_t *list = json_array();
    for (size_t at = 0; at + field->width <= size; at += field->width)
        json_array_append_new(list, decode_value(field, bytes + at, field->width));
    return list;
}

json_t *params_decode(const struct param *params, const uint8_t *bytes, size_t size)
{
    json_t *result = json_object();
    for (const struct param *param = params; param && param->name && param->width <= size;
         param++) {
        size_t width = param->width ? param->width : size;
        json_object_set_new(result, param->name,
                            param->kind == PARAM_LIST ? decode_list(param->fields, bytes, width)
                                                      : decode_value(param, bytes, width));
        bytes += width;
        size -= width;
    }
    return result;
}
