#include "engine/recovery/heartbeat.h"

#include "base/codec.h"
#include "protocol/diagnosis.h"

#define INTERVAL MILLISECONDS(250)

/* After a frame with a damaged length, a panel takes further heartbeats for that frame's data until
 * the line has been quiet for a while. So the probes pause now and then. The shortest such timeout
 * that a project can set is one second. */
#define REST MILLISECONDS(1000)

enum { MISSES_MEAN_OFFLINE = 4, MISSES_BEFORE_REST = 6, MISSES_BETWEEN_RESTS = 32 };
enum { BYTES_SHOWN = 24 };

/* What has been received instead of an answer, from the least useful clue to the most useful. */
enum clue { CLUE_UNEXPLAINED, CLUE_NOTHING, CLUE_ECHO, CLUE_BYTES, CLUE_FRAME };

struct heartbeat {
    struct engine_context context;
    struct line *line;
    struct transmitter *transmitter;
    micros done_at, hastened_to, paused_until;
    unsigned misses;
    enum clue explained;
};

struct heartbeat *heartbeat_new(const struct engine_context *context, struct line *line,
                                struct transmitter *transmitter)
{
    struct heartbeat *heartbeat = xalloc(sizeof *heartbeat);
    *heartbeat = (struct heartbeat){.context = *context, .line = line, .transmitter = transmitter};
    return heartbeat;
}

void heartbeat_free(struct heartbeat *heartbeat)
{
    free(heartbeat);
}

bool heartbeat_is_paused(struct heartbeat *heartbeat)
{
    return !timer_due(heartbeat->context.timer, heartbeat->paused_until);
}

bool heartbeat_is_due(struct heartbeat *heartbeat, bool acks_show_life)
{
    struct timer *timer = heartbeat->context.timer;
    micros due = heartbeat->done_at + INTERVAL;
    if (acks_show_life)
        due = MIN(due, line_heard_at(heartbeat->line) - INTERVAL / 2) + INTERVAL;
    return timer_due(timer, MIN(due, heartbeat->hastened_to));
}

void heartbeat_hasten(struct heartbeat *heartbeat, micros time)
{
    heartbeat->hastened_to = MIN(heartbeat->hastened_to, time);
}

void heartbeat_pause(struct heartbeat *heartbeat, micros until)
{
    heartbeat->paused_until = until;
}

void heartbeat_note_answer(struct heartbeat *heartbeat)
{
    heartbeat->misses = 0;
}

void heartbeat_note_done(struct heartbeat *heartbeat)
{
    heartbeat->done_at = timer_now(heartbeat->context.timer);
    heartbeat->hastened_to = NEVER;
    heartbeat->explained = CLUE_UNEXPLAINED;
}

void heartbeat_reset(struct heartbeat *heartbeat)
{
    heartbeat->misses = 0;
    heartbeat->explained = CLUE_UNEXPLAINED;
    heartbeat->paused_until = 0;
}

static const char *const advice_by_clue[] = {
    [CLUE_NOTHING] = "nothing was received; check power and wiring, or run `hmtgw probe`",
    [CLUE_ECHO] = "only the echo came; check the panel's power and the baud rate, and on RS-485 "
                  "try swapping A and B",
    [CLUE_BYTES] = ", which is no frame; check the baud rate, or run `hmtgw probe`",
};

/* Describes what has been received instead of an answer, since that is how a wrong setting shows.
 * Returns NULL if an equally good clue has been reported already. */
static char *explain_silence(struct heartbeat *heartbeat, const struct buffer *recent,
                             bool heard_echo)
{
    const struct dialect *own = heartbeat->context.dialect;
    struct buffer advice = {0};
    enum clue clue = heard_echo ? CLUE_ECHO : CLUE_NOTHING;
    if (recent->size)
        clue = CLUE_BYTES;
    if (diagnose(own, recent->data, recent->size, &advice))
        clue = CLUE_FRAME;
    if (clue <= heartbeat->explained) {
        buffer_free(&advice);
        return NULL;
    }
    heartbeat->explained = clue;
    struct buffer text = {0};
    buffer_format(&text, "no answer as %s, %s framing, at %u baud; ", own->family->name,
                  framing_names[own->framing], transmitter_baud(heartbeat->transmitter));
    if (recent->size && heartbeat->context.spec->secret_count) {
        buffer_add_text(&text, "received something");
    } else if (recent->size) {
        buffer_add_text(&text, "received ");
        hex_encode(&text, recent->data, MIN(recent->size, BYTES_SHOWN));
    }
    buffer_add_text(&text, clue == CLUE_FRAME ? buffer_text(&advice) : advice_by_clue[clue]);
    buffer_free(&advice);
    return buffer_take(&text);
}

char *heartbeat_note_miss(struct heartbeat *heartbeat, const struct buffer *recent, bool heard_echo)
{
    char *reason = NULL;
    if (++heartbeat->misses >= MISSES_MEAN_OFFLINE || heartbeat->explained != CLUE_UNEXPLAINED)
        reason = explain_silence(heartbeat, recent, heard_echo);
    if (heartbeat->misses % MISSES_BETWEEN_RESTS == MISSES_BEFORE_REST)
        heartbeat_pause(heartbeat, timer_now(heartbeat->context.timer) + REST);
    /* If a command has changed the line settings, the panel may be at either the old or the new
     * ones. */
    if (heartbeat->misses % 2 == 0)
        transmitter_try_other(heartbeat->transmitter);
    return reason;
}
