#include "gateway/followers.h"

#include "base/codec.h"
#include "base/json.h"
#include "base/log.h"
#include "gateway/operands.h"
#include "gateway/parse/parse.h"

static uint64_t definition_hash(const struct panel_spec *spec, size_t index)
{
    char *text = json_print(json_array_get(json_object_get(spec->json, "variables"), index));
    uint64_t hash = fingerprint(text, strlen(text));
    free(text);
    return hash >> 1; /* the fingerprints in existing stores were made with these 63 bits */
}

void follower_init(struct follower *follower, struct panel_handle *handle, size_t index,
                   struct evaluator **evaluator)
{
    const struct variable *variable = &handle->spec->dialect.variables[index];
    *follower = (struct follower){handle,
                                  variable,
                                  index,
                                  definition_hash(handle->spec, index),
                                  .has_wildcard = strpbrk(variable->source_topic, "+#") != NULL,
                                  .is_secret = spec_hides(handle->spec, &variable->place)};
    if (variable->source_expr && !*evaluator)
        *evaluator = evaluator_new();
    if (variable->source_expr)
        follower->program = evaluator_compile(*evaluator, variable->source_expr);
}

void source_message_open(struct source_message *message)
{
    message->print = fingerprint(message->payload, message->size);
    message->unix_ms = clock_unix_ms();
    foreign_read(&message->foreign, message->payload, message->size);
}

void source_message_close(struct source_message *message)
{
    if (message->is_in_evaluator)
        evaluator_set_message(message->evaluator, NULL);
    foreign_free(&message->foreign);
}

/* With PICK_VALUE, `*result` is the value. The caller releases it in any case. */
static enum pick evaluate(const struct follower *follower, struct source_message *message,
                          json_t **result, struct error *error)
{
    const struct operands operands = {message->topic, .read = operands_read,
                                      .context = follower->handle};
    if (!foreign_for_expression(&message->foreign))
        return PICK_UNREADABLE;
    if (!message->is_in_evaluator)
        evaluator_set_message(message->evaluator, foreign_for_expression(&message->foreign));
    message->is_in_evaluator = true;
    if (evaluator_run(message->evaluator, follower->program, &operands, result, error) ==
        EVALUATION_WAITS)
        return PICK_NOTHING;
    enum pick pick = foreign_pick_result(&message->foreign, follower->variable, *result);
    if (pick != PICK_UNREADABLE)
        return pick;
    metric_add(&follower->handle->metrics, METRIC_EXPRESSION_ERRORS, 1);
    if (message->is_secret) /* Lua's message may quote the payload */
        error_set(error, error->code, "it has failed; try the message with `hmtgw eval`");
    error_wrap(error, "var/%s: source.expr", follower->variable->name);
    return pick;
}

/* Many devices leave a field out of some messages. That is a fault only as long as no message has
 * had it, since the pointer may then be mistyped. */
static const char *note_miss(struct follower *follower, const char *topic)
{
    const struct variable *variable = follower->variable;
    if (follower->has_matched)
        return NULL;
    if (follower->program)
        return "source.expr has not given a value for any message so far";
    if (!variable->source_pointer)
        return "the message is empty";
    if (!follower->has_warned)
        log_warning(follower->handle->id,
                    "the pointer %.100s of \"%s\" has never matched a message on %.200s; check its "
                    "spelling against the last payload, which the web page shows",
                    variable->source_pointer, variable->name, topic);
    follower->has_warned = true;
    return "source.pointer has never matched; check its spelling against the last payload";
}

static void note_message(const struct follower *follower, const struct source_message *message,
                         bool is_skipped, const char *error)
{
    struct panel_handle *handle = follower->handle;
    struct source_status *status = &handle->sources[follower->index];
    const char *payload = message->payload ? message->payload : "";
    pthread_mutex_lock(&handle->lock);
    source_status_note(status, message->unix_ms, message->is_secret ? NULL : payload,
                       message->size);
    status->skipped += is_skipped;
    if (error)
        source_status_fail(status, error);
    pthread_mutex_unlock(&handle->lock);
}

void follower_fail(const struct follower *follower, const char *reason)
{
    pthread_mutex_lock(&follower->handle->lock);
    source_status_fail(&follower->handle->sources[follower->index], reason);
    pthread_mutex_unlock(&follower->handle->lock);
}

static struct request *request_for(const struct follower *follower,
                                   const struct source_message *message, const json_t *value)
{
    const struct variable *variable = follower->variable;
    struct request *request = request_new(REQUEST_WRITE);
    request->topic = xstrdup(message->topic);
    request->is_from_source = true;
    request->retention = message->retention;
    request->freshness = message->freshness;
    request->retention_key = follower->has_wildcard
                                 ? xformat("source/%s/%s", variable->name, message->topic)
                                 : xformat("source/%s", variable->name);
    request->payload_print = message->print ^ follower->definition_hash;
    if (value)
        request_add_item(request, &variable->place, value);
    return request;
}

struct request *follower_take(struct follower *follower, struct source_message *message,
                              struct error *refusal)
{
    const struct variable *variable = follower->variable;
    const json_t *value = NULL;
    json_t *result = NULL;
    struct request *request = NULL;
    const char *fault = NULL;
    *refusal = message->foreign.error;
    enum pick pick = follower->program ? evaluate(follower, message, &result, refusal)
                                       : foreign_pick(&message->foreign, variable, &value);
    if (pick == PICK_VALUE) {
        follower->has_matched = true;
        request = request_for(follower, message, result ? result : value);
    } else if (pick == PICK_NOTHING) {
        fault = note_miss(follower, message->topic);
    } else if (pick == PICK_UNREADABLE) {
        parse_hide_secrets(follower->handle->spec, refusal);
        fault = message->is_secret ? "the message cannot be used" : refusal->message;
        request = request_for(follower, message, NULL);
    } else {
        metric_add(&follower->handle->metrics, METRIC_SOURCE_UNAVAILABLE, 1);
        fault = "the source says that it has no value";
        request = variable->fallback ? request_for(follower, message, variable->fallback) : NULL;
        if (request)
            request->is_unavailable = true;
    }
    note_message(follower, message, pick == PICK_NOTHING, fault);
    json_decref(result);
    return request;
}
