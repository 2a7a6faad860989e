/* The node's one subscription: to its commands, its devices' commands, and the primary host's
 * state. Only the Sparkplug thread. */
#pragma once

#include "sparkplug/node_publisher.h"

enum filter { FILTER_NODE, FILTER_DEVICES, FILTER_HOST, FILTER_COUNT };

struct subscription {
    char *filters[FILTER_COUNT];
    size_t count; /* one less without a primary host */
    enum host host;
    bool has_suggested_host;
    int mid;
    micros asked_at; /* NEVER unless an answer is awaited */
    micros due;      /* of the next request, or NEVER */
    bool is_answered;
    bool is_refused[FILTER_COUNT];
    unsigned version; /* changes whenever `is_refused` may have */
};

void subscription_init(struct subscription *subscription, const struct node_publisher *publisher);
void subscription_destroy(struct subscription *subscription);
/* For a new connection. */
void subscription_restart(struct subscription *subscription);
/* Returns when to call it again. */
micros subscription_send(struct subscription *subscription, const struct node_publisher *publisher);
void subscription_take_answer(struct subscription *subscription, int mid, const int *codes,
                              size_t count);
/* The broker's answer lacked codes, as that of ThingsBoard does. This logs the remedy once. */
void subscription_suggest_host(struct subscription *subscription);
/* Which filter the topic falls under, or FILTER_COUNT. For a device, `*id` is set too. */
enum filter subscription_match(const struct subscription *subscription, const char *topic,
                               const char **id);
/* What the broker has refused, as a new list. */
json_t *subscription_refused(const struct subscription *subscription);
