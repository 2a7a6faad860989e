/* A call is one HTTP request, and this folder has what every call needs, whatever its route.
 *
 * All calls share one thread and a limited number of connections. Most modules here exist so that
 * one client, careless or hostile, cannot lock the others out.
 *
 *     access.c           checks the host, the origin and the token
 *     login_throttle.c   delays the answers to wrong tokens
 *     connections.c      closes idle connections when there are too many
 *     query.c            checks and reads the query
 *     waiting.c          suspends a call until its panel has answered
 *     reloads.c          does the same until the gateway has reloaded
 *     respond.c          builds the response, with the headers that all have
 *     lingering.c        reads the rest of a body that was refused
 *     setup.c            loads the certificate and finds the addresses, before the server starts
 *
 * For example, a client starts to upload a large file with a wrong token. access.c refuses the call
 * by its headers, and respond.c prepares a 401. login_throttle.c suspends the connection for 250 ms
 * before that is sent, which makes guessing tokens slow. By then the client is sending its body,
 * and closing the socket would show it a broken pipe instead of the 401. So lingering.c keeps the
 * socket open, and discards the body until the client stops. */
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
    /* Only the last address is logged. Each proxy adds its client at the end, and a client can make
     * up everything before that. */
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
