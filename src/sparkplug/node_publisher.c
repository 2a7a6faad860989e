#include "sparkplug/node_publisher.h"

#include "base/log.h"
#include "sparkplug/payload.h"

#define ANSWER_TIME SECONDS(1)

enum { DATA_SIZE_GOAL = 16 * 1024, PACKET_OVERHEAD = 8 };
/* A topic with the longest ids, the time and the number. */
enum { LONGEST_ENVELOPE = 256 };

char *node_publisher_topic(const struct node_publisher *publisher, const char *verb,
                           const char *device)
{
    return xformat(NAMESPACE "/%s/%s/%s%s%s", publisher->config->group, verb,
                   publisher->config->node, device ? "/" : "", device ? device : "");
}

bool node_publisher_has_room(struct node_publisher *publisher)
{
    return !mosquitto_want_write(publisher->client) &&
           rate_allowance(&publisher->rate, clock_now());
}

micros node_publisher_room_at(const struct node_publisher *publisher)
{
    return mosquitto_want_write(publisher->client) ? NEVER : rate_next(&publisher->rate);
}

bool node_publisher_takes_more(const struct node_publisher *publisher, size_t used, size_t more)
{
    return !used || used + more + LONGEST_ENVELOPE <=
                        MIN(DATA_SIZE_GOAL, publisher->capabilities.packet_limit);
}

bool node_publisher_send(struct node_publisher *publisher, const char *verb, const char *device,
                         struct buffer *readings)
{
    struct buffer payload = {0};
    char *topic = node_publisher_topic(publisher, verb, device);
    payload_add_time(&payload, clock_unix_ms());
    buffer_add(&payload, readings->data, readings->size);
    payload_add_seq(&payload, publisher->seq);
    size_t size = PACKET_OVERHEAD + strlen(topic) + payload.size;
    bool fits = size <= publisher->capabilities.packet_limit;
    if (fits) {
        mosquitto_publish(publisher->client, NULL, topic, (int)payload.size, payload.data, 0,
                          false);
        rate_spend(&publisher->rate, clock_now());
        publisher->seq++;
        if (strstr(verb, "BIRTH")) {
            publisher->born_at = clock_now();
            publisher->largest_birth = device ? MAX(publisher->largest_birth, size) : size;
        }
    } else {
        log_error("sparkplug",
                  "%s needs %zu bytes, and the broker takes %u; raise its packet limit, or name "
                  "fewer variables",
                  topic, size, publisher->capabilities.packet_limit);
    }
    free(topic);
    buffer_free(&payload);
    buffer_free(readings);
    return fits;
}

void node_publisher_explain_loss(const struct node_publisher *publisher)
{
    if (clock_now() - publisher->born_at < ANSWER_TIME)
        log_warning("sparkplug",
                    "the connection ended right after the births, of up to %zu bytes; if this "
                    "repeats, check the broker's packet limit and access list",
                    publisher->largest_birth);
}
