#include "config/panel/entities.h"

#include "base/json.h"

static bool check_icon(const json_t *options, struct error *error)
{
    const char *icon = json_get_text(options, "icon");
    return !icon || strchr(icon, ':') ||
           FAIL(error, ERROR_BAD_VALUE,
                "home_assistant.icon: write it with its set, as \"mdi:fan\"");
}

/* What the variable lacks for that platform, or NULL. */
static const char *lack_for(const char *platform, const struct variable *variable)
{
    bool is_text = variable->place.type == TYPE_STR;
    if (text_is_one_of(platform, "switch number select text button") && variable->read_only)
        return "a variable that is not read_only";
    if (text_is_one_of(platform, "event") && !variable->momentary)
        return "a momentary variable";
    if (text_is_one_of(platform, "select") && !json_object_size(variable->labels))
        return "labels";
    if (text_is_one_of(platform, "switch binary_sensor number button") && is_text)
        return "a number, not a text";
    if (text_is_one_of(platform, "switch") && (variable->min > 0 || variable->max < 1))
        return "limits that allow 0 and 1";
    if (text_is_one_of(platform, "sensor binary_sensor") && variable->secret)
        return "a variable that is not secret";
    return text_is_one_of(platform, "text") && !is_text ? "a text, not a number" : NULL;
}

bool entities_check_variable(const json_t *json, const struct variable *variable,
                             struct error *error)
{
    const json_t *options = json_object_get(json, "home_assistant");
    const char *platform = json_get_text(options, "platform");
    const char *lack = platform ? lack_for(platform, variable) : NULL;
    if (lack)
        return FAIL(error, ERROR_BAD_VALUE,
                    "home_assistant.platform: \"%s\" needs %s; choose another", platform, lack);
    if (json_object_get(options, "state_class") &&
        (variable->place.type == TYPE_STR || (platform && strcmp(platform, "sensor") != 0)))
        return FAIL(error, ERROR_BAD_VALUE,
                    "home_assistant.state_class: this is for a number that is a sensor; remove it");
    return check_icon(options, error);
}

bool entities_check_key(const json_t *json, struct error *error)
{
    const json_t *options = json_object_get(json, "home_assistant");
    const char *platform = json_get_text(options, "platform");
    if (json_object_get(options, "state_class") ||
        (platform && !text_is_one_of(platform, "event binary_sensor")))
        return FAIL(error, ERROR_BAD_VALUE,
                    "home_assistant: a key is an event or a binary_sensor, without a state_class");
    return check_icon(options, error);
}
