/* One HTTP request, from its headers to its response. dispatch.c makes and frees it, and lends it
 * to the function of its route. Only the HTTP thread, with the gateway's lock held. */
#pragma once

#include "gateway/gateway.h"
#include "http/core/connections.h"
#include "http/core/http_config.h"
#include "http/core/route.h"

#include <arpa/inet.h>

enum { CAPTURE_LIMIT = 3 };

struct login_throttle;
struct lingering;
struct reload_calls;
struct socket_server;
struct waiting_calls;

/* What all calls share. server.c owns it, and everything that it points to outlives the calls. */
struct call_context {
    struct gateway *gateway;
    struct slot *slot;
    const struct http_config *config;
    struct worker *worker;
    struct waiting_calls *waiting;
    struct reload_calls *reloads;
    struct socket_server *sockets;
    struct login_throttle *throttle;
    struct lingering *lingering;
    struct connections connections;
    unsigned uploads; /* that are under way */
    uint64_t last_ticket;
};

struct http_call {
    struct call_context *context;
    struct MHD_Connection *connection;
    const struct route *route;
    char *path;
    const char *captures[CAPTURE_LIMIT]; /* these point into `path` */
    struct panel_handle *handle;         /* only while the route's function runs */
    char address[INET6_ADDRSTRLEN];      /* of the peer */
    enum access access;
    bool has_token;
    micros held_until; /* while its token makes it wait */
    const char *cors_origin;
    const json_t *ancestors; /* the origins that may show the response in a frame, or NULL */
    struct buffer body;
    size_t received; /* bytes of the body, including those beyond its limit */
    bool is_upload, is_reload;
    bool has_unread_body;
    bool must_close; /* once it is resumed */
    uint64_t ticket; /* of the request that it has sent to a panel, or of its reload */
    struct http_call *next_waiting;
    unsigned status;
    struct MHD_Response *response;
};

/* NULL if the request does not have it. */
const char *call_header(const struct http_call *call, const char *name);
void call_find_address(struct http_call *call);
/* Warns, with the caller's address. */
void call_log_refusal(const struct http_call *call, const char *cause);
/* A number by which a panel's answer finds the call or the WebSocket client that asked. */
uint64_t call_new_ticket(struct http_call *call);
/* Fails once the server has been told to stop. */
bool call_check_running(const struct http_call *call, struct error *error);
