#include "http/websocket/socket_route.h"

#include "base/codec.h"
#include "http/core/query.h"
#include "http/core/respond.h"
#include "http/websocket/socket_server.h"

#include <gnutls/crypto.h>

#define HANDSHAKE_GUID "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"

enum { KEY_SIZE = 24, SHA1_SIZE = 20 };

/* "?since=17" for every panel, or "?since=oven:17,hall:4". */
static json_t *since_in_query(const struct http_call *call)
{
    json_t *pairs = query_words(call, "since");
    if (!pairs)
        return NULL;
    json_t *since = json_object();
    for (size_t i = 0; i < json_array_size(pairs); i++) {
        const char *pair = json_string_value(json_array_get(pairs, i));
        const char *colon = strchr(pair, ':');
        if (colon)
            json_object_setn_new(since, pair, (size_t)(colon - pair), json_string(colon + 1));
        else
            json_object_set_new(since, "*", json_string(pair));
    }
    json_decref(pairs);
    return since;
}

static void adopt(struct http_call *call, struct upgrade upgrade)
{
    json_t *choice = json_pack("{so* so* so*}", "panels", query_words(call, "panels"), "kinds",
                               query_words(call, "kinds"), "since", since_in_query(call));
    upgrade.ticket = call_new_ticket(call);
    upgrade.access = call->access;
    upgrade.address = call->address;
    upgrade.choice = choice;
    socket_server_adopt(call->context->sockets, &upgrade);
    json_decref(choice);
}

static void on_upgrade(void *context, struct MHD_Connection *connection, void *state,
                       const char *early, size_t early_size, MHD_socket fd,
                       struct MHD_UpgradeResponseHandle *handle)
{
    (void)context;
    (void)connection;
    struct http_call *call = state;
    if (worker_stopping(call->context->worker))
        MHD_upgrade_action(handle, MHD_UPGRADE_ACTION_CLOSE);
    else
        adopt(call, (struct upgrade){{fd}, handle, .early = early, .early_size = early_size});
}

static void upgrade_plain(struct http_call *call, const char *accept, bool names_protocol)
{
    call->status = MHD_HTTP_SWITCHING_PROTOCOLS;
    call->response = MHD_create_response_for_upgrade(on_upgrade, NULL);
    MHD_add_response_header(call->response, MHD_HTTP_HEADER_UPGRADE, "websocket");
    MHD_add_response_header(call->response, "Sec-WebSocket-Accept", accept);
    if (names_protocol)
        MHD_add_response_header(call->response, "Sec-WebSocket-Protocol", "hmtgw");
}

/* After an upgrade of its own, libmicrohttpd 0.9.75 relays TLS through a buffer of 4 bytes. So the
 * connection is suspended instead, and its TLS session is used directly. */
static void upgrade_tls(struct http_call *call, const char *accept, bool names_protocol)
{
    const struct stream stream = {
        connection_of(call->connection)->fd,
        MHD_get_connection_info(call->connection, MHD_CONNECTION_INFO_GNUTLS_SESSION)->tls_session};
    char *handshake = xformat("HTTP/1.1 101 Switching Protocols\r\n"
                              "Connection: Upgrade\r\n"
                              "Upgrade: websocket\r\n"
                              "Sec-WebSocket-Accept: %s\r\n"
                              "%s\r\n",
                              accept, names_protocol ? "Sec-WebSocket-Protocol: hmtgw\r\n" : "");
    call->must_close = true;
    MHD_suspend_connection(call->connection);
    adopt(call, (struct upgrade){stream, .suspended = call->connection, .handshake = handshake});
    free(handshake);
}

/* The caller frees it. */
static char *accept_for(const char *key)
{
    char *text = xformat("%s" HANDSHAKE_GUID, key);
    uint8_t digest[SHA1_SIZE] = {0};
    struct buffer accept = {0};
    gnutls_hash_fast(GNUTLS_DIG_SHA1, text, strlen(text), digest);
    base64_encode(&accept, digest, sizeof digest);
    free(text);
    return buffer_take(&accept);
}

static bool check_handshake(const struct http_call *call, const char *key, struct error *error)
{
    const char *upgrade = call_header(call, MHD_HTTP_HEADER_UPGRADE);
    const char *version = call_header(call, "Sec-WebSocket-Version");
    if (!upgrade || strcasecmp(upgrade, "websocket") != 0 || !version ||
        strcmp(version, "13") != 0 || !key || strlen(key) != KEY_SIZE)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "this route is a WebSocket; connect with a client of version 13, and have a "
                    "proxy pass on the headers Upgrade and Connection");
    if (socket_server_count(call->context->sockets) >= SOCKET_LIMIT)
        return FAIL(error, ERROR_BUSY, "%d WebSocket clients are connected already; close some",
                    SOCKET_LIMIT);
    return call_check_running(call, error);
}

void serve_socket(struct http_call *call)
{
    const char *key = call_header(call, "Sec-WebSocket-Key");
    const char *protocols = call_header(call, "Sec-WebSocket-Protocol");
    struct error error;
    if (!check_handshake(call, key, &error)) {
        if (key)
            call_log_refusal(call, error.message);
        respond_error(call, &error);
        return;
    }
    char *accept = accept_for(key);
    bool names_protocol = protocols && strstr(protocols, "hmtgw");
    if (call->context->config->cert_file)
        upgrade_tls(call, accept, names_protocol);
    else
        upgrade_plain(call, accept, names_protocol);
    free(accept);
}
