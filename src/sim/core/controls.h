/* Makes a simulated panel follow its project's layout. A touched control reports, turns the page
 * and changes its variable. Controls that need a keyboard are not simulated, and a panel without a
 * project has no controls. */
#pragma once

#include "sim/core/model.h"

/* Gives the variables their initial values, and opens the first page. */
void controls_boot(struct sim *sim);
void controls_open_page(struct sim *sim, int page);
void controls_touch(struct sim *sim, int x, int y, bool pressed);
/* A key that the page does not have is simply reported. */
void controls_key(struct sim *sim, int key, bool pressed);
