/* The callbacks by which an adapter uses a connection: for the gateway's own topics, or as a
 * Sparkplug node. Each gets the adapter's `session`. They run in the connection's thread, with the
 * gateway's lock held unless a comment says otherwise. */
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
    bool was_connected;    /* the broker has accepted the CONNECT */
    bool ignored;          /* the broker was alive, but left a packet unanswered */
    bool too_fast;         /* the broker disconnected because of a rate limit or a quota */
    bool is_unreadable;    /* the broker has sent a packet that the library rejects */
};

struct role {
    const char *name;   /* in the log */
    bool keeps_session; /* at the broker, between connections */
    int leaving_code;   /* of a DISCONNECT in MQTT 5 */

    /* Called first each time that the lock has been taken, also without a connection. The flags say
     * which of the inbox's wakeups have been signalled. Returns when to call it again. */
    micros (*catch_up)(void *session, bool has_news, bool has_values);
    /* Without the lock. Whether the thread should wake up when a value changes. */
    bool (*wants_values)(const void *session);
    /* Optional, and without the lock. Says which of the brokers the next attempt is for. */
    void (*choose_broker)(void *session, size_t broker);
    /* The adapter is stopping, so the session should queue its last messages. */
    void (*leave)(void *session);
    /* Without the lock. Returns a reason if the connection should now be closed with a DISCONNECT,
     * or else NULL. */
    const char *(*reason_to_close)(const void *session);
    /* In the main thread and without the lock, once the connection is gone. */
    void (*free)(void *session);

    /* Without the lock. Returns the last will for the next CONNECT. */
    struct will (*will)(void *session);
    /* The broker has accepted the connection. `is_resumed` says that it had kept the session. */
    void (*start)(void *session, struct mosquitto *client, const struct capabilities *capabilities,
                  bool is_resumed);
    /* Without the lock. An attempt or a connection has ended. Returns whether the cause is known,
     * and will be avoided. */
    bool (*end)(void *session, const struct ending *ending);

    void (*take_message)(void *session, const struct mosquitto_message *message,
                         const mosquitto_property *properties);
    /* Optional. A message is on its way, of which only a part has come so far. */
    void (*note_long_message)(void *session);
    /* Called after the messages of one read. Returns when it is worth reading more. */
    micros (*end_batch)(void *session);
    void (*take_puback)(void *session, int mid, int code);
    void (*take_suback)(void *session, int mid, const int *codes, size_t count);
    /* Optional. */
    void (*take_unsuback)(void *session, int mid);
    /* Only while connected. Sends what is due, and returns when there will be more. */
    micros (*serve)(void *session);

    /* When the oldest packet without an answer was sent, or NEVER. */
    micros (*waits_since)(const void *session);
    /* Optional. Returns a reason if the connection must be cut at once, so that unsent bytes never
     * arrive. Otherwise NULL. */
    const char *(*reason_to_abort)(const void *session);
    /* Whether requests that clients publish from now on will be received. The status says "online"
     * only then. */
    bool (*is_listening)(const void *session);
    /* Without the lock. What the broker refuses, as a new list, and a number that changes whenever
     * that may have. */
    json_t *(*refused)(const void *session);
    unsigned (*refused_version)(const void *session);
};
