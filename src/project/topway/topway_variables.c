/* A TOPWAY project's variables: their names, and what the elements that use them say. */
#include "project/topway/topway.h"

#include "base/json.h"
#include "base/utf8.h"
#include "protocol/core/family.h"

#include <ctype.h>
#include <math.h>

enum { NAME_LIMIT = 48, POLL_MS = 500 };

/* Two bytes that start with C2 are a control character or a sign, such as the no-break space. */
static bool is_usable(const char *character, size_t size)
{
    if (size == 1)
        return isalnum((unsigned char)*character) || strchr("_-.", *character);
    return (uint8_t)*character != 0xC2;
}

/* The editor allows any name, but a topic level cannot hold every character. */
char *topway_usable_name(const char *name)
{
    struct buffer clean = {0};
    for (size_t size; *name && clean.size < NAME_LIMIT; name += size) {
        size = MAX(utf8_char_size((const uint8_t *)name, strlen(name)), 1);
        if (is_usable(name, size))
            buffer_add(&clean, name, size);
        else
            buffer_add_text(&clean, "_");
    }
    return buffer_take(&clean);
}

enum value_type topway_type_at(int address)
{
    return default_type_at(family_find("topway"), (uint32_t)address);
}

static json_t *unique_name(struct topway *topway, uint32_t address, const char *label)
{
    const char *type = type_names[topway_type_at((int)address)];
    char *name = *label ? topway_usable_name(label) : xformat("%s_%06x", type, address);
    json_t *unique = json_text(name);
    if (json_object_get(topway->names, name)) {
        json_decref(unique);
        unique = json_sprintf("%s_%06x", name, address);
    }
    if (json_object_get(topway->names, json_string_value(unique))) {
        json_decref(unique);
        /* Cannot collide: no usable name has "=". */
        unique = json_sprintf("%s=%06x", type, address);
    }
    json_object_set_new(topway->names, json_string_value(unique), json_true());
    if (*label && strcmp(json_string_value(unique), label) != 0)
        project_note(topway->project, "named the variable \"%s\" at 0x%06X \"%s\"", label, address,
                     json_string_value(unique));
    free(name);
    return unique;
}

json_t *topway_add_variable(struct topway *topway, uint32_t address, const char *label)
{
    const struct family *family = family_find("topway");
    const struct area *area = area_at(family, address);
    char spelled[ADDRESS_TEXT_SIZE];
    if (!area || area->live || (address - area->first) % area->stride)
        return NULL;
    address_format(family, address, spelled);
    if (!json_object_get(topway->variables, spelled))
        json_object_set_new(topway->variables, spelled,
                            json_pack("{so ss ss}", "name", unique_name(topway, address, label),
                                      "type", type_names[topway_type_at((int)address)], "address",
                                      spelled));
    return json_object_get(topway->variables, spelled);
}

json_t *topway_facts(struct topway *topway, int address)
{
    const char *label = address == KEYBOARD_BUFFER ? "BUFF" : "";
    json_t *variable =
        address == NO_ADDRESS ? NULL : topway_add_variable(topway, (uint32_t)address, label);
    const char *spelled = json_get_text(variable, "address");
    if (!variable)
        return NULL;
    if (!json_object_get(topway->facts, spelled))
        json_object_set_new(topway->facts, spelled, json_object());
    return json_object_get(topway->facts, spelled);
}

/* The editor's default limits are 0 to 32767, so those are ignored. */
void topway_note_limits(struct topway *topway, const struct element *element)
{
    json_t *facts = topway_facts(topway, element->address);
    int64_t min = element->min;
    int64_t max = element->max;
    if (min >= max || (min == 0 && max == INT16_MAX))
        return;
    if (json_object_get(facts, "min")) {
        min = MIN(min, json_get_integer(facts, "min"));
        max = MAX(max, json_get_integer(facts, "max"));
    }
    json_object_set_new(facts, "min", json_integer(min));
    json_object_set_new(facts, "max", json_integer(max));
}

void topway_note_value(json_t *facts, json_int_t value)
{
    bool is_first = !json_object_get(facts, "least");
    if (is_first || value < json_get_integer(facts, "least"))
        json_object_set_new(facts, "least", json_integer(value));
    if (is_first || value > json_get_integer(facts, "most"))
        json_object_set_new(facts, "most", json_integer(value));
}

/* The type that a number on the screen has is the most reliable. Without one, the variable is
 * unsigned if its limits need the top bit, or if a key says so. */
static enum value_type settled_type(const json_t *facts, enum value_type plain)
{
    enum value_type type = plain;
    struct error never;
    if (json_get_text(facts, "type"))
        type_parse(json_get_text(facts, "type"), &type, &never);
    else if (plain != TYPE_N64 && json_get_integer(facts, "min") >= 0 &&
             (json_get_integer(facts, "max") > type_max(plain) || json_get_flag(facts, "unsigned")))
        type = plain == TYPE_N16 ? TYPE_U16 : TYPE_U32;
    return type;
}

static void add_number_details(json_t *variable, const json_t *facts, enum value_type plain)
{
    enum value_type type = settled_type(facts, plain);
    double scale = type_is_float(type) ? 1 : pow(10, -(double)json_get_integer(facts, "decimals"));
    json_object_set_new(variable, "type", json_string(type_names[type]));
    if (scale != 1)
        json_object_set_new(variable, "scale", json_decimal(scale));
    if (!json_object_get(facts, "min"))
        return;
    int64_t min = json_get_integer(facts, "min");
    int64_t max = json_get_integer(facts, "max");
    if (json_object_get(facts, "least")) {
        min = MIN(min, json_get_integer(facts, "least"));
        max = MAX(max, json_get_integer(facts, "most"));
    }
    project_set_limits(variable, type, min, max, scale);
}

static json_t *with_details(const json_t *basic, const json_t *facts, int address)
{
    json_t *variable = json_deep_copy(basic);
    enum value_type plain = topway_type_at(address);
    if (plain != TYPE_STR)
        add_number_details(variable, facts, plain);
    else if (json_get_integer(facts, "length"))
        json_object_set_new(variable, "length", json_integer(json_get_integer(facts, "length")));
    if (json_get_flag(facts, "silent"))
        json_object_set_new(variable, "poll_ms", json_integer(POLL_MS));
    if (address == KEYBOARD_BUFFER)
        json_object_set_new(variable, "restore", json_false());
    return variable;
}

json_t *topway_detailed_variables(const struct topway *topway)
{
    json_t *list = json_array();
    const char *spelled;
    json_t *basic;
    json_object_foreach (topway->variables, spelled, basic) {
        const json_t *facts = json_object_get(topway->facts, spelled);
        int address = (int)strtol(spelled, NULL, 16);
        /* The keyboard's buffer is internal to the panel. It is a variable only if a page shows
         * it. */
        if (address != KEYBOARD_BUFFER || json_get_flag(facts, "shown"))
            json_array_append_new(list, with_details(basic, facts, address));
    }
    return list;
}
