#include "sim/core/controls.h"

#include "base/json.h"
#include "sim/core/operations.h"

static int member(const json_t *control, const char *key)
{
    return (int)json_get_integer(control, key);
}

static const json_t *list_of(const struct sim *sim, const char *name)
{
    return json_object_get(sim->options.layout, name);
}

static bool is_enabled(struct sim *sim, const json_t *control)
{
    const json_t *place = json_object_get(control, "enabled_by");
    enum value_type type;
    struct error never;
    size_t room;
    if (!place || !type_parse(json_get_text(place, "type"), &type, &never))
        return true;
    uint32_t address = (uint32_t)strtoul(json_get_text(place, "address"), NULL, 16);
    return load_be(sim->model->locate(sim, address, &room), type_size(type)) != 0;
}

void controls_open_page(struct sim *sim, int page)
{
    size_t index;
    json_t *function;
    sim->page = page;
    json_array_foreach (list_of(sim, "functions"), index, function)
        if (member(function, "page") == page)
            operation_run(sim, function, (struct stroke){0});
}

void controls_boot(struct sim *sim)
{
    size_t index;
    json_t *initial;
    json_array_foreach (list_of(sim, "initial"), index, initial) {
        const json_t *bytes = json_object_get(initial, "bytes");
        size_t room;
        uint8_t *memory = sim->model->locate(sim, (uint32_t)member(initial, "address"), &room);
        memcpy(memory, json_string_value(bytes), MIN(json_string_length(bytes), room));
    }
    controls_open_page(sim, sim->page);
}

static void operate(struct sim *sim, const json_t *control, struct stroke stroke)
{
    operation_run(sim, control, stroke);
    if (json_get_flag(control, stroke.pressed ? "reports_press" : "reports_release"))
        sim->model->key(sim, member(control, "key"), stroke.pressed);
    if (!stroke.pressed && json_object_get(control, "next_page"))
        controls_open_page(sim, member(control, "next_page"));
}

static bool holds(const json_t *control, int x, int y)
{
    x -= member(control, "x");
    y -= member(control, "y");
    return x >= 0 && y >= 0 && x < member(control, "width") && y < member(control, "height");
}

void controls_touch(struct sim *sim, int x, int y, bool pressed)
{
    size_t index;
    json_t *control;
    json_array_foreach (list_of(sim, "touches"), index, control) {
        if (member(control, "page") == sim->page && holds(control, x, y) &&
            is_enabled(sim, control)) {
            operate(sim, control, (struct stroke){x, y, pressed});
            return;
        }
    }
}

void controls_key(struct sim *sim, int key, bool pressed)
{
    size_t index;
    json_t *control;
    json_array_foreach (list_of(sim, "touches"), index, control) {
        if (member(control, "page") != sim->page || !json_object_get(control, "key") ||
            member(control, "key") != key)
            continue;
        if (is_enabled(sim, control))
            operate(sim, control, (struct stroke){.pressed = pressed});
        return;
    }
    sim->model->key(sim, key, pressed);
}
