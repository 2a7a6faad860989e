/* The MQTT thread's state. Only this folder includes it. Everything runs in that thread, with the
 * gateway's lock held. */
#pragma once

#include "api/station.h"
#include "mqtt/mqtt.h"

#include <mosquitto.h>

/* libmosquitto's own queue has no limit, so no more than this is handed to it unacknowledged. */
enum { UNACKED_LIMIT = 20 };

/* Marks on a subscription, which a version 5 broker puts on each message. */
enum { MARK_HANDOVER = 1, MARK_LIVE = 2 };

struct unacked {
    int mid;
    uint64_t event_id; /* 0 for other messages */
    micros sent_at;
    bool acked;
};

/* What lasts as long as one connection. */
struct session {
    struct mosquitto *client; /* NULL between attempts */
    micros deadline;          /* for the broker's greeting */
    bool connected;
    bool version5;
    bool marks_messages; /* so that a live message with the retain flag can be told from a stored
                            one */
    bool subscribed;     /* anything before that was sent while the gateway was away */
    bool more_to_read;
    micros reads_at; /* the socket rests until then */
    char trouble[256];
    unsigned generation; /* of the stations, when it last subscribed */
    uint64_t next_event;
    struct unacked unacked[UNACKED_LIMIT];
    size_t unacked_count;
};

struct mqtt {
    struct worker worker;
    struct gateway *gateway;
    struct mqtt_config config;
    struct session session;
    size_t broker;
    bool lacks_version5[BROKER_LIMIT];
    struct backoff backoff;
    micros retry_at;
    json_t *logged; /* the last trouble with each broker */

    json_t *filters; /* what is subscribed to, as keys */
    json_t *sources; /* topic to a list of [station index, variable index, fingerprint] */
    unsigned sources_generation;
    struct queue written; /* the stations that the batch being read has written to */
    struct throttle error_replies;
    bool state_waiting;
    bool state_resumed; /* a round over the stations is under way */
    micros state_sent_at;
    size_t state_station, states_in_round;
    unsigned state_turns;
    bool statuses_due;
    struct queue backlog; /* retained messages that wait for room: topic, NUL, payload */
    bool cleans_discovery;
};

/* connection.c */
void connection_open(struct mqtt *mqtt);
void connection_serve(struct mqtt *mqtt, short ready);

/* subscriptions.c */
void subscriptions_update(struct mqtt *mqtt);

/* inbound.c and sources.c */
struct arrival {
    const char *topic;
    const char *payload;
    size_t size;
    enum retention retention;
    bool retain_flag;
};

void inbound_message(struct mqtt *mqtt, const struct arrival *arrival);
/* Takes over the request, and answers it if the panel cannot take it. */
void inbound_submit(struct mqtt *mqtt, struct station *station, struct request *request,
                    const struct error *refusal);
/* Wakes the panels that were written to, and returns how many. */
size_t inbound_end_batch(struct mqtt *mqtt);
void sources_index(struct mqtt *mqtt);
void sources_message(struct mqtt *mqtt, const struct arrival *arrival);

/* outbound.c */
void outbound_start(struct mqtt *mqtt);
/* Returns when there will be more to send. */
micros outbound_flush(struct mqtt *mqtt);
void outbound_acked(struct mqtt *mqtt, int mid);
/* Queues a retained message at QoS 1. */
void outbound_retain(struct mqtt *mqtt, const char *topic, const char *payload);
void outbound_say_offline(struct mqtt *mqtt);
void outbound_clear(struct mqtt *mqtt);
char *gateway_status_topic(const struct mqtt *mqtt);

/* home_assistant.c and entities.c */
#define DISCOVERY_FILTER "homeassistant/device/+/config"
#define DISCOVERY_STATUS "homeassistant/status"

void home_assistant_start(struct mqtt *mqtt);
void home_assistant_announce(struct mqtt *mqtt);
void home_assistant_message(struct mqtt *mqtt, const struct arrival *arrival);
char *entities_device_id(const struct mqtt *mqtt, const char *panel);
json_t *entities_describe(const struct mqtt *mqtt, const struct panel_spec *spec);
