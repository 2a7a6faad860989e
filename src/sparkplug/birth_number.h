/* bdSeq, by which a host matches a death with its birth. It rises with each CONNECT, also across
 * restarts if there is a store. Only the Sparkplug thread. */
#pragma once

#include "gateway/gateway.h"

struct birth_number {
    struct gateway *gateway;
    uint8_t value;  /* of the attempt under way, or else of the next */
    bool is_in_use; /* there is such an attempt */
};

void birth_number_init(struct birth_number *number, struct gateway *gateway);
void birth_number_destroy(struct birth_number *number);
/* Call it before an attempt. It saves the next value and waits up to a second for the disk, so that
 * a run after a crash does not use this value again. */
void birth_number_claim(struct birth_number *number);
/* Call it after the attempt. The value is used up only if a broker may have seen it. */
void birth_number_release(struct birth_number *number, bool has_sent_connect);
/* Adds it to a payload, as a metric. */
void birth_number_add(struct buffer *payload, uint8_t value);
