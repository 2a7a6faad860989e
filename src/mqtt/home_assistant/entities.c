#include "mqtt/home_assistant/entities.h"

#include "base/json.h"
#include "base/log.h"
#include "mqtt/core/topics.h"
#include "mqtt/home_assistant/components.h"
#include "mqtt/home_assistant/device_classes.h"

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

/* An entity of the device, and what the configuration says about it. */
struct entity {
    const char *prefix, *name;
    const json_t *options; /* "home_assistant" in its entry, or NULL */
    bool is_from_project;  /* the user has no entry for it */
    bool is_text;
};

static void apply_options(const struct device *device, json_t *component,
                          const struct entity *entity)
{
    static const char *const keys[] = {"name", "icon", "enabled_by_default"};
    const char *class = json_get_text(entity->options, "device_class");
    /* A large project names hundreds of things, and each enabled entity costs Home Assistant time
     * at every message. */
    if (entity->is_from_project)
        json_object_set_new(component, "enabled_by_default", json_false());
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_object_set_new(component, keys[i],
                            json_deep_copy(json_object_get(entity->options, keys[i])));
    if (class && !device_classes_choose(component, class, entity->is_text))
        log_warning(device->spec->id,
                    "Home Assistant would reject the device_class \"%.40s\" for the %s \"%s\", so "
                    "it is left out; change it or the platform",
                    class, json_get_text(component, "platform"), entity->name);
}

/* The platform is part of the id, so that a variable which changes its kind is a new entity. */
static void add_component(const struct device *device, const struct entity *entity,
                          json_t *component)
{
    struct buffer id = {0};
    buffer_format(&id, "%s%s_", entity->prefix, json_get_text(component, "platform"));
    add_id_text(&id, entity->name);
    json_object_set_new(component, "name", json_string(entity->name));
    json_object_set_new(component, "unique_id",
                        json_sprintf("hmtgw_%s_%s", device->id, buffer_text(&id)));
    apply_options(device, component, entity);
    /* Keys may share a name. The first counts, since the user's come before the project's. */
    if (!json_object_get(device->components, buffer_text(&id)))
        json_object_set(device->components, buffer_text(&id), component);
    json_decref(component);
    buffer_free(&id);
}

static void add_event(const struct device *device, const struct entity *entity, const char *kind,
                      json_t *component)
{
    json_object_set_new(component, "state_topic", json_sprintf("%s/event/%s", device->base, kind));
    add_component(device, entity, component);
}

static const json_t *options_of(const struct panel_spec *spec, const char *list, size_t index)
{
    return json_object_get(json_array_get(json_object_get(spec->json, list), index),
                           "home_assistant");
}

/* A write would change only the panel. A variable with a target should switch its device too. */
static void add_command_topic(const struct device *device, const struct variable *variable,
                              json_t *component)
{
    if (variable->target.topic)
        component_send_as_input(component, variable);
    json_object_set_new(component, "command_topic",
                        variable->target.topic
                            ? json_sprintf("%s/cmd/input", device->base)
                            : json_sprintf("%s/var/%s", device->base, variable->name));
}

static void add_variable(const struct device *device, size_t index)
{
    const struct panel_spec *spec = device->spec;
    const struct variable *variable = &spec->dialect.variables[index];
    const struct entity entity = {"var_", variable->name, options_of(spec, "variables", index),
                                  index >= spec->own_variable_count && !variable->is_virtual,
                                  variable->place.type == TYPE_STR};
    if (json_is_false(entity.options))
        return;
    json_t *component = component_of_variable(variable, entity.options);
    const char *platform = json_get_text(component, "platform");
    bool is_secret = spec_hides(spec, &variable->place);
    if (strcmp(platform, "event") == 0) {
        add_event(device, &entity, "value", component);
        return;
    }
    if (is_secret && !component_takes_commands(component)) {
        json_decref(component);
        return;
    }
    if (component_takes_commands(component))
        add_command_topic(device, variable, component);
    /* Without a state topic, Home Assistant would show what was typed as the entity's state. So a
     * secret has one too, on which nothing is published. */
    if (strcmp(platform, "button") != 0)
        json_object_set_new(component, "state_topic",
                            json_sprintf("%s/state/var/%s", device->base, variable->name));
    if (is_secret && json_object_get(component, "state_topic"))
        json_object_update_new(
            component, json_pack("{ss sb}", "value_template", "{{ '' }}", "optimistic", false));
    add_component(device, &entity, component);
}

static void add_key(const struct device *device, size_t index)
{
    const struct panel_spec *spec = device->spec;
    const struct entity entity = {"key_", spec->keys[index].name, options_of(spec, "keys", index),
                                  index >= spec->own_key_count};
    if (!json_is_false(entity.options))
        add_event(device, &entity, "key", component_of_presses(entity.name, entity.options));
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
    for (size_t i = 0; i < spec_variable_count(spec); i++)
        add_variable(&device, i);
    for (size_t i = 0; i < spec->key_count; i++)
        add_key(&device, i);
    add_component(&device, &(struct entity){"", "Page"}, as_setting(&device, "page", "box"));
    add_component(&device, &(struct entity){"", "Backlight"},
                  as_setting(&device, "backlight", "slider"));
    add_event(&device, &(struct entity){"", "Key"}, "key", component_of_presses(NULL, NULL));
    add_event(&device, &(struct entity){"", "Touch"}, "touch", component_of_presses(NULL, NULL));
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
