/* The rows that work alike on every family, through its function table. */
#include "protocol/core/command.h"

#include "base/codec.h"
#include "protocol/core/family.h"

#define TYPES                                                                                      \
    CHOICES({"n16", TYPE_N16}, {"n32", TYPE_N32}, {"n64", TYPE_N64}, {"u8", TYPE_U8},              \
            {"u16", TYPE_U16}, {"u32", TYPE_U32}, {"f32", TYPE_F32}, {"f64", TYPE_F64},            \
            {"str", TYPE_STR})
#define RANGE_PARAMS                                                                               \
    CHOICE("type", TYPES, "the type of the values"),                                               \
        ADDRESS("address", 0, 0xFFFFFF, 4, "the first address"),                                   \
        NUMBER("count", 1, 32768, 2, "how many values", .fallback = "1")

static bool resolve_range(const struct call *call, struct error *error)
{
    struct effects *effects = &call->plan->effects;
    effects->count = (size_t)args_number(call->args, "count");
    return place_resolve(call->plan->dialect, (enum value_type)args_number(call->args, "type"),
                         (uint32_t)args_number(call->args, "address"), 0, &effects->place, error) &&
           place_check_count(call->plan->dialect, &effects->place, effects->count, error);
}

static bool build_read(const struct call *call, struct error *error)
{
    if (!resolve_range(call, error))
        return false;
    struct effects *effects = &call->plan->effects;
    effects->reads = span_of(&effects->place, effects->count);
    plan_add_read(call->plan, effects->place.area, effects->place.address,
                  effects->count * place_cells(&effects->place));
    return true;
}

static json_t *decode_read(const struct call *call, const struct buffer *replies)
{
    const struct dialect *dialect = call->plan->dialect;
    const struct effects *effects = &call->plan->effects;
    const struct place *place = &effects->place;
    size_t size = replies->size / effects->count;
    char address[ADDRESS_TEXT_SIZE];
    json_t *values = json_array();
    for (size_t i = 0; i < effects->count; i++)
        json_array_append_new(values, place_decode(dialect, place, replies->data + i * size, size));
    address_format(dialect->family, place->address, address);
    json_t *result = json_pack("{ss ss sO}", "type", type_names[place->type], "address", address,
                               "value", effects->count == 1 ? json_array_get(values, 0) : values);
    json_decref(values);
    return result;
}

const struct command command_read = {
    .name = "read",
    .summary = "Read values from the panel itself",
    .params = PARAMS(RANGE_PARAMS),
    .results = PARAMS(PARAM(TEXT, "type", "as asked"), PARAM(TEXT, "address", "as asked"),
                      PARAM(ANY, "value", "one value, or a list")),
    .repeatable = true,
    .build = build_read,
    .decode = decode_read,
};

static bool build_fill(const struct call *call, struct error *error)
{
    struct plan *plan = call->plan;
    struct effects *effects = &plan->effects;
    const json_t *value = args_get(call->args, "value")->json;
    if (!resolve_range(call, error))
        return false;
    if (json_is_array(value))
        return FAIL(error, ERROR_BAD_VALUE, "value: give one value, not a list");
    if (!place_encode(plan->dialect, &effects->place, value, &effects->fill, error))
        return FAIL_IN(error, "value");
    if (effects->fill.partial)
        return FAIL(error, ERROR_UNSUPPORTED, "this text ends inside a word; write it as a value");
    const struct area *area = effects->place.area;
    struct span span = {effects->place.address,
                        place_after(&effects->place, effects->count).address};
    plan->risks = family_write_risks(plan->dialect->family, span);
    plan->repeatable = !area->live;
    if (plan->dialect->family->fill && plan->dialect->family->fill(plan))
        return true;
    struct buffer bytes = {0};
    for (size_t i = 0; i < effects->count; i++) {
        buffer_add(&bytes, effects->fill.bytes.data, effects->fill.bytes.size);
        /* Each text gets a write of its own, so that the bytes behind its end are left alone. */
        if (effects->place.type == TYPE_STR) {
            plan_add_write(plan, area, place_after(&effects->place, i).address, &bytes);
            buffer_truncate(&bytes, 0);
        }
    }
    plan_add_write(plan, area, effects->place.address, &bytes);
    buffer_free(&bytes);
    return true;
}

