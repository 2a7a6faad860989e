/* Sends each message, as fast as the broker allows, and follows it until the broker has answered.
 * A refused event stays in the outbox, and a refused retained message goes back to the backlog.
 * It borrows the client. Only the MQTT thread. */
#pragma once

#include "broker/broker_config.h"
#include "broker/capabilities.h"
#include "broker/rate.h"
#include "gateway/gateway.h"
#include "mqtt/core/backlog.h"
#include "mqtt/core/disconnect_diagnosis.h"

/* libmosquitto's own queue has no limit, so no more than this is handed to it unacknowledged. */
enum { UNACKED_LIMIT = 20 };

struct unacked {
    int mid;
    struct publication *publication;
    micros sent_at;
    bool outdated; /* a newer retained message has been sent on its topic */
};

struct publisher {
    struct slot *slot;
    struct disconnect_diagnosis *diagnosis;
    struct rate rate;
    struct backlog backlog;
    struct mosquitto *client; /* NULL while there is no connection */
    struct capabilities capabilities;
    struct unacked unacked[UNACKED_LIMIT]; /* oldest first */
    size_t unacked_count;
    bool has_unconfirmed_states; /* a state was sent at QoS 0, where a refusal does not show */
    bool may_have_lost_states;   /* a later answer suggests that it was refused */
};

void publisher_init(struct publisher *publisher, struct slot *slot,
                    const struct broker_config *config, struct disconnect_diagnosis *diagnosis);
void publisher_connect(struct publisher *publisher, struct mosquitto *client,
                       const struct capabilities *capabilities);
/* Forgets the client and every message, and so frees all that it owns. */
void publisher_disconnect(struct publisher *publisher);

/* How many messages may be sent now. */
size_t publisher_room(struct publisher *publisher);
/* How many states may be sent now. */
size_t publisher_state_room(struct publisher *publisher);
/* When there will be room, if that is only a matter of time; else NEVER. */
micros publisher_room_at(const struct publisher *publisher);
/* Only while there is room. Returns the topic's permit. With PERMIT_NONE, nothing was sent. */
enum permit publisher_send(struct publisher *publisher, const struct publication *publication);
/* Sends it if there is room, and else adds it to the backlog. */
void publisher_send_or_queue(struct publisher *publisher, const struct publication *publication);
/* Only while there is room for states. A state is sent at QoS 0, which costs least. It goes at QoS
 * 1 if the broker may refuse it, since only then does a refusal show. */
void publisher_send_state(struct publisher *publisher, const char *topic, const char *payload);
/* Returns, once, whether states that were sent may have been lost. */
bool publisher_take_state_loss(struct publisher *publisher);

/* Adds a retained message to the backlog. */
void publisher_retain(struct publisher *publisher, const char *topic, const char *payload);
bool publisher_has_backlog(const struct publisher *publisher);
/* Sends as much of the backlog as there is room for. */
void publisher_send_backlog(struct publisher *publisher);

/* `code` is the reason code of MQTT 5, or 0. */
void publisher_answered(struct publisher *publisher, int mid, int code);
bool publisher_awaits_event(const struct publisher *publisher, uint64_t event_id);
/* When the oldest message without an answer was sent, or NEVER. */
micros publisher_waits_since(const struct publisher *publisher);
/* Whether everything that may be sent has been, and is answered. */
bool publisher_is_idle(const struct publisher *publisher);
