/* The MQTT thread: topics in, state and events out. It keeps trying its brokers for ever.
 * The main thread starts and stops it; the gateway must outlive it. */
#pragma once

#include "api/gateway.h"
#include "config/config.h"

struct mqtt;

/* Keeps a reference to the configuration's JSON. */
struct mqtt *mqtt_start(struct gateway *gateway, const struct mqtt_config *config);
/* Begins to say goodbye, which takes a second at most. */
void mqtt_ask_to_stop(struct mqtt *mqtt);
/* Waits until that is over, and frees it. */
void mqtt_stop(struct mqtt *mqtt);
