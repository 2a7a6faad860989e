#include "mqtt/home_assistant/discovery.h"

#include "base/json.h"

/* No panel's id starts with "_", so the topic of a further part cannot be that of another panel. */
char *discovery_topic(const char *prefix, const char *device_id, size_t index)
{
    if (!index)
        return xformat("%s/device/%s/config", prefix, device_id);
    return xformat("%s/device/_part%zu_%s/config", prefix, index + 1, device_id);
}

static size_t printed_size(const json_t *json)
{
    char *text = json_print(json);
    size_t size = strlen(text);
    free(text);
    return size;
}

json_t *discovery_split(const json_t *device, size_t limit)
{
    json_t *parts = json_array();
    json_t *head = json_copy((json_t *)device);
    json_t *components = NULL;
    size_t size = 0;
    const char *id;
    json_t *component;
    json_object_set_new(head, "components", json_object());
    json_object_foreach (json_object_get(device, "components"), id, component) {
        size_t more = strlen(id) + strlen("\"\":,") + printed_size(component);
        if (!components || size + more > limit) {
            json_t *part = json_deep_copy(head);
            json_array_append_new(parts, part);
            components = json_object_get(part, "components");
            size = printed_size(head);
        }
        json_object_set(components, id, component);
        size += more;
    }
    json_decref(head);
    return parts;
}
