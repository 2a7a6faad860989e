#include "mqtt/inbound/sources.h"

#include "base/codec.h"
#include "base/json.h"
#include "config/keys/topic.h"
#include "gateway/operands.h"
#include "gateway/parse/foreign.h"
#include "gateway/parse/parse.h"

struct follower {
    struct panel_handle *handle;
    const struct variable *variable;
    /* This is mixed into the fingerprint of each payload, so that a retained message is applied
     * again once the variable's definition has changed. */
    uint64_t definition_hash;
    struct program *program; /* of its expression, or NULL */
    bool has_wildcard;
};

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
    struct follower *follower = &sources->followers[index];
    *follower = (struct follower){handle, variable, definition_hash(handle->spec, variable_index),
                                  .has_wildcard = topic_has_wildcard(topic)};
    if (variable->source_expr && !sources->evaluator)
        sources->evaluator = evaluator_new();
    if (variable->source_expr)
        follower->program = evaluator_compile(sources->evaluator, variable->source_expr);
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
    sources->generation = gateway->generation;
    for (size_t n = 0; n < gateway->handle_count; n++) {
        struct panel_handle *handle = gateway->handles[n];
        const struct dialect *dialect = &handle->spec->dialect;
        for (size_t i = 0; i < spec_variable_count(handle->spec); i++)
            if (dialect->variables[i].source_topic)
                add_follower(sources, handle, i);
    }
    add_spellings_without_dots(sources);
}

/* One message, on its way to the variables that follow it. */
struct round {
    struct evaluator *evaluator;
    struct batch *batch;
    const struct arrival *arrival;
    struct foreign message;
    uint64_t print;
    bool has_set_message; /* in the evaluator */
};

/* With PICK_VALUE, `*result` is the value. The caller releases it in any case. */
static enum pick evaluate(struct round *round, const struct follower *follower, json_t **result,
                          struct error *error)
{
    const struct operands operands = {round->arrival->topic, .read = operands_read,
                                      .context = follower->handle};
    if (!foreign_for_expression(&round->message))
        return PICK_UNREADABLE;
    if (!round->has_set_message)
        evaluator_set_message(round->evaluator, foreign_for_expression(&round->message));
    round->has_set_message = true;
    if (evaluator_run(round->evaluator, follower->program, &operands, result, error) ==
        EVALUATION_WAITS)
        return PICK_NOTHING;
    enum pick pick = foreign_pick_result(&round->message, follower->variable, *result);
    if (pick != PICK_UNREADABLE)
        return pick;
    metric_add(&follower->handle->metrics, METRIC_EXPRESSION_ERRORS, 1);
    if (follower->variable->secret) /* Lua's message may quote the payload */
        error_set(error, error->code, "it has failed; try the message with `hmtgw eval`");
    error_wrap(error, "var/%s: source.expr", follower->variable->name);
    return pick;
}

/* `value` is NULL if there is a `refusal`. */
static void submit(const struct round *round, const struct follower *follower, const json_t *value,
                   bool is_unavailable, const struct error *refusal)
{
    const struct arrival *arrival = round->arrival;
    const struct variable *variable = follower->variable;
    struct request *request = request_new(REQUEST_WRITE);
    request->topic = xstrdup(arrival->topic);
    request->is_from_source = true;
    request->is_unavailable = is_unavailable;
    request->retention = arrival->retention;
    request->freshness = arrival->freshness;
    request->retention_key = follower->has_wildcard
                                 ? xformat("source/%s/%s", variable->name, arrival->topic)
                                 : xformat("source/%s", variable->name);
    request->payload_print = round->print ^ follower->definition_hash;
    if (value)
        request_add_item(request, &variable->place, value);
    batch_submit(round->batch, follower->handle, request, refusal);
}

static void follow(struct round *round, const struct follower *follower)
{
    const json_t *value = NULL;
    json_t *result = NULL;
    struct error refusal = round->message.error;
    enum pick pick = follower->program ? evaluate(round, follower, &result, &refusal)
                                       : foreign_pick(&round->message, follower->variable, &value);
    if (pick == PICK_UNAVAILABLE) {
        metric_add(&follower->handle->metrics, METRIC_SOURCE_UNAVAILABLE, 1);
        if (follower->variable->fallback)
            submit(round, follower, follower->variable->fallback, true, NULL);
    } else if (pick == PICK_UNREADABLE) {
        parse_hide_secrets(follower->handle->spec, &refusal);
        submit(round, follower, NULL, false, &refusal);
    } else if (pick == PICK_VALUE) {
        submit(round, follower, result ? result : value, false, NULL);
    }
    json_decref(result);
}

static void follow_all(const struct sources *sources, struct round *round, const json_t *indexes)
{
    for (size_t i = 0; i < json_array_size(indexes); i++)
        follow(round, &sources->followers[json_integer_value(json_array_get(indexes, i))]);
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
    struct round round = {sources->evaluator, batch, arrival,
                          .print = fingerprint(arrival->payload, arrival->size)};
    const char *filter;
    json_t *indexes;
    foreign_read(&round.message, arrival->payload, arrival->size);
    follow_all(sources, &round, json_object_get(sources->topics, arrival->topic));
    json_object_foreach (sources->filters, filter, indexes)
        if (topic_covers(filter, arrival->topic))
            follow_all(sources, &round, indexes);
    if (round.has_set_message)
        evaluator_set_message(round.evaluator, NULL);
    foreign_free(&round.message);
    return true;
}
