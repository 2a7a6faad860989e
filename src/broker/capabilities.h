/* What may be used on one connection: what the gateway asks for, less what the broker's CONNACK
 * says that it lacks. Only the connection's thread. */
#pragma once

#include "broker/library.h"

enum { FIRST_FAILURE_CODE = 0x80 }; /* among the reason codes of MQTT 5 */

struct capabilities {
    bool version5;
    bool retain;
    bool has_subscription_ids; /* the broker puts the subscription's identifier on each message */
    int qos;                   /* the highest that may be published: 1, or 0 */
    unsigned unacked_limit;
    uint32_t packet_limit; /* in bytes */
};

void capabilities_narrow(struct capabilities *capabilities, const mosquitto_property *connack);
