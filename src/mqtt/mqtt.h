/* The MQTT adapter: topics in, state and events out. It keeps trying its brokers for ever. */
#pragma once

#include "gateway/adapter.h"

extern const struct adapter mqtt_adapter;
