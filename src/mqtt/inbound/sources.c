#include "mqtt/inbound/sources.h"

#include "base/codec.h"
#include "base/json.h"
#include "config/keys/topic.h"
#include "gateway/parse/foreign.h"
#include "gateway/parse/parse.h"

struct follower {
    struct panel_handle *handle;
    const struct variable *variable;
    /* This is mixed into the fingerprint of each payload, so that a retained message is applied
     * again once the variable's definition has changed. */
    uint64_t definition_hash;
};

void sources_init(struct sources *sources)
{
    *sources = (struct sources){.topics = json_object()};
}

void sources_destroy(struct sources *sources)
{
    json_decref(sources->topics);
    free(sources->followers);
}

static uint64_t definition_hash(const struct panel_spec *spec, size_t index)
{
    char *text = json_print(json_array_get(json_object_get(spec->json, "variables"), index));
    uint64_t hash = fingerprint(text, strlen(text));
    free(text);
    return hash >> 1; /* the fingerprints in existing stores were made with these 63 bits */
}

static void add_follower(struct sources *sources, struct panel_handle *handle,
                         size_t variable_index)
{
    const struct variable *variable = &handle->spec->dialect.variables[variable_index];
    const char *topic = topic_unshared(variable->source_topic);
    size_t index = sources->follower_count++;
    sources->followers = xgrow(sources->followers, index, sizeof *sources->followers);
    sources->followers[index] =
        (struct follower){handle, variable, definition_hash(handle->spec, variable_index)};
    if (!json_object_get(sources->topics, topic))
        json_object_set_new(sources->topics, topic, json_array());
    json_array_append_new(json_object_get(sources->topics, topic), json_integer((json_int_t)index));
}

/* RabbitMQ delivers a topic with slashes in place of its dots. */
static void add_spellings_without_dots(struct sources *sources)
{
    json_t *spellings = json_object();
    const char *topic;
    json_t *indexes;
    json_object_foreach (sources->topics, topic, indexes) {
        char *spelling = xstrdup(topic);
        for (char *dot = strchr(spelling, '.'); dot; dot = strchr(dot, '.'))
            *dot = '/';
        json_object_set(spellings, spelling, indexes);
        free(spelling);
    }
    json_object_update_missing(sources->topics, spellings);
    json_decref(spellings);
}

void sources_refresh(struct sources *sources, const struct gateway *gateway)
{
    if (sources->generation == gateway->generation)
        return;
    json_object_clear(sources->topics);
    free(sources->followers);
    sources->followers = NULL;
    sources->follower_count = 0;
    sources->generation = gateway->generation;
    for (size_t n = 0; n < gateway->handle_count; n++) {
        struct panel_handle *handle = gateway->handles[n];
        const struct dialect *dialect = &handle->spec->dialect;
        for (size_t i = 0; i < dialect->variable_count; i++)
            if (dialect->variables[i].source_topic)
                add_follower(sources, handle, i);
    }
    add_spellings_without_dots(sources);
}

static void follow(struct batch *batch, const struct follower *follower,
                   const struct arrival *arrival, const struct foreign *message, uint64_t print)
{
    struct panel_handle *handle = follower->handle;
    const struct variable *variable = follower->variable;
    const json_t *value;
    enum pick pick = foreign_pick(message, variable, &value);
    if (pick == PICK_UNAVAILABLE) {
        metric_add(&handle->metrics, METRIC_SOURCE_UNAVAILABLE, 1);
        value = variable->fallback;
    }
    if (!value && pick != PICK_UNREADABLE)
        return;
    struct request *request = request_new(REQUEST_WRITE);
    struct error refusal = message->error;
    request->topic = xstrdup(arrival->topic);
    request->is_from_source = true;
    request->is_unavailable = pick == PICK_UNAVAILABLE;
    request->retention = arrival->retention;
    request->freshness = arrival->freshness;
    request->retention_key = xformat("source/%s", variable->name);
    request->payload_print = print ^ follower->definition_hash;
    if (value)
        request_add_item(request, &variable->place, value);
    else
        parse_hide_secrets(handle->spec, &refusal);
    batch_submit(batch, handle, request, value ? NULL : &refusal);
}

bool sources_follow(const struct sources *sources, const char *topic)
{
    /* The first test saves hashing the topic of every message. */
    return sources->follower_count && json_object_get(sources->topics, topic);
}

bool sources_message(const struct sources *sources, struct batch *batch,
                     const struct arrival *arrival)
{
    if (!sources_follow(sources, arrival->topic))
        return false;
    const json_t *indexes = json_object_get(sources->topics, arrival->topic);
    struct foreign message = {0};
    uint64_t print = fingerprint(arrival->payload, arrival->size);
    foreign_read(&message, arrival->payload, arrival->size);
    for (size_t i = 0; i < json_array_size(indexes); i++) {
        json_int_t index = json_integer_value(json_array_get(indexes, i));
        follow(batch, &sources->followers[index], arrival, &message, print);
    }
    foreign_free(&message);
    return true;
}
