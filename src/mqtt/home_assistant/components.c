#include "mqtt/home_assistant/components.h"

#include "base/json.h"
#include "mqtt/home_assistant/device_classes.h"

#include <math.h>

enum { STATE_LIMIT = 255 };

#define SMALLEST_STEP 0.001
#define ANY_EVENT "{{ dict(value_json, event_type=value_json.action) | tojson }}"

/* Takes over the value, and returns it as a literal of the template language. Its strings are those
 * of JSON, so that a user's text stays text. */
static char *literal(json_t *value)
{
    char *text = json_print(value);
    json_decref(value);
    return text;
}

static void hide_outside(json_t *component, double min, double max)
{
    json_object_set_new(component, "value_template",
                        json_sprintf("{%% set n = value | float(none) %%}{{ value if n is not none "
                                     "and %.15g <= n <= %.15g else 'None' }}",
                                     min, max));
}

static bool has_limits(const struct variable *variable)
{
    return isfinite(variable->min) || isfinite(variable->max);
}

static json_t *as_number(const struct variable *variable, double min, double max)
{
    bool is_float = type_is_float(variable->place.type);
    double step = is_float ? SMALLEST_STEP : fmax(fabs(variable->scale), SMALLEST_STEP);
    json_t *number =
        json_pack("{ss so so so ss ss*}", "platform", "number", "min", json_decimal(min), "max",
                  json_decimal(max), "step", json_decimal(step), "mode", "box",
                  "unit_of_measurement", variable->unit);
    /* The state can also be out of range without limits: the range of a 64-bit integer is rounded,
     * and a float may be NaN. */
    if (has_limits(variable) || is_float || variable->place.type == TYPE_N64 || variable->swipe)
        hide_outside(number, min, max);
    return number;
}

/* A panel holds 0 until it is given a value, and a source's fallback is no reading either. Home
 * Assistant would take both for a reset of a meter, and count the whole total again. It still sees
 * a real reset, at the first reading above 0. */
static void hide_empty_meter(json_t *sensor, const struct variable *variable)
{
    struct number fallback = {0};
    struct error not_a_number;
    if (variable->fallback)
        number_from_json(variable->fallback, &fallback, &not_a_number);
    json_object_set_new(sensor, "value_template",
                        json_sprintf("{%% set n = value | float(none) %%}{{ value if n not in "
                                     "(none, 0, %.15g, %.15g) else 'None' }}",
                                     variable->offset, fallback.real));
}

static json_t *as_sensor(const struct variable *variable, const json_t *options)
{
    json_t *sensor = json_pack("{ss}", "platform", "sensor");
    device_classes_add(sensor, variable->unit);
    if (json_object_get(options, "state_class"))
        device_classes_choose_statistics(sensor, json_get_text(options, "state_class"));
    const char *state_class = json_get_text(sensor, "state_class");
    if (state_class && text_starts_with(state_class, "total"))
        hide_empty_meter(sensor, variable);
    else if (type_is_float(variable->place.type) || variable->labels)
        json_object_set_new(
            sensor, "value_template",
            json_string("{{ value if value | float(none) is not none else 'None' }}"));
    return sensor;
}

static json_t *as_switch(const struct variable *variable, bool is_read_only)
{
    json_t *component =
        json_pack("{ss ss ss}", "platform", is_read_only ? "binary_sensor" : "switch", "payload_on",
                  "1", "payload_off", "0");
    if (variable->bits != 1)
        hide_outside(component, 0, 1);
    return component;
}

/* The user has made a switch of a variable with other values or with labels. All but 0 is on. */
static json_t *as_chosen_switch(const struct variable *variable, bool is_read_only)
{
    json_t *component = as_switch(variable, is_read_only);
    const char *label = json_get_text(variable->labels, "0");
    char *off = literal(json_string(label ? label : "0"));
    json_object_set_new(component, "value_template",
                        json_sprintf("{{ '0' if value == %s else '1' }}", off));
    free(off);
    return component;
}

/* Home Assistant trims a state, and takes "None" for unknown. A label that this would change is put
 * in parentheses. */
static json_t *option_for(const char *label)
{
    char *copy = xstrdup(label);
    const char *trimmed = text_trim(copy);
    bool is_plain = strcasecmp(trimmed, "none") != 0 && strcmp(trimmed, label) == 0;
    json_t *option = is_plain ? json_string(label) : json_sprintf("(%s)", label);
    free(copy);
    return option;
}

static void add_lookup(json_t *component, const char *key, json_t *table, const char *otherwise)
{
    char *text = literal(table);
    json_object_set_new(component, key, json_sprintf("{{ %s.get(value, %s) }}", text, otherwise));
    free(text);
}

static json_t *as_choice(const struct variable *variable, bool is_read_only)
{
    json_t *options = json_array();
    json_t *shown = json_object();
    json_t *renamed = json_object();
    const char *number;
    json_t *label;
    json_object_foreach ((json_t *)variable->labels, number, label) {
        json_t *option = option_for(json_string_value(label));
        json_object_set(shown, json_string_value(label), option);
        if (!json_equal(option, label))
            json_object_set_new(renamed, json_string_value(option), json_deep_copy(label));
        json_array_append_new(options, option);
    }
    json_t *choice = json_pack("{ss so ss*}", "platform", is_read_only ? "sensor" : "select",
                               "options", options, "device_class", is_read_only ? "enum" : NULL);
    add_lookup(choice, "value_template", shown, "'None'");
    if (json_object_size(renamed) && !is_read_only)
        add_lookup(choice, "command_template", json_incref(renamed), "value");
    json_decref(renamed);
    return choice;
}

