/* Tells how old an input can be. A report carries no time, and may have waited for long in a
 * device server whose network had stalled.
 *
 * But the line keeps its order. A report that comes after the answer to some request was sent after
 * that answer, and so after the request. The time at which the last answered request left is
 * therefore the earliest at which the input can have been made. For the panel's thread only. */
#pragma once

#include "engine/line/line.h"

/* Zero it to start. */
struct input_clock {
    micros caught_up_at; /* all that the panel sent before this has arrived; 0 if that is unknown */
    micros first_answer_at; /* on a connection to a device server */
    bool was_late;          /* the last answer was overdue, so more old reports may follow it */
};

/* A serial port has just been opened. Unlike a device server, it has kept nothing from before. */
void input_clock_note_fresh_port(struct input_clock *clock, micros now);
void input_clock_note_answer(struct input_clock *clock, const struct answer *answer, micros now);
/* The time of the input behind a report that has just come. */
struct input_time input_clock_read(const struct input_clock *clock, const struct line *line,
                                   micros now);
