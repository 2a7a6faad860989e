/* One message on its way to the broker. Only the MQTT thread. */
#pragma once

#include "base/buffer.h"

enum publication_kind {
    PUBLICATION_RETAINED, /* kept until it is accepted, or a newer one replaces it */
    PUBLICATION_EVENT,    /* kept by the outbox */
    PUBLICATION_REPLY,    /* sent again if the broker was only busy; else dropped and counted */
    PUBLICATION_MARKER,   /* its sender repeats it */
    PUBLICATION_TARGET,   /* its sender is told the outcome */
};

enum publish_outcome {
    PUBLISH_UNSENT,
    PUBLISH_SENT,
    PUBLISH_ACCEPTED,
    PUBLISH_REFUSED,
    PUBLISH_UNKNOWN, /* the connection has ended without an answer */
};

struct publication {
    enum publication_kind kind;
    const char *topic, *payload;
    struct buffer correlation; /* of a reply, or empty */
    uint64_t event_id;         /* in the outbox */
    unsigned refusals;
    /* These are only for a target message. */
    bool retain;
    unsigned expiry_s;             /* 0 for never */
    enum publish_outcome *outcome; /* must last while it is PUBLISH_SENT */
};

/* Returns a copy that includes the texts, in one block that the caller frees. */
struct publication *publication_copy(const struct publication *publication);
