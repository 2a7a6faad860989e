/* The HTTP thread's state. Only this folder includes it. Everything runs in that thread, with the
 * gateway's lock held. */
#pragma once

#include "api/station.h"
#include "http/http.h"

#include <microhttpd.h>

enum {
    CONNECTION_LIMIT = 256,
    SOCKET_LIMIT = 64, /* WebSocket clients */
    UPLOADS_AT_ONCE = 2,
    CAPTURE_LIMIT = 3,
};

enum access { ACCESS_NONE, ACCESS_READ, ACCESS_WRITE };
enum body { BODY_NONE, BODY_JSON, BODY_FILE };

struct http_call;

struct route {
    const char *method;
    const char *pattern; /* "{id}" is a panel */
    enum access access;
    void (*serve)(struct http_call *call);
    const char *summary;
    const char *answer; /* an OpenAPI schema's name, or a media type */
    enum body body;
    const char *body_schema;
};

/* One request, from its headers to its response. */
struct http_call {
    struct http *http;
    struct MHD_Connection *connection;
    const struct route *route;
    char *path;
    const char *captures[CAPTURE_LIMIT];
    struct station *station; /* only while the route's function runs */
    enum access access;
    const char *cors_origin;
    struct buffer body;
    size_t received;
    bool is_upload;
    uint64_t ticket; /* not 0 while it waits for a panel */
    struct http_call *next_waiting;
    unsigned status;
    struct MHD_Response *response;
};

struct http {
    struct worker worker;
    struct gateway *gateway;
    struct http_config config;
    struct MHD_Daemon *daemon;
    struct buffer certificate, key;
    unsigned connections, uploads;
    uint64_t last_ticket;
    struct http_call *waiting;

    struct socket *sockets[SOCKET_LIMIT];
    size_t socket_count;
    uint64_t sockets_dropped;
    struct queue history; /* the latest events, for clients that resume */
    json_t *last_seq;     /* by panel */
    unsigned generation;
    bool state_waiting;
    micros state_sent_at;
};

/* calls.c: the life of a request. */
enum MHD_Result calls_handle(void *context, struct MHD_Connection *connection, const char *url,
                             const char *method, const char *version, const char *data,
                             size_t *size, void **state);
void calls_completed(void *context, struct MHD_Connection *connection, void **state,
                     enum MHD_RequestTerminationCode code);
/* Takes over the request, and suspends the call until the panel answers. */
void call_submit(struct http_call *call, struct request *request);
/* False if no call waits for this answer. */
bool calls_answer(struct http *http, const struct notice *notice);
void calls_cancel(struct http *http);
const char *call_header(const struct http_call *call, const char *name);
const char *call_query(const struct http_call *call, const char *name);

/* respond.c */
void respond_bytes(struct http_call *call, unsigned status, const char *type, const void *bytes,
                   size_t size);
/* Takes the reference. */
void respond_json(struct http_call *call, unsigned status, json_t *json);
void respond_error(struct http_call *call, const struct error *error);
/* With what a panel made of a request. `result` is borrowed. */
void respond_answer(struct http_call *call, const struct request *request, json_t *result,
                    const struct error *error);
/* access.c */
extern const char *const access_names[];
bool access_check_source(struct http_call *call, struct error *error);
bool access_check_token(struct http_call *call, struct error *error);

/* routes.c, ended by a route without a method. */
extern const struct route routes[];
/* Sets the call's route and captures. If only the method is wrong, lists the right ones. */
bool routes_match(struct http_call *call, const char *method, struct buffer *allowed,
                  struct error *error);

/* The routes' functions. */
void serve_asset(struct http_call *call);
void serve_health(struct http_call *call);
void serve_metrics(struct http_call *call);
void serve_openapi(struct http_call *call);
void serve_access(struct http_call *call);
void serve_gateway(struct http_call *call);
void serve_socket(struct http_call *call);
void serve_panels(struct http_call *call);
void serve_panel(struct http_call *call);
void serve_values(struct http_call *call);
void serve_variables(struct http_call *call);
void serve_read(struct http_call *call);
void serve_write(struct http_call *call);
void serve_set(struct http_call *call);
void serve_commands(struct http_call *call);
void serve_command(struct http_call *call);
void serve_upload(struct http_call *call);
void serve_actions(struct http_call *call);
void serve_action(struct http_call *call);
void serve_layout(struct http_call *call);
void serve_picture(struct http_call *call);
/* Whether the upload that these headers announce may begin. */
bool upload_is_welcome(struct http_call *call, struct error *error);

/* sockets.c: WebSocket connections. */
struct socket {
    struct http *http;
    uint64_t ticket;
    int fd;
    struct MHD_UpgradeResponseHandle *handle;
    struct wslay_event_context *codec;
    struct buffer early; /* bytes that came with the upgrade */
    struct buffer out;
    size_t allowance; /* for `out`, while a snapshot drains */
    size_t read_budget;
    bool blocked, broken, pinged;
    micros heard_at;
    enum access access;
    unsigned in_flight;
    struct throttle error_replies;
    json_t *panels, *kinds; /* what it has chosen; NULL for the default */
};

void socket_send(struct socket *socket, const char *text);
/* Takes the reference. */
void socket_send_json(struct socket *socket, json_t *json);
void sockets_pollfds(const struct http *http, struct pollfd *fds);
void sockets_read(struct http *http, const struct pollfd *fds, size_t count);
/* Writes, pings and drops. Returns when to do so again. */
micros sockets_flush(struct http *http);
void sockets_close_all(struct http *http);

/* feed.c: what goes to WebSocket clients. socket_requests.c: what comes from them. */
bool feed_subscribe(struct socket *socket, const json_t *choice, struct error *error);
void feed_notice(struct http *http, const struct notice *notice);
/* Returns when more state is due. */
micros feed_changes(struct http *http, bool statuses);
void feed_watch_traces(struct http *http);
void feed_free(struct http *http);
void socket_request(struct socket *socket, const char *text, size_t size);
void socket_answer(struct http *http, const struct notice *notice);

/* Generated from web/, and ended by an asset without a name. */
extern const struct asset {
    const char *name;
    const unsigned char *bytes;
    size_t size;
} assets[];
