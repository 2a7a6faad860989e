/* What clients, the operator and bad luck do in a scenario. */
#pragma once

#include "world.h"

/* More would use a text, a beep's length or a page twice. */
enum { MOVES_IN_A_SCENARIO = 250 };

/* Makes one random move, and lets some time pass. */
void make_move(struct world *world);
/* Lets everything settle, so that all of it is checked. */
void rest(struct world *world);