const struct command command_fill = {
    .name = "fill",
    .summary = "Write one value to consecutive addresses",
    .params = PARAMS(RANGE_PARAMS, PARAM(ANY, "value", "the value")),
    .repeatable = true,
    .build = build_fill,
};

static bool build_raw(const struct call *call, struct error *error)
{
    enum { OPCODE_ONLY = 1, OPCODE_AND_ADDRESS = 3 };
    (void)error;
    const struct dialect *dialect = call->plan->dialect;
    const struct family *family = dialect->family;
    struct step *step = command_build_wire(call);
    step->unframed = step->body.size > family->header_size &&
                     dialect_starts_frame(dialect, step->body.data, step->body.size);
    size_t start = step->unframed ? family->body_offset[dialect->framing] : 0;
    if (start < step->body.size) {
        /* Where a reply looks like a report, only its address tells them apart. */
        size_t wanted = family->reports_look_like_replies ? OPCODE_AND_ADDRESS : OPCODE_ONLY;
        size_t echo = MIN(wanted, step->body.size - start);
        step_expect_echo(step, echo, ANY_SIZE);
        memcpy(step->prefix, step->body.data + start, echo);
    }
    step->optional = true;
    step->collect = SIZE_MAX;
    /* The gateway does not interpret raw bytes, so they may have changed any variable. */
    call->plan->effects.changed = EVERYWHERE;
    return true;
}

static json_t *decode_raw(const struct call *call, const struct buffer *replies)
{
    const struct step *step = call->plan->steps;
    struct buffer hex = {0};
    if (!replies->size)
        return json_pack("{sn}", "reply");
    hex_encode(&hex, step->prefix, step->prefix_size);
    buffer_add_text(&hex, " ");
    hex_encode(&hex, replies->data, replies->size);
    json_t *result = json_pack("{ss}", "reply", buffer_text(&hex));
    buffer_free(&hex);
    return result;
}

const struct command command_raw = {
    .name = "raw",
    .summary = "Send an opcode and its data, or a whole frame as it is",
    .params =
        PARAMS(SIZED(HEX, "hex", 1, 4096, "the bytes; framed unless they start with the header")),
    .wire = "{hex}",
    .results =
        PARAMS(PARAM(HEX, "reply", "the reply without its framing, or null", .optional = true)),
    .risk = RISK_RAW,
    .build = build_raw,
    .decode = decode_raw,
};

const struct command command_trace = {
    .name = "trace",
    .summary = "Log every frame, decoded and in hex",
    .params = PARAMS(FLAG("enabled", "whether to trace", .fallback = "true")),
    .repeatable = true,
};

const struct command command_forget = {
    .name = "forget",
    .summary = "Stop keeping a value for restarts; the panel goes on showing it",
    .params =
        PARAMS(SIZED(TEXT, "path", 1, PATH_SIZE,
                     "a name, or a type and address; all values, settings and the page if left out",
                     .optional = true)),
};

const struct command command_input = {
    .name = "input",
    .summary = "Act as the operator: the value is shown, raises an event and goes to the target",
    .params = PARAMS(SIZED(TEXT, "variable", 1, PATH_SIZE, "its name"),
                     PARAM(ANY, "value", "in the variable's units, or a label")),
};

const struct choice standard_bauds[] = {
    {"1200", 0},  {"2400", 1},  {"4800", 2},   {"9600", 3}, {"19200", 4},
    {"38400", 5}, {"57600", 6}, {"115200", 7}, {0},
};

unsigned standard_baud_rate(int64_t code)
{
    return (unsigned)strtoul(standard_bauds[code].name, NULL, 10);
}
