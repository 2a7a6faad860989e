/* Keeps oversized messages away from libmosquitto, which would allocate whatever a packet's length
 * says, up to 256 MiB. If that fails, the message is never acknowledged, and the broker sends it
 * again on every connection.
 *
 * So the stream from the broker passes through here. A PUBLISH over the limit becomes one with the
 * same topic, id and properties, and a filler that is just too large for any request. That one is
 * acknowledged and refused like any other, while the rest of the original is thrown away. */
#pragma once

#include "base/buffer.h"

/* Far above the limit for requests, since the gateway reads its own discovery messages back. */
enum { PACKET_LIMIT = 8 << 20 };

/* The caller sets the first two members, and zeroes the rest. */
struct size_guard {
    const char *owner; /* in the log */
    bool version5;
    struct buffer start; /* the start of the current packet, until it is passed or discarded */
    size_t left;         /* the bytes of the current packet that are still to come after that */
    bool discards;
};

void size_guard_destroy(struct size_guard *guard);
/* Appends what the library may see to `out`. Fails if a packet of another kind is over the limit,
 * which no broker sends. */
bool size_guard_pass(struct size_guard *guard, const uint8_t *bytes, size_t size,
                     struct buffer *out);
/* Whether a packet has begun and not ended. */
bool size_guard_is_inside_packet(const struct size_guard *guard);
