/* Arbitrates the line: asks each sender whether it has work, lets the scheduler choose one, and has
 * that one send. It has no state of its own. */
#pragma once

#include "engine/parts.h"

/* Gives one sender a turn. Returns false if nobody can or wants to send now. */
bool arbiter_use_line(struct engine *engine);
