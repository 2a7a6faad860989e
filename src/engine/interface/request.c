/* The engine's interface: the types that it shares with the rest of the gateway.
 *
 * Adapters run on their own threads, and must not know the inside of the engine. The engine must
 * not know any adapter. So they exchange only the plain data in this folder. With engine.h, it is
 * all that other folders may include.
 *
 *                       spec (read-only)
 *                              |
 *     adapter -- request --> engine -- port --> serial link
 *        ^                     |
 *        +------- sink --------+--> metrics (atomic)
 *
 * spec.h is the configuration of one panel. request.h is a write, a read or a command. ports.h has
 * the callbacks through which the engine sends bytes and gives its results. target_message.h is a
 * message to a device that the operator controls, and metrics.h has the counters.
 *
 * For example, an HTTP client sets the variable "temperature". The adapter looks the name up with
 * spec_place(), makes a request with one item, and fills in `reply_to` and `ticket`. It posts the
 * request to the panel's thread, and does not touch it any more. When the write has ended, the
 * engine passes the same request to the sink's `finish`. `reply_to` leads it back to the adapter,
 * which finds the client by the ticket, answers, and frees the request. The request has one owner
 * at any time, so it needs no lock. */
#include "engine/interface/request.h"

#include "protocol/core/family.h"

struct request *request_new(enum request_kind kind)
{
    struct request *request = xalloc(sizeof *request);
    request->kind = kind;
    return request;
}

struct request *request_new_command(const struct family *family, const char *name,
                                    const json_t *params)
{
    struct error ignored;
    struct request *request = request_new(REQUEST_COMMAND);
    request->command = family_command(family, name, &ignored);
    if (request->command)
        request->args = args_parse(request->command->params, params, NULL, &ignored);
    if (request->args)
        return request;
    request_free(request);
    return NULL;
}

struct request *request_new_delivery(const struct target_message *message, enum delivery delivery)
{
    struct request *request = request_new(REQUEST_DELIVERY);
    request->topic = xstrdup(message->path);
    request->message_id = message->id;
    request->delivery = delivery;
    return request;
}

bool request_is_internal(const struct request *request, enum internal_purpose purpose)
{
    return !request->reply_to && request->purpose == purpose;
}

void request_free(struct request *request)
{
    if (!request)
        return;
    for (size_t i = 0; i < request->item_count; i++)
        json_decref(request->items[i].value);
    free(request->items);
    free(request->topic);
    free(request->client);
    free(request->response_topic);
    buffer_free(&request->correlation);
    free(request->retention_key);
    json_decref(request->request_id);
    args_free(request->args);
    free(request);
}

void request_add_item(struct request *request, const struct place *place, const json_t *value)
{
    request->items = xgrow(request->items, request->item_count, sizeof *request->items);
    request->items[request->item_count++] = (struct item){*place, json_deep_copy(value)};
}
