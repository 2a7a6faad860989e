#include "config/panel/virtual_variables.h"

#include "base/json.h"

enum { DEFAULT_LENGTH = 1024, LONGEST = 4096 };

/* No panel has these addresses, so a virtual variable overlaps nothing. */
static const struct area nowhere = {
    .name = "gateway", .first = 0xF0000000, .last = 0xFFFF0000, .stride = 1, .cell_size = 1};

bool virtual_variable_is_given(const json_t *entry)
{
    const json_t *flag = json_object_get(entry, "virtual");
    struct number number;
    struct error reported_later;
    return flag && number_from_json(flag, &number, &reported_later) && number.real != 0;
}

/* The first of these keys that the entry has, unless it is `false` or 0. */
static const char *first_of(const json_t *json, const char *const *keys)
{
    for (; *keys; keys++) {
        const json_t *value = json_object_get(json, *keys);
        if (value && !json_is_false(value))
            return *keys;
    }
    return NULL;
}

static const char *implied_type(const json_t *json, const struct variable *variable)
{
    if (json_object_get(json, "length"))
        return "str";
    if (variable_is_scaled(variable) || variable->unit || json_object_get(json, "min") ||
        json_object_get(json, "max"))
        return "f64";
    return variable->labels ? "n32" : NULL;
}

bool virtual_variable_place(json_t *json, size_t index, struct variable *variable,
                            struct error *error)
{
    static const char *const needing_panel[] = {
        "address",   "bit",        "byte",    "field",       "encoding",
        "target",    "graph",      "poll_ms", "secret",      "swipe",
        "momentary", "auto_clear", "hold",    "throttle_ms", NULL};
    const char *key = first_of(json, needing_panel);
    if (key)
        return FAIL(error, ERROR_BAD_VALUE,
                    "%s: this is for a variable on the panel; remove it, or \"virtual\"", key);
    const char *name = json_get_text(json, "type");
    enum value_type type = TYPE_STR;
    if (!name && (name = implied_type(json, variable)))
        json_object_set_new(json, "type", json_string(name));
    if (name)
        type_parse(name, &type, error);
    size_t length = (size_t)json_get_integer(json, "length");
    variable->is_untyped = !name;
    variable->place = (struct place){.type = type,
                                     .address = nowhere.first + (uint32_t)index * LONGEST,
                                     .area = &nowhere,
                                     .size = length ? length : DEFAULT_LENGTH};
    if (type != TYPE_STR)
        variable->place.size = type_size(type);
    return true;
}
