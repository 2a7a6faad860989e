#include "mqtt/inbound/sources.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "gateway/followers.h"

void sources_init(struct sources *sources)
{
    *sources = (struct sources){.topics = json_object(), .filters = json_object()};
}

void sources_destroy(struct sources *sources)
{
    json_decref(sources->topics);
    json_decref(sources->filters);
    evaluator_free(sources->evaluator);
    free(sources->followers);
}

static void add_follower(struct sources *sources, struct panel_handle *handle,
                         size_t variable_index)
{
    const struct variable *variable = &handle->spec->dialect.variables[variable_index];
    const char *topic = topic_unshared(variable->source_topic);
    size_t index = sources->follower_count++;
    sources->followers = xgrow(sources->followers, index, sizeof *sources->followers);
    struct follower *follower = &sources->followers[index];
    follower_init(follower, handle, variable_index, &sources->evaluator);
    sources->has_secret |= follower->is_secret;
    json_t *lists = follower->has_wildcard ? sources->filters : sources->topics;
    if (!json_object_get(lists, topic))
        json_object_set_new(lists, topic, json_array());
    json_array_append_new(json_object_get(lists, topic), json_integer((json_int_t)index));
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
    json_object_clear(sources->filters);
    evaluator_free(sources->evaluator);
    sources->evaluator = NULL;
    free(sources->followers);
    sources->followers = NULL;
    sources->follower_count = 0;
    sources->has_secret = false;
    sources->generation = gateway->generation;
    for (size_t n = 0; n < gateway->handle_count; n++) {
        struct panel_handle *handle = gateway->handles[n];
        const struct dialect *dialect = &handle->spec->dialect;
        for (size_t i = 0; i < spec_variable_count(handle->spec); i++)
            if (dialect->variables[i].source_topic && !dialect->variables[i].source_url)
                add_follower(sources, handle, i);
    }
    add_spellings_without_dots(sources);
}

static void follow_all(const struct sources *sources, struct batch *batch,
                       struct source_message *message, const json_t *indexes)
{
    for (size_t i = 0; i < json_array_size(indexes); i++) {
        struct follower *follower =
            &sources->followers[json_integer_value(json_array_get(indexes, i))];
        struct error refusal;
        struct request *request = follower_take(follower, message, &refusal);
        if (request)
            batch_submit(batch, follower->handle, request, request->item_count ? NULL : &refusal);
    }
}

static bool any_is_secret(const struct sources *sources, const json_t *indexes)
{
    for (size_t i = 0; i < json_array_size(indexes); i++)
        if (sources->followers[json_integer_value(json_array_get(indexes, i))].is_secret)
            return true;
    return false;
}

static bool feeds_secret(const struct sources *sources, const char *topic)
{
    const char *filter;
    json_t *indexes;
    json_object_foreach (sources->filters, filter, indexes)
        if (topic_covers(filter, topic) && any_is_secret(sources, indexes))
            return true;
    return any_is_secret(sources, json_object_get(sources->topics, topic));
}

bool sources_follow(const struct sources *sources, const char *topic)
{
    const char *filter;
    json_t *indexes;
    /* This test saves hashing the topic of every message. */
    if (!sources->follower_count)
        return false;
    json_object_foreach (sources->filters, filter, indexes)
        if (topic_covers(filter, topic))
            return true;
    return json_object_get(sources->topics, topic) != NULL;
}

bool sources_message(const struct sources *sources, struct batch *batch,
                     const struct arrival *arrival)
{
    if (!sources_follow(sources, arrival->topic))
        return false;
    struct source_message message = {sources->evaluator,
                                     arrival->topic,
                                     arrival->payload,
                                     arrival->size,
                                     arrival->retention,
                                     arrival->freshness,
                                     sources->has_secret && feeds_secret(sources, arrival->topic)};
    const char *filter;
    json_t *indexes;
    source_message_open(&message);
    follow_all(sources, batch, &message, json_object_get(sources->topics, arrival->topic));
    json_object_foreach (sources->filters, filter, indexes)
        if (topic_covers(filter, arrival->topic))
            follow_all(sources, batch, &message, indexes);
    source_message_close(&message);
    return true;
}
