/* Home Assistant's device classes: which one a unit implies, and which an entity may have. Any
 * thread. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* Adds the unit as Home Assistant spells it, and the classes that it implies. `unit` may be NULL.
 */
void device_classes_add(json_t *sensor, const char *unit);
/* Sets the class that the user has chosen. Returns false, and changes nothing, if Home Assistant
 * would reject it for this component. `is_text` says that its state is a text. */
bool device_classes_choose(json_t *component, const char *name, bool is_text);
/* Sets the state class that the user has chosen, and drops an implied class that does not fit. */
void device_classes_choose_statistics(json_t *sensor, const char *state_class);
