#include "engine/bindings/input_clock.h"

/* A quiet line is asked something four times a second. */
#define USUAL_AGE MILLISECONDS(300)

void input_clock_note_fresh_port(struct input_clock *clock, micros now)
{
    *clock = (struct input_clock){.caught_up_at = now};
}

void input_clock_note_answer(struct input_clock *clock, const struct answer *answer, micros now)
{
    if (!answer->started_at)
        return;
    if (!clock->caught_up_at)
        clock->first_answer_at = now;
    clock->caught_up_at = MAX(clock->caught_up_at, answer->started_at);
    clock->was_late = answer->was_probed;
}

struct input_time input_clock_read(const struct input_clock *clock, const struct line *line,
                                   micros now)
{
    /* A device server may begin with what it has kept for an earlier connection. The first answer
     * may be a part of that, and then says nothing about the reports that come with it. */
    bool is_known = clock->caught_up_at && now > clock->first_answer_at;
    micros earliest = is_known ? clock->caught_up_at : now - TARGET_MESSAGE_LIFETIME;
    bool follows_silence = (clock->was_late || line_is_overdue(line)) && now - earliest > USUAL_AGE;
    return (struct input_time){.earliest = earliest,
                               .assumed = follows_silence ? earliest : now,
                               .latest = now,
                               .follows_silence = follows_silence};
}
