#include "http/core/reloads.h"

#include "http/core/respond.h"

void serve_reload(struct http_call *call)
{
    struct reload_calls *reloads = call->context->reloads;
    call->ticket = reload_box_ask(&call->context->gateway->reload_box,
                                  json_pack("{ss ss}", "adapter", "http", "client", call->address));
    call->is_reload = true;
    call->next_waiting = reloads->first;
    reloads->first = call;
    reloads->unsent++;
    MHD_suspend_connection(call->connection);
}

/* Returns false if the call has to wait on. */
static bool answer(struct http_call *call, bool is_stopping)
{
    struct error error;
    enum reload_state state =
        reload_box_state(&call->context->gateway->reload_box, call->ticket, &error);
    if (state == RELOAD_RUNNING || (state == RELOAD_WAITING && !is_stopping))
        return false;
    if (state == RELOAD_DONE) {
        respond_json(call, MHD_HTTP_OK, json_pack("{sb}", "ok", true));
        return true;
    }
    if (state == RELOAD_WAITING)
        error_set(&error, ERROR_OFFLINE, "the gateway is stopping or reloading; try again");
    /* A 403 or 404 about the configuration would seem to be about the token or the route. */
    else if (error.code != ERROR_SYSTEM)
        error.code = ERROR_BAD_REQUEST;
    respond_error(call, &error);
    return true;
}

void reloads_answer(struct reload_calls *reloads, bool is_stopping)
{
    for (struct http_call **link = &reloads->first; *link;) {
        struct http_call *call = *link;
        if (answer(call, is_stopping)) {
            *link = call->next_waiting;
            MHD_resume_connection(call->connection);
        } else {
            link = &call->next_waiting;
        }
    }
}
