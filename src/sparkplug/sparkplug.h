/* The adapter that makes the gateway a Sparkplug B edge node, on a broker connection of its own. */
#pragma once

#include "gateway/adapter.h"

extern const struct adapter sparkplug_adapter;
