/* What a connection is for: the gateway's own topics, or a Sparkplug node. The connection calls
 * these with the role's `session`, in its own thread, and with the gateway's lock held unless a
 * comment says otherwise. */
#pragma once

#include "broker/broker_config.h"
#include "broker/capabilities.h"
#include "gateway/gateway.h"

/* The caller frees the topic and the payload. */
struct will {
    char *topic;
    struct buffer payload;
    bool retain;
};

/* How a connection, or an attempt at one, has ended. */
struct ending {
    bool has_sent_connect; /* the broker may have got the CONNECT */
    bool was_connected;    /* it has accepted it */
    bool ignored;          /* it was alive, and left a packet unanswered */
    bool too_fast;         /* it said so */
};

struct role {
    const char *name;   /* in the log */
    bool keeps_session; /* at the broker, between connections */
    int leaving_code;   /* of a DISCONNECT in MQTT 5 */

    /* Each time that the lock has been taken, before any other, and also without a connection. The
     * flags say which of the inbox's bells have rung. Returns when to call it again. */
    micros (*catch_up)(void *session, bool has_news, bool has_values);
    /* Without the lock. Whether the bell for values is worth waiting for. */
    bool (*wants_values)(const void *session);
    /* Optional, and without the lock. Says which of the brokers the next attempt is for. */
    void (*choose_broker)(void *session, size_t broker);
    /* The gateway is stopping, so the session is to say its last words. */
    void (*leave)(void *session);
    /* Without the lock. Why the connection is to be closed in good order now, or NULL. */
    const char *(*reason_to_close)(const void *session);
    /* In the main thread and without the lock, once the connection is gone. */
    void (*free)(void *session);

    /* Without the lock. */
    struct will (*will)(void *session);
    /* `is_resumed` if the broker had kept the session. */
    void (*start)(void *session, struct mosquitto *client, const struct capabilities *capabilities,
                  bool is_resumed);
    /* Without the lock. Returns whether the cause is known, and will be avoided. */
    bool (*end)(void *session, const struct ending *ending);

    void (*take_message)(void *session, const struct mosquitto_message *message,
                         const mosquitto_property *properties);
    /* Optional. A message is on its way, of which only a part has come so far. */
    void (*note_long_message)(void *session);
    /* After a run of messages. Returns when the next is worth reading. */
    micros (*end_batch)(void *session);
    void (*take_puback)(void *session, int mid, int code);
    void (*take_suback)(void *session, int mid, const int *codes, size_t count);
    /* Optional. */
    void (*take_unsuback)(void *session, int mid);
    /* Only while connected. Sends what is due, and returns when there will be more. */
    micros (*serve)(void *session);

    /* When the oldest packet without an answer was sent, or NEVER. */
    micros (*waits_since)(const void *session);
    /* Optional. Why the connection must be cut, with all that is still in it; or NULL. */
    const char *(*reason_to_abort)(const void *session);
    /* Whether what clients send from now on is heard. */
    bool (*is_listening)(const void *session);
    /* Without the lock. What the broker refuses, as a new list, and a number that changes whenever
     * that may have. */
    json_t *(*refused)(const void *session);
    unsigned (*refused_version)(const void *session);
};