static json_t *as_text(const struct variable *variable, bool is_read_only)
{
    json_t *text = is_read_only ? json_pack("{ss}", "platform", "sensor")
                                : json_pack("{ss si si ss*}", "platform", "text", "min", 0, "max",
                                            (int)MIN(variable->place.size, STATE_LIMIT), "mode",
                                            variable->secret ? "password" : NULL);
    if (variable->place.size > STATE_LIMIT)
        json_object_set_new(text, "value_template", json_sprintf("{{ value[:%d] }}", STATE_LIMIT));
    return text;
}

/* Events of all names share a topic. The template gives an empty text for those of other names,
 * which Home Assistant ignores. */
static json_t *as_event(const char *name, const char *event_type)
{
    char *quoted = literal(json_string(name));
    json_t *event = json_pack(
        "{ss s[ss] so}", "platform", "event", "event_types", "press", "release", "value_template",
        json_sprintf("{{ dict(value_json, event_type=%s) | tojson if value_json.get('name') == %s "
                     "else '' }}",
                     event_type, quoted));
    free(quoted);
    return event;
}

static json_t *as_presses(const struct variable *variable)
{
    char *blank = literal(variable_blank(variable));
    char *event_type = xformat("'release' if value_json.get('value') == %s else 'press'", blank);
    json_t *event = as_event(variable->name, event_type);
    free(event_type);
    free(blank);
    return event;
}

/* The user may have asked for a number, although the variable has labels. */
static json_t *as_chosen_number(const struct variable *variable, double min, double max)
{
    json_t *number = as_number(variable, min, max);
    json_t *numbers = json_object();
    const char *key;
    json_t *label;
    json_object_foreach ((json_t *)variable->labels, key, label)
        json_object_set_new(numbers, json_string_value(label), json_string(key));
    if (variable->labels)
        add_lookup(number, "value_template", json_incref(numbers), "value");
    json_decref(numbers);
    return number;
}

/* Returns NULL if the variable is of that kind anyway. */
static json_t *as_chosen(const struct variable *variable, const char *platform, double min,
                         double max)
{
    if (text_is_one_of(platform, "switch binary_sensor"))
        return as_chosen_switch(variable, strcmp(platform, "switch") != 0);
    if (strcmp(platform, "button") == 0)
        return json_pack("{ss ss}", "platform", "button", "payload_press", "1");
    if (strcmp(platform, "number") == 0 && min < max)
        return as_chosen_number(variable, min, max);
    return strcmp(platform, "select") == 0 ? as_choice(variable, false) : NULL;
}

json_t *component_of_variable(const struct variable *variable, const json_t *options)
{
    const char *platform = json_get_text(options, "platform");
    bool has_statistics = json_object_get(options, "state_class");
    bool is_sensor = has_statistics || (platform && strcmp(platform, "sensor") == 0);
    bool is_read_only = variable->read_only || is_sensor;
    double min = 0;
    double max = 0;
    if (variable->place.type != TYPE_STR)
        variable_range(variable, &min, &max);
    json_t *chosen = platform ? as_chosen(variable, platform, min, max) : NULL;
    if (chosen)
        return chosen;
    if (variable->momentary && (!platform || strcmp(platform, "event") == 0) && !is_sensor)
        return as_presses(variable);
    if (variable->place.type == TYPE_STR)
        return as_text(variable, is_read_only);
    /* A read-only variable with a unit is a measurement. Its labels only name special values that
     * are not readings. */
    if (has_statistics || (variable->labels && is_read_only && variable->unit))
        return as_sensor(variable, options);
    if (json_object_size(variable->labels))
        return as_choice(variable, is_read_only);
    bool is_binary =
        min == 0 && max == 1 && variable->scale == 1 && !type_is_float(variable->place.type);
    if (is_binary && !is_sensor)
        return as_switch(variable, is_read_only);
    /* Home Assistant rejects a number whose minimum equals its maximum. */
    return is_read_only || min >= max ? as_sensor(variable, options)
                                      : as_number(variable, min, max);
}

static json_t *as_held_key(const char *name)
{
    char *quoted = literal(json_string(name));
    json_t *sensor = json_pack(
        "{ss ss ss so}", "platform", "binary_sensor", "payload_on", "press", "payload_off",
        "release", "value_template",
        json_sprintf("{{ value_json.action if value_json.get('name') == %s else '' }}", quoted));
    free(quoted);
    return sensor;
}

json_t *component_of_presses(const char *name, const json_t *options)
{
    const char *platform = json_get_text(options, "platform");
    if (platform && strcmp(platform, "binary_sensor") == 0)
        return as_held_key(name);
    if (name)
        return as_event(name, "value_json.action");
    return json_pack("{ss s[ss] ss}", "platform", "event", "event_types", "press", "release",
                     "value_template", ANY_EVENT);
}

void component_send_as_input(json_t *component, const struct variable *variable)
{
    const char *lookup = json_get_text(component, "command_template");
    char *name = literal(json_string(variable->name));
    /* An earlier template is one expression in "{{ " and " }}", which gives the label. */
    const char *value = lookup ? lookup + strlen("{{ ") : "value";
    size_t size = strlen(value) - (lookup ? strlen(" }}") : 0);
    json_object_set_new(
        component, "command_template",
        json_sprintf("{{ dict(variable=%s, value=%.*s) | tojson }}", name, (int)size, value));
    free(name);
}

bool component_takes_commands(const json_t *component)
{
    const char *platform = json_get_text(component, "platform");
    return !strstr(platform, "sensor") && strcmp(platform, "event") != 0;
}
