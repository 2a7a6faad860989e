/* Keeps the broker's subscriptions in step with the panels, and asks again for those that it
 * refuses. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "broker/capabilities.h"
#include "mqtt/core/disconnect_diagnosis.h"
#include "mqtt/home_assistant/home_assistant.h"
#include "mqtt/subscribe/retained_replay.h"

enum { PACKETS_A_SECOND = 4 }; /* if requests are paced; Azure Event Grid takes 5 */

/* The owner sets the first five members, which are borrowed, and zeroes the rest. */
struct subscriptions {
    struct gateway *gateway;
    const struct mqtt_config *config;
    const struct home_assistant *home_assistant;
    struct retained_replay *replay;
    struct disconnect_diagnosis *diagnosis;
    bool was_ever_refused;
    json_t *dropped_twice; /* filters that had to be unsubscribed twice, as keys */

    /* These belong to the present connection. */
    struct mosquitto *client;
    struct capabilities capabilities;
    unsigned generation; /* of the gateway, when the filters were chosen; or 0 */
    micros began_at;     /* when they were chosen */
    struct subscription *all;
    size_t count;
    char *marker_filter;              /* or NULL */
    json_t *dropped;                  /* filters that have been unsubscribed, as keys */
    micros sent_at[PACKETS_A_SECOND]; /* of the latest packets, oldest first */
    bool has_answer;                  /* any SUBACK has come */
    bool is_complete;                 /* nothing is left to ask for */
};

void subscriptions_destroy(struct subscriptions *subscriptions);
/* Call it on each new connection. It takes over `marker_filter`, which may be NULL, and subscribes
 * to it as well until subscriptions_drop_marker_filter(). */
void subscriptions_start(struct subscriptions *subscriptions, struct mosquitto *client,
                         const struct capabilities *capabilities, char *marker_filter);
void subscriptions_drop_marker_filter(struct subscriptions *subscriptions);
/* Only while connected. Begins anew if the connection is new or the panel handles have changed, and
 * returns whether it did. */
bool subscriptions_update(struct subscriptions *subscriptions);
/* Call it after subscriptions_update(). Sends what is due, and returns when to call again. */
micros subscriptions_serve(struct subscriptions *subscriptions);
/* `codes` are those of the SUBACK. */
void subscriptions_answered(struct subscriptions *subscriptions, int mid, const int *codes,
                            size_t count);
/* Call it for a message that nothing wants. The session then holds a filter of an earlier
 * configuration, which this unsubscribes from. */
void subscriptions_drop_stray(struct subscriptions *subscriptions, const char *topic);

/* Whether each filter has been granted or refused. */
bool subscriptions_are_answered(const struct subscriptions *subscriptions);
/* Whether the granted filters have also been subscribed for live messages, where that is needed. */
bool subscriptions_are_settled(const struct subscriptions *subscriptions);
/* False while the broker refuses a filter of this panel. */
bool subscriptions_cover_panel(const struct subscriptions *subscriptions, const char *panel);
/* When the oldest request without an answer was sent, or NEVER. */
micros subscriptions_wait_since(const struct subscriptions *subscriptions);
