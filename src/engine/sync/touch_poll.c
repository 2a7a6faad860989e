#include "engine/sync/touch_poll.h"

/* The size of a poll and its reply. Polls are at least two exchanges apart, so that they take at
 * most half of the line's time. */
enum { EXCHANGE_BYTES = 24 };

struct touch_poll {
    struct engine_context context;
    struct line *line;
    const struct transmitter *transmitter;
    struct step step;
    micros due;
    bool started, pressed;
    bool must_clear; /* the register holds a finished touch */
    /* That touch has been reported. It is remembered because the write that clears the register may
     * be lost, and the next poll would then find the same touch. */
    bool has_reported;
    struct report reported;
};

struct touch_poll *touch_poll_new(const struct engine_context *context, struct line *line,
                                  const struct transmitter *transmitter)
{
    struct touch_poll *poll = xalloc(sizeof *poll);
    *poll = (struct touch_poll){.context = *context, .line = line, .transmitter = transmitter};
    return poll;
}

void touch_poll_free(struct touch_poll *poll)
{
    step_free(&poll->step);
    free(poll);
}

void touch_poll_restart(struct touch_poll *poll)
{
    poll->started = false;
}

bool touch_poll_is_due(struct touch_poll *poll)
{
    return poll->context.spec->poll_touch && timer_due(poll->context.timer, poll->due);
}

void touch_poll_send(struct touch_poll *poll)
{
    const struct family *family = poll->context.family;
    micros exchange =
        line_turnaround(poll->line) + transmitter_time(poll->transmitter, EXCHANGE_BYTES);
    step_free(&poll->step);
    if (poll->must_clear) {
        wire_expand(&poll->step.body, family->touch_register->clear, NULL);
        poll->must_clear = false;
    } else {
        family->read(family->touch_register->address, family->touch_register->cells, &poll->step);
        poll->due =
            timer_now(poll->context.timer) + MAX(poll->context.spec->poll_touch, 2 * exchange);
    }
    if (line_ask(poll->line, SENDER_TOUCH, &poll->step, "touch poll", false) == OUTCOME_UNCONFIRMED)
        /* No ack will come, so poll at once to see it cleared before the next tap. */
        poll->due = timer_now(poll->context.timer);
}

static bool was_reported(const struct touch_poll *poll, const struct report *touch)
{
    return poll->has_reported && touch->x == poll->reported.x && touch->y == poll->reported.y;
}

static struct report with_action(struct report touch, bool pressed)
{
    touch.pressed = pressed;
    return touch;
}

size_t touch_poll_take(struct touch_poll *poll, const struct answer *answer,
                       struct report touches[TOUCHES_PER_POLL])
{
    struct report touch;
    size_t count = 0;
    if (answer->outcome != OUTCOME_DONE)
        return 0;
    if (poll->step.expect == EXPECT_ACK) {
        poll->has_reported = false;
        return 0;
    }
    bool marked = poll->context.family->touch_register->parse(answer->reply->data, &touch);
    bool lifted = marked && !touch.pressed;
    bool is_old = lifted && (!poll->started || was_reported(poll, &touch));
    /* A tap that began and ended between two polls gives both a press and a release. */
    if (marked && !poll->pressed && !is_old)
        touches[count++] = with_action(touch, true);
    if (lifted ? !is_old : !marked && poll->pressed)
        touches[count++] = with_action(touch, false);
    poll->started = true;
    poll->pressed = marked && touch.pressed;
    poll->must_clear = poll->has_reported = lifted;
    poll->reported = touch;
    if (lifted)
        poll->due = timer_now(poll->context.timer);
    return count;
}
