/* Tells the messages that waited in the session from live ones. MQTT does not mark them, and does
 * not say when they come. So the gateway sends itself a marker, which queues up behind them. A
 * broker may let the marker overtake the queue, so a short silence must follow it too. Only the
 * MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/core/publisher.h"
#include "mqtt/subscribe/subscriptions.h"

/* The owner sets the first four members, which are borrowed, and zeroes the rest. */
struct catchup {
    const struct gateway *gateway;
    const char *prefix;
    struct publisher *publisher;
    struct subscriptions *subscriptions;

    enum freshness freshness; /* of a message at QoS 1 that comes now */
    bool has_session;
    char nonce[17];
    json_t *awaited; /* when to send each marker that has not come back, by topic; or NULL */
    micros started_at;
    micros last_message_at;
    micros marked_at; /* when the markers were back or refused, or NEVER */
    bool has_messages;
};

void catchup_destroy(struct catchup *catchup);
/* Call it on each new connection. Returns a filter that the markers need, or NULL; the caller frees
 * it. */
char *catchup_start(struct catchup *catchup, bool has_session, bool version5);
/* Only while connected. Returns when to call again. */
micros catchup_serve(struct catchup *catchup);
/* Takes any message. Returns whether it is a marker, of this connection or an earlier one. */
bool catchup_take_marker(struct catchup *catchup, const struct mosquitto_message *message);
enum freshness catchup_freshness(const struct catchup *catchup, int qos);
/* A message of another client has come at QoS 1, so the queue may not have ended. */
void catchup_note_message(struct catchup *catchup);
/* Whether clients may be told that the gateway is online. */
bool catchup_is_listening(const struct catchup *catchup);
