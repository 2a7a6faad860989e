#include "sim/core/operations.h"

#include "base/json.h"

#include <math.h>

static bool is_kind(const json_t *control, const char *kind)
{
    return strcmp(json_get_text(control, "kind"), kind) == 0;
}

static double real(const json_t *control, const char *key)
{
    return json_number_value(json_object_get(control, key));
}

/* NULL unless `size` bytes lie at the address that this member gives. */
static uint8_t *memory_of(struct sim *sim, const json_t *control, const char *key, size_t size)
{
    size_t room = 0;
    uint8_t *bytes = sim->model->locate(sim, (uint32_t)json_get_integer(control, key), &room);
    return room >= size ? bytes : NULL;
}

static int64_t stepped(const json_t *control, int64_t value)
{
    int64_t min = json_get_integer(control, "min");
    int64_t max = json_get_integer(control, "max");
    int64_t step = json_get_integer(control, "step");
    bool wraps = json_get_flag(control, "wraps");
    if (__builtin_add_overflow(value, step, &value))
        return step > 0 ? max : min;
    if (value > max)
        return wraps ? min : max;
    if (value < min)
        return wraps ? max : min;
    return value;
}

/* The value at this share, from 0 to 1, of the way from the control's "from" to its "to". */
static int64_t between(const json_t *control, double share)
{
    double way = (real(control, "to") - real(control, "from")) * fmin(fmax(share, 0), 1);
    return (int64_t)fmin(fmax(real(control, "from") + trunc(way + copysign(1e-9, way)), -9e18),
                         9e18);
}

static int64_t dragged(const json_t *control, struct stroke stroke)
{
    bool vertical = json_get_flag(control, "vertical");
    double along = vertical ? stroke.y - real(control, "y") : stroke.x - real(control, "x");
    return between(control, along / fmax(real(control, vertical ? "height" : "width") - 1, 1));
}

/* Beyond its sweep, a knob takes the nearer end. */
static int64_t turned(const json_t *control, struct stroke stroke)
{
    double sweep = fmin(fmax(real(control, "sweep"), 1), 360);
    double from_top =
        atan2(stroke.x - real(control, "center_x"), real(control, "center_y") - stroke.y) * 180 /
        M_PI;
    double angle = fmod(from_top - real(control, "start") + 1080, 360);
    return between(control, angle > (sweep + 360) / 2 ? 0 : angle / sweep);
}

/* False if the stroke changes nothing. */
static bool new_number(const json_t *control, struct stroke stroke, int64_t *value)
{
    if (stroke.pressed && !is_kind(control, "button"))
        return false;
    if (is_kind(control, "button"))
        *value = stroke.pressed;
    else if (is_kind(control, "key"))
        *value = json_get_integer(control, "value");
    else if (is_kind(control, "toggle"))
        *value = !*value;
    else if (is_kind(control, "increment"))
        *value = stepped(control, *value);
    else if (is_kind(control, "slider"))
        *value = dragged(control, stroke);
    else if (is_kind(control, "knob"))
        *value = turned(control, stroke);
    else
        return false;
    return true;
}

static void change_number(struct sim *sim, const json_t *control, size_t size, struct stroke stroke)
{
    uint8_t *bytes = memory_of(sim, control, "address", size);
    if (!bytes)
        return;
    unsigned shift = (unsigned)json_get_integer(control, "shift");
    unsigned bits = (unsigned)json_get_integer(control, "bits");
    uint64_t mask = bits ? (UINT64_C(1) << bits) - 1 : UINT64_MAX;
    uint64_t whole = load_be(bytes, size);
    bool is_signed =
        !bits && (real(control, "min") < 0 || real(control, "max") < ldexp(1, 8 * (int)size - 1));
    int64_t value = is_signed ? load_be_signed(bytes, size) : (int64_t)(whole >> shift & mask);
    if (!new_number(control, stroke, &value))
        return;
    store_be(bytes, (whole & ~(mask << shift)) | ((uint64_t)value & mask) << shift, size);
    if (json_get_flag(control, "uploads"))
        sim->model->report_value(sim, (uint32_t)json_get_integer(control, "address"), size);
}

/* The controls count in whole steps, so a fraction stays as it is unless they set the value. */
static void change_float(struct sim *sim, const json_t *control, struct stroke stroke)
{
    uint8_t *bytes = memory_of(sim, control, "address", type_size(TYPE_F32));
    double old = bytes ? number_load(TYPE_F32, bytes).real : 0;
    int64_t whole = fabs(old) < 1e15 ? (int64_t)floor(old) : 0;
    double fraction = is_kind(control, "increment") && fabs(old) < 1e15 ? old - floor(old) : 0;
    struct error never;
    if (bytes && new_number(control, stroke, &whole))
        number_store(number_of_real((double)whole + fraction), TYPE_F32, bytes, &never);
}

/* For a panel whose texts end with a NUL. */
static void change_text(struct sim *sim, const json_t *control)
{
    size_t room = sim->model->text_room;
    char *text = (char *)memory_of(sim, control, "address", room);
    const char *source = (const char *)memory_of(sim, control, "source", room);
    struct buffer next = {0};
    struct error unknown_character;
    if (!text || !source || is_kind(control, "input"))
        return;
    if (!is_kind(control, "key")) {
        const char *start = is_kind(control, "copy") ? source : text;
        buffer_add(&next, start, strnlen(start, room - 1));
    }
    if (is_kind(control, "backspace") && next.size)
        buffer_truncate(&next, next.size - 1);
    if (json_get_text(control, "value"))
        text_encode(sim->options.encoding, json_get_text(control, "value"), &next,
                    &unknown_character);
    if (next.size < room)
        memcpy(text, buffer_text(&next), next.size + 1);
    buffer_free(&next);
}

static void send_copy(struct sim *sim, const json_t *copy, bool reports)
{
    enum { LONGEST_REPORT = 248 };
    size_t size = (size_t)MIN(json_get_integer(copy, "size") + 1, LONGEST_REPORT) & ~(size_t)1;
    uint8_t *to = memory_of(sim, copy, "address", size);
    const uint8_t *from = memory_of(sim, copy, "source", size);
    if (!size || !to || !from)
        return;
    memmove(to, from, size);
    if (reports)
        sim->model->report_value(sim, (uint32_t)json_get_integer(copy, "address"), size);
}

void operation_run(struct sim *sim, const json_t *control, struct stroke stroke)
{
    enum value_type type = TYPE_N16;
    struct error never;
    if (json_get_text(control, "type"))
        type_parse(json_get_text(control, "type"), &type, &never);
    if (is_kind(control, "hold"))
        send_copy(sim, json_object_get(control, stroke.pressed ? "press" : "release"),
                  json_get_flag(control, "uploads"));
    else if (type == TYPE_F32)
        change_float(sim, control, stroke);
    else if (json_object_get(control, "address") && type != TYPE_STR)
        change_number(sim, control, type_size(type), stroke);
    else if (type == TYPE_STR && !stroke.pressed)
        change_text(sim, control);
}
