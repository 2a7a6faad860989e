/* Variables that follow foreign topics. */
#include "api/parse.h"
#include "base/codec.h"
#include "base/json.h"
#include "mqtt/client.h"

/* A retained message is applied again once the variable's definition has changed. */
static json_int_t definition_print(const struct panel_spec *spec, size_t index)
{
    char *text = json_print(json_array_get(json_object_get(spec->json, "variables"), index));
    uint64_t print = fingerprint(text, strlen(text));
    free(text);
    return (json_int_t)(print >> 1);
}

void sources_index(struct mqtt *mqtt)
{
    const struct gateway *gateway = mqtt->gateway;
    if (mqtt->sources && mqtt->sources_generation == gateway->generation)
        return;
    json_decref(mqtt->sources);
    mqtt->sources = json_object();
    mqtt->sources_generation = gateway->generation;
    for (size_t station = 0; station < gateway->station_count; station++) {
        const struct panel_spec *spec = gateway->stations[station]->spec;
        for (size_t i = 0; i < spec->dialect.variable_count; i++) {
            const char *topic = spec->dialect.variables[i].source_topic;
            if (!topic)
                continue;
            if (!json_object_get(mqtt->sources, topic))
                json_object_set_new(mqtt->sources, topic, json_array());
            json_array_append_new(
                json_object_get(mqtt->sources, topic),
                json_pack("[III]", (json_int_t)station, (json_int_t)i, definition_print(spec, i)));
        }
    }
}

static bool is_unavailable(const json_t *value)
{
    static const char *const words[] = {"unavailable", "unknown", "null"};
    for (size_t i = 0; json_is_string(value) && i < COUNT_OF(words); i++)
        if (strcasecmp(json_string_value(value), words[i]) == 0)
            return true;
    return json_is_null(value);
}

/* A new reference, or NULL if the message has nothing for this variable. */
static json_t *pick(const struct variable *variable, const struct arrival *arrival, json_t *parsed)
{
    if (variable->source_pointer && *variable->source_pointer)
        return json_incref(json_pointer(parsed, variable->source_pointer));
    if (variable->place.type == TYPE_STR && arrival->size <= PAYLOAD_LIMIT &&
        strlen(arrival->payload) == arrival->size)
        return json_stringn(arrival->payload, arrival->size);
    if (json_is_object(parsed) && json_object_get(parsed, "value"))
        return json_incref(json_object_get(parsed, "value"));
    return json_is_string(parsed) && !json_string_length(parsed) ? NULL : json_incref(parsed);
}

static void follow(struct mqtt *mqtt, const json_t *follower, const struct arrival *arrival,
                   json_t *parsed, const struct error *unreadable)
{
    struct station *station =
        mqtt->gateway->stations[json_integer_value(json_array_get(follower, 0))];
    const struct variable *variable =
        &station->spec->dialect.variables[json_integer_value(json_array_get(follower, 1))];
    json_t *value = pick(variable, arrival, parsed);
    if (is_unavailable(value) || is_unavailable(parsed)) {
        meter_add(&station->meters, METER_SOURCE_UNAVAILABLE, 1);
    } else if (value || !parsed) {
        struct request *request = request_new(REQUEST_WRITE);
        request->topic = xstrdup(arrival->topic);
        request->retention = arrival->retention;
        request->retention_key = xformat("source/%s", variable->name);
        request->payload_print = fingerprint(arrival->payload, arrival->size) ^
                                 (uint64_t)json_integer_value(json_array_get(follower, 2));
        if (value)
            request_add_item(request, &variable->place, value);
        inbound_submit(mqtt, station, request, value ? NULL : unreadable);
    }
    json_decref(value);
}

void sources_message(struct mqtt *mqtt, const struct arrival *arrival)
{
    const json_t *followers =
        json_object_size(mqtt->sources) ? json_object_get(mqtt->sources, arrival->topic) : NULL;
    if (!followers)
        return;
    struct error error;
    json_t *parsed = parse_loose(arrival->payload, arrival->size, &error);
    for (size_t i = 0; i < json_array_size(followers); i++)
        follow(mqtt, json_array_get(followers, i), arrival, parsed, &error);
    json_decref(parsed);
}
