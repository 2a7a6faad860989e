#include "http/core/call.h"

#include "base/log.h"

const char *call_header(const struct http_call *call, const char *name)
{
    return MHD_lookup_connection_value(call->connection, MHD_HEADER_KIND, name);
}

void call_find_address(struct http_call *call)
{
    const struct sockaddr *peer =
        MHD_get_connection_info(call->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    socklen_t size =
        peer->sa_family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
    getnameinfo(peer, size, call->address, sizeof call->address, NULL, 0, NI_NUMERICHOST);
}

void call_log_refusal(const struct http_call *call, const char *cause)
{
    /* Each proxy adds its client at the end, and anyone may make up what stands before. */
    const char *chain = call_header(call, "X-Forwarded-For");
    const char *client = chain && strchr(chain, ',') ? strrchr(chain, ',') + 1 : chain;
    char *claim = client ? xformat(" (for %.45s, it says)", client + strspn(client, " ")) : NULL;
    log_warning("http", "refused a request from %s%s: %s", call->address, claim ? claim : "",
                cause);
    free(claim);
}

uint64_t call_new_ticket(struct http_call *call)
{
    return ++call->context->last_ticket;
}

bool call_check_running(const struct http_call *call, struct error *error)
{
    if (worker_stopping(call->context->worker))
        return FAIL(error, ERROR_OFFLINE, "the gateway is stopping or reloading; try again");
    return true;
}
