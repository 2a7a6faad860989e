#include "engine/sync/polls.h"

#define RECHECK_INTERVAL MILLISECONDS(250)
#define SLOW_RECHECK_INTERVAL SECONDS(2)
/* Noise causes a read of everything at most this often, or a noisy line would be read all the
 * time. */
#define NOISE_INTERVAL SECONDS(2)

struct polls {
    struct engine_context context;
    struct shadow *shadow;
    micros last_poll, next_poll;
    micros last_recheck, next_recheck;
    bool heard_noise;
    micros noise_read_at;
};

struct polls *polls_new(const struct engine_context *context, struct shadow *shadow)
{
    struct polls *polls = xalloc(sizeof *polls);
    *polls = (struct polls){.context = *context, .shadow = shadow};
    return polls;
}

void polls_free(struct polls *polls)
{
    free(polls);
}

/* Each read is due at a multiple of its period. Neighbours therefore become due together, and can
 * share a request. */
static micros next_multiple(micros time, micros period)
{
    return (time / period + 1) * period;
}

/* A value can still be read later, but a press is over in a moment. */
static void plan_poll(struct polls *polls, const struct variable *variable)
{
    shadow_foreach (cell, polls->shadow, CELLS_IN_USE, span_of(&variable->place, 1)) {
        if (variable->momentary)
            cell_plan_urgent_read(cell);
        else
            cell_plan_read(cell, READING_QUIET);
    }
}

static void poll_variables(struct polls *polls, micros now)
{
    const struct dialect *dialect = polls->context.dialect;
    polls->next_poll = NEVER;
    for (size_t i = 0; i < dialect->variable_count; i++) {
        const struct variable *variable = &dialect->variables[i];
        micros period = MILLISECONDS(variable->poll_ms);
        if (!period)
            continue;
        if (now >= next_multiple(polls->last_poll, period))
            plan_poll(polls, variable);
        polls->next_poll = MIN(polls->next_poll, next_multiple(now, period));
    }
    polls->last_poll = now;
}

static void recheck_kept_values(struct polls *polls, micros now)
{
    bool all_inputs = now >= next_multiple(polls->last_recheck, SLOW_RECHECK_INTERVAL);
    shadow_foreach (cell, polls->shadow, CELLS_WATCHED, EVERYWHERE)
        cell_plan_recheck(cell, now, all_inputs);
    polls->last_recheck = now;
    polls->next_recheck = next_multiple(now, RECHECK_INTERVAL);
}

void polls_tick(struct polls *polls)
{
    struct timer *timer = polls->context.timer;
    micros now = timer_now(timer);
    if (now >= polls->next_poll)
        poll_variables(polls, now);
    timer_due(timer, polls->next_poll);
    if (now >= polls->next_recheck)
        recheck_kept_values(polls, now);
    if (shadow_count(polls->shadow, CELLS_WATCHED))
        timer_due(timer, polls->next_recheck);
    if (polls->heard_noise && timer_due(timer, polls->noise_read_at + NOISE_INTERVAL)) {
        shadow_plan_reads(polls->shadow, EVERYWHERE, READING_SPARE);
        polls->heard_noise = false;
        polls->noise_read_at = now;
    }
}

void polls_note_noise(struct polls *polls)
{
    polls->heard_noise = true;
}
