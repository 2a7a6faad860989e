#include "mqtt/home_assistant/entities.h"

#include "base/json.h"
#include "mqtt/core/topics.h"
#include "mqtt/home_assistant/components.h"

#include <ctype.h>

struct device {
    const struct panel_spec *spec;
    char *id;
    char *base; /* of the panel's topics */
    json_t *components;
};

/* Only letters, digits, '_' and '-' may appear in an id. */
static void add_id_text(struct buffer *id, const char *text)
{
    for (; *text; text++)
        if (isalnum((unsigned char)*text) || *text == '_')
            buffer_add(id, text, 1);
        else
            buffer_format(id, "-%02x", (unsigned char)*text);
}

char *entities_device_id(const char *prefix, const char *panel)
{
    struct buffer id = {0};
    if (strcmp(prefix, "hmt") != 0) {
        add_id_text(&id, prefix);
        buffer_add_text(&id, "_");
    }
    buffer_add_text(&id, panel);
    return buffer_take(&id);
}

/* The platform is part of the id, so that a variable which changes its kind is a new entity. */
static void add_component(const struct device *device, const char *prefix, const char *name,
                          json_t *component)
{
    struct buffer id = {0};
    buffer_format(&id, "%s%s_", prefix, json_get_text(component, "platform"));
    add_id_text(&id, name);
    json_object_set_new(component, "name", json_string(name));
    json_object_set_new(component, "unique_id",
                        json_sprintf("hmtgw_%s_%s", device->id, buffer_text(&id)));
    json_object_set_new(device->components, buffer_text(&id), component);
    buffer_free(&id);
}

static void add_event(const struct device *device, const char *prefix, const char *name,
                      const char *kind, json_t *component)
{
    json_object_set_new(component, "state_topic", json_sprintf("%s/event/%s", device->base, kind));
    add_component(device, prefix, name, component);
}

static void add_variable(const struct device *device, const struct variable *variable)
{
    json_t *component = component_of_variable(variable);
    bool has_state = !spec_hides(device->spec, &variable->place);
    if (variable->momentary) {
        add_event(device, "var_", variable->name, "value", component);
        return;
    }
    if (!has_state && !component_takes_commands(component)) {
        json_decref(component);
        return;
    }
    if (component_takes_commands(component))
        json_object_set_new(component, "command_topic",
                            json_sprintf("%s/var/%s", device->base, variable->name));
    if (has_state)
        json_object_set_new(component, "state_topic",
                            json_sprintf("%s/state/var/%s", device->base, variable->name));
    add_component(device, "var_", variable->name, component);
}

/* A number that is set by a command with one parameter. `mode` is how Home Assistant shows it. */
static json_t *as_setting(const struct device *device, const char *command, const char *mode)
{
    struct error ignored;
    const struct param *param =
        family_command(device->spec->dialect.family, command, &ignored)->params;
    return json_pack("{ss so so sI sI si ss ss*}", "platform", "number", "command_topic",
                     json_sprintf("%s/cmd/%s", device->base, command), "state_topic",
                     json_sprintf("%s/state/%s", device->base, command), "min",
                     (json_int_t)param->min, "max", (json_int_t)param->max, "step", 1, "mode", mode,
                     "unit_of_measurement", param->unit);
}

json_t *entities_describe(const char *prefix, const char *gateway_name,
                          const struct panel_spec *spec)
{
    struct device device = {spec, entities_device_id(prefix, spec->id),
                            xformat("%s/%s", prefix, spec->id), json_object()};
    char *gateway_status = topic_gateway_status(prefix, gateway_name);
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        add_variable(&device, &spec->dialect.variables[i]);
    for (size_t i = 0; i < spec->key_count; i++)
        add_event(&device, "key_", spec->keys[i].name, "key",
                  component_of_presses(spec->keys[i].name));
    add_component(&device, "", "Page", as_setting(&device, "page", "box"));
    add_component(&device, "", "Backlight", as_setting(&device, "backlight", "slider"));
    add_event(&device, "", "Key", "key", component_of_presses(NULL));
    add_event(&device, "", "Touch", "touch", component_of_presses(NULL));
    json_t *identity = json_pack("{s[o] ss ss}", "identifiers", json_sprintf("hmtgw_%s", device.id),
                                 "name", spec->id, "model", spec->dialect.family->name);
    json_t *origin = json_pack("{ss ss}", "name", "hmtgw", "sw_version", HMTGW_VERSION);
    json_t *availability = json_pack("[{ss} {so}]", "topic", gateway_status, "topic",
                                     json_sprintf("%s/status", device.base));
    json_t *json =
        json_pack("{so so so ss so}", "device", identity, "origin", origin, "availability",
                  availability, "availability_mode", "all", "components", device.components);
    free(gateway_status);
    free(device.id);
    free(device.base);
    return json;
}
