#include "mqtt/core/publication.h"

struct publication *publication_copy(const struct publication *publication)
{
    size_t topic_size = strlen(publication->topic) + 1;
    size_t payload_size = strlen(publication->payload) + 1;
    size_t correlation_size = publication->correlation.size;
    struct publication *copy = xalloc(sizeof *copy + topic_size + payload_size + correlation_size);
    uint8_t *texts = (uint8_t *)(copy + 1);
    *copy = *publication;
    copy->topic = memcpy(texts, publication->topic, topic_size);
    copy->payload = memcpy(texts + topic_size, publication->payload, payload_size);
    if (correlation_size)
        copy->correlation.data = memcpy(texts + topic_size + payload_size,
                                        publication->correlation.data, correlation_size);
    return copy;
}
