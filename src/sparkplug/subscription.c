#include "sparkplug/subscription.h"

#include "base/log.h"

#define RETRY_AFTER SECONDS(5)
/* ThingsBoard's answer has no code for a Sparkplug filter, and libmosquitto rejects one without
 * any. This filter is ThingsBoard's own, and gets a code. */
#define THINGSBOARD_FILTER "v1/devices/me/attributes"

void subscription_init(struct subscription *subscription, const struct node_publisher *publisher)
{
    const char *host = publisher->config->primary_host;
    *subscription = (struct subscription){
        .filters = {[FILTER_NODE] = node_publisher_topic(publisher, "NCMD", NULL),
                    [FILTER_DEVICES] = node_publisher_topic(publisher, "DCMD", "+"),
                    [FILTER_HOST] = host ? xformat(NAMESPACE "/STATE/%s", host) : NULL},
        .count = host ? FILTER_COUNT : FILTER_HOST,
        .host = publisher->config->host};
    subscription_restart(subscription);
}

void subscription_destroy(struct subscription *subscription)
{
    for (size_t i = 0; i < subscription->count; i++)
        free(subscription->filters[i]);
}

void subscription_restart(struct subscription *subscription)
{
    subscription->asked_at = NEVER;
    subscription->due = 0;
    subscription->is_answered = false;
    memset(subscription->is_refused, 0, sizeof subscription->is_refused);
}

micros subscription_send(struct subscription *subscription, const struct node_publisher *publisher)
{
    if (clock_now() < subscription->due)
        return subscription->due;
    /* With this option, a command that is published with retain keeps the flag even when it arrives
     * live, and so can be refused. */
    int options = publisher->capabilities.version5 ? MQTT_SUB_OPT_RETAIN_AS_PUBLISHED : 0;
    char *filters[FILTER_COUNT + 1];
    size_t count = subscription->count;
    memcpy(filters, subscription->filters, sizeof subscription->filters);
    if (subscription->host == HOST_THINGSBOARD)
        filters[count++] = THINGSBOARD_FILTER;
    mosquitto_subscribe_multiple(publisher->client, &subscription->mid, (int)count, filters, 1,
                                 options, NULL);
    subscription->asked_at = clock_now();
    subscription->due = NEVER;
    return NEVER;
}

void subscription_suggest_host(struct subscription *subscription)
{
    if (subscription->host == HOST_STANDARD && !subscription->has_suggested_host)
        log_warning("sparkplug",
                    "the broker answers the subscription as ThingsBoard does; if that is what it "
                    "is, add \"host\": \"thingsboard\" to \"sparkplug\"");
    subscription->has_suggested_host = true;
}

/* Platforms that are no general brokers may answer with fewer codes than there were filters. */
void subscription_take_answer(struct subscription *subscription, int mid, const int *codes,
                              size_t count)
{
    if (mid != subscription->mid)
        return;
    subscription->asked_at = NEVER;
    subscription->is_answered = true;
    subscription->version++;
    if (count && count < subscription->count && codes[0] < FIRST_FAILURE_CODE)
        subscription_suggest_host(subscription);
    if (subscription->host == HOST_THINGSBOARD && count <= subscription->count)
        count = 0; /* The codes cannot be matched to the filters. */
    for (size_t i = 0; i < subscription->count; i++) {
        bool is_refused = i < count && codes[i] >= FIRST_FAILURE_CODE;
        if (is_refused && !subscription->is_refused[i])
            log_warning("sparkplug", "the broker refuses to subscribe to %s; allow it there",
                        subscription->filters[i]);
        if (is_refused)
            subscription->due = clock_now() + RETRY_AFTER;
        subscription->is_refused[i] = is_refused;
    }
}

enum filter subscription_match(const struct subscription *subscription, const char *topic,
                               const char **id)
{
    const char *devices = subscription->filters[FILTER_DEVICES];
    size_t start = strlen(devices) - strlen("+");
    if (strncmp(topic, devices, start) == 0) {
        *id = topic + start;
        return FILTER_DEVICES;
    }
    for (enum filter filter = 0; filter < subscription->count; filter++)
        if (strcmp(topic, subscription->filters[filter]) == 0)
            return filter;
    return FILTER_COUNT;
}

json_t *subscription_refused(const struct subscription *subscription)
{
    json_t *refused = json_array();
    for (size_t i = 0; i < subscription->count; i++)
        if (subscription->is_refused[i])
            json_array_append_new(refused,
                                  json_pack("{ss ss ss}", "action", "subscribe", "topic",
                                            subscription->filters[i], "reason", "not authorized"));
    return refused;
}
