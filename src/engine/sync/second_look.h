/* Without a CRC, a damaged reply looks like a change. Where a change would be an order to a device,
 * it counts only when the next read agrees. */
#pragma once

#include "engine/shadow/shadow.h"

struct second_look;

struct second_look *second_look_new(const struct basics *basics, const struct shadow *shadow);
void second_look_free(struct second_look *look);
/* False if the span has to be read again first. */
bool second_look_accepts(struct second_look *look, const struct sighting *sighting);
/* What has to be read again; empty if nothing has. */
struct span second_look_wanted(const struct second_look *look);
void second_look_cancel(struct second_look *look);
