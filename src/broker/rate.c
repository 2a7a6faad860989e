#include "broker/rate.h"

#include "base/log.h"

/* This is a little over a second, because messages can bunch up on their way to the broker. */
#define PERIOD MILLISECONDS(1030)
#define FIRST_RAISE_PAUSE SECONDS(10)
#define LONGEST_RAISE_PAUSE SECONDS(600)

enum {
    HIGH_RATE = 50,
    SAFE_RATE = 80, /* AWS IoT Core and Azure Event Grid take 100 */
    HIGHEST_LEARNED_RATE = 20000,
    BURSTS_PER_SECOND = 20,
};

static unsigned limit_of(const struct rate *rate)
{
    return rate->learned ? rate->learned : rate->configured;
}

static unsigned burst_of(const struct rate *rate)
{
    return MAX(limit_of(rate) / BURSTS_PER_SECOND, 1);
}

/* A burst and the steady messages of one second add up to the limit. */
static micros interval_of(const struct rate *rate)
{
    return PERIOD / (limit_of(rate) - burst_of(rate) + 1) + 1;
}

static void raise_if_calm(struct rate *rate, micros now)
{
    if (!rate->learned || now < rate->raise_at)
        return;
    rate->learned *= 2;
    rate->was_raised = true;
    rate->raise_at = now + rate->raise_pause;
    if (rate->learned >= (rate->configured ? rate->configured : HIGHEST_LEARNED_RATE))
        rate->learned = 0;
}

micros rate_next(const struct rate *rate)
{
    return limit_of(rate) ? rate->paid_until - interval_of(rate) * (burst_of(rate) - 1) : 0;
}

size_t rate_allowance(struct rate *rate, micros now)
{
    raise_if_calm(rate, now);
    if (!limit_of(rate))
        return SIZE_MAX;
    if (now < rate_next(rate))
        return 0;
    return MIN((size_t)((now - rate_next(rate)) / interval_of(rate)) + 1, burst_of(rate));
}

void rate_spend(struct rate *rate, micros now)
{
    if (limit_of(rate))
        rate->paid_until = MAX(rate->paid_until, now) + interval_of(rate);
    if (now - rate->counted_since > PERIOD) {
        rate->count_before = now - rate->counted_since > 2 * PERIOD ? 0 : rate->count;
        rate->counted_since = now;
        rate->count = 0;
    }
    rate->count++;
}

bool rate_was_high(const struct rate *rate)
{
    return !rate->learned && rate->count_before + rate->count >= HIGH_RATE;
}

void rate_slow_down(struct rate *rate, micros now)
{
    /* The refusals of one burst count once. */
    if (rate->learned && now - rate->slowed_at < 2 * PERIOD)
        return;
    rate->learned = limit_of(rate) ? MIN(limit_of(rate) / 2, SAFE_RATE) : SAFE_RATE;
    rate->learned = MAX(rate->learned, 1);
    rate->raise_pause = rate->was_raised ? MIN(2 * rate->raise_pause, LONGEST_RAISE_PAUSE)
                                         : MAX(rate->raise_pause, FIRST_RAISE_PAUSE);
    rate->was_raised = false;
    rate->slowed_at = now;
    rate->raise_at = now + rate->raise_pause;
    rate->paid_until = now + PERIOD; /* the broker's quota for this second is used up */
    log_warning(rate->owner,
                "the broker takes no more so fast; slowing to %u messages a second; "
                "set \"max_rate\" to its limit",
                rate->learned);
}
