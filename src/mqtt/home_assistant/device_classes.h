/* What a unit tells Home Assistant about a sensor. Any thread. */
#pragma once

#include <jansson.h>

/* Adds the unit as Home Assistant spells it, and the classes that it implies. `unit` may be NULL.
 */
void device_classes_add(json_t *sensor, const char *unit);
