#include "http/core/waiting.h"

#include "http/core/respond.h"

void waiting_submit(struct waiting_calls *waiting, struct http_call *call, struct request *request)
{
    struct error error;
    call->ticket = call_new_ticket(call);
    request->reply_to = &call->context->slot->inbox;
    request->ticket = call->ticket;
    request->confirm = true;
    request->client = xstrdup(call->address);
    if (!call_check_running(call, &error) || !panel_handle_submit(call->handle, request, &error)) {
        respond_answer(call, request, NULL, &error);
        request_free(request);
        return;
    }
    call->next_waiting = waiting->first;
    waiting->first = call;
    MHD_suspend_connection(call->connection);
}

bool waiting_answer(struct waiting_calls *waiting, const struct notification *notification)
{
    struct http_call **link = &waiting->first;
    while (*link && (*link)->ticket != notification->request->ticket)
        link = &(*link)->next_waiting;
    struct http_call *call = *link;
    if (!call)
        return false;
    *link = call->next_waiting;
    respond_answer(call, notification->request, notification->body, notification->error);
    MHD_resume_connection(call->connection);
    return true;
}

void waiting_cancel(struct waiting_calls *waiting)
{
    struct error error;
    error_set(&error, ERROR_OFFLINE,
              "the gateway is stopping or reloading; this may or may not have reached the panel");
    for (; waiting->first; waiting->first = waiting->first->next_waiting) {
        respond_error(waiting->first, &error);
        MHD_resume_connection(waiting->first->connection);
    }
}
