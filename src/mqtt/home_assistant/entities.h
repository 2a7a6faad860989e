/* Describes a panel as a Home Assistant device. Any thread that may read the spec. The caller owns
 * the results. */
#pragma once

#include "engine/interface/spec.h"

char *entities_device_id(const char *prefix, const char *panel);
/* The payload of the device's discovery message. */
json_t *entities_describe(const char *prefix, const char *gateway_name,
                          const struct panel_spec *spec);
