#include "engine/line/batching.h"

#include "base/log.h"

/* Two touches are seldom closer than this, so none is overwritten while the panel is busy. */
#define LONGEST_WORK MILLISECONDS(150)
#define SHORTEST_WORK MILLISECONDS(10)
/* This time and the probe delay together must be shorter than any restart. Otherwise the silence
 * after a lost batch would look like a restart. */
#define LONGEST_EXPECTED_WORK MILLISECONDS(250)
/* A shorter gap could end just while firmware that waits for silence is executing a write. */
#define FIRST_GAP MILLISECONDS(30)
#define LONGEST_GAP MILLISECONDS(120)
#define FIRST_BACKOFF SECONDS(2)
#define LONGEST_BACKOFF SECONDS(300)

enum {
    FRAME_LIMIT = 64,
    FRAME_LIMIT_WITH_GAP = 16,
    /* Where answers come at once, short batches cost little, and fit a small buffer. */
    WORK_PER_DEAD_TIME = 30,
    LOSSES_MEAN_GAP = 3,
};

struct batching {
    struct engine_context context;
    /* What the panel's speed allows. */
    unsigned size;
    micros time_per_frame;
    bool keeps_up;
    /* What losses allow. */
    unsigned ceiling;
    micros found_gap;
    unsigned losses; /* in a row */
    micros backoff, relax_at;
};

struct batching *batching_new(const struct engine_context *context)
{
    struct batching *batching = xalloc(sizeof *batching);
    batching->context = *context;
    batching_forget(batching);
    return batching;
}

void batching_free(struct batching *batching)
{
    free(batching);
}

void batching_forget(struct batching *batching)
{
    *batching = (struct batching){batching->context, .size = 1, .ceiling = FRAME_LIMIT};
}

micros batching_gap(const struct batching *batching)
{
    micros configured = batching->context.spec->frame_gap;
    return configured == FRAME_GAP_AUTO ? batching->found_gap : configured;
}

unsigned batching_limit(const struct batching *batching)
{
    unsigned window = batching->context.spec->window;
    unsigned limit =
        batching_gap(batching) ? FRAME_LIMIT_WITH_GAP : MIN(batching->size, batching->ceiling);
    return window == WINDOW_AUTO ? limit : MIN(limit, window);
}

bool batching_keeps_up(const struct batching *batching)
{
    return batching->keeps_up;
}

micros batching_work_time(const struct batching *batching, unsigned frames)
{
    return MIN(frames * batching->time_per_frame, LONGEST_EXPECTED_WORK);
}

void batching_note_batch(struct batching *batching, const struct batch_result *result)
{
    batching->keeps_up = !result->was_late;
    if (result->overlapped) {
        /* Their duration says how fast the values came, and not how fast the panel is. */
        if (result->was_late)
            batching->size = 1;
        else
            batching->size = MAX(batching->size, MIN(2 * result->frames, FRAME_LIMIT));
        return;
    }
    micros wanted = MIN(MAX(WORK_PER_DEAD_TIME * result->dead_time, SHORTEST_WORK), LONGEST_WORK);
    /* The dead time varies, so it is not trusted to explain nearly all of the duration. */
    micros work = MAX(result->duration - result->dead_time, result->duration / 8);
    batching->time_per_frame = MAX(work / result->frames, 1);
    unsigned fitting = (unsigned)MIN(MAX(wanted / batching->time_per_frame, 1), FRAME_LIMIT);
    batching->size = work > wanted ? fitting : MAX(batching->size, fitting);
}

/* After a loss, halves the batches or else widens the gap. Returns whether it has changed
 * anything. */
static bool tighten(struct batching *batching, unsigned frames)
{
    const struct panel_spec *spec = batching->context.spec;
    if (frames > 1 && !batching_gap(batching)) {
        batching->ceiling = frames / 2;
        return true;
    }
    if (batching->losses < LOSSES_MEAN_GAP || spec->frame_gap != FRAME_GAP_AUTO ||
        batching->found_gap == LONGEST_GAP)
        return false;
    batching->losses = 0;
    batching->found_gap = MAX(2 * batching->found_gap, FIRST_GAP);
    log_info(spec->id,
             "the panel misses frames, so %d ms are now left between them; if that helps, set "
             "\"frame_gap_ms\", and otherwise check the line",
             (int)(batching->found_gap / 1000));
    return true;
}

/* Undoes one step of tighten(). */
static void relax(struct batching *batching)
{
    if (batching->found_gap)
        batching->found_gap = batching->found_gap > FIRST_GAP ? batching->found_gap / 2 : 0;
    else if (batching->ceiling < FRAME_LIMIT)
        batching->ceiling = MIN(2 * batching->ceiling, FRAME_LIMIT);
    else
        batching->backoff = 0;
}

void batching_note_transaction(struct batching *batching, unsigned frames, bool lost)
{
    micros now = timer_now(batching->context.timer);
    batching->losses = lost ? batching->losses + 1 : 0;
    if (lost && frames)
        batching->keeps_up = false;
    if (lost && tighten(batching, frames))
        batching->backoff = MIN(MAX(2 * batching->backoff, FIRST_BACKOFF), LONGEST_BACKOFF);
    else if (!lost && now >= batching->relax_at)
        relax(batching);
    else
        return;
    batching->relax_at = now + batching->backoff;
}
