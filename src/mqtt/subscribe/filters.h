/* Which filters the gateway needs, and which the broker's session may still hold although it does
 * not. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/home_assistant/home_assistant.h"

/* The filters below a panel's id. The first matches exactly two levels, so the gateway does not get
 * the flood of its own state/<type>/<address> messages back. */
enum { PANEL_FILTER_COUNT = 2 };
extern const char *const panel_filters[PANEL_FILTER_COUNT];

/* A new object: for each filter, whether the gateway's own messages are unwanted there. */
json_t *filters_wanted(const struct gateway *gateway, const char *prefix,
                       const struct home_assistant *home_assistant);
/* Notes the wanted filters in the record store. Returns, as the keys of a new object, those that
 * were noted before and have to be dropped. */
json_t *filters_replace(struct gateway *gateway, json_t *wanted);
/* The filters that may have brought a message on this topic, as the keys of a new object. */
json_t *filters_behind(const char *prefix, const char *topic);
