#include "engine/line/unanswered.h"

/* Probes repeat for as long as a panel is away, so equal requests in a row are stored as one run.
 * The list fills up only if the two kinds of probe alternate many times without ending the
 * transaction. The oldest run is surely lost by then, and is dropped. */
enum { RUN_LIMIT = 32 };

struct run {
    const struct step *step;
    unsigned count;
};

struct unanswered {
    struct run runs[RUN_LIMIT];
    size_t count;
};

struct unanswered *unanswered_new(void)
{
    return xalloc(sizeof(struct unanswered));
}

void unanswered_free(struct unanswered *list)
{
    free(list);
}

static void drop_oldest_run(struct unanswered *list)
{
    list->count--;
    memmove(list->runs, list->runs + 1, list->count * sizeof *list->runs);
}

void unanswered_add(struct unanswered *list, const struct step *step)
{
    if (list->count && list->runs[list->count - 1].step == step) {
        list->runs[list->count - 1].count++;
        return;
    }
    if (list->count == RUN_LIMIT)
        drop_oldest_run(list);
    list->runs[list->count++] = (struct run){step, 1};
}

const struct step *unanswered_oldest(const struct unanswered *list)
{
    return list->count ? list->runs[0].step : NULL;
}

const struct step *unanswered_match(const struct unanswered *list, const struct message *frame)
{
    for (size_t i = 0; i < list->count; i++)
        if (step_matches(list->runs[i].step, frame))
            return list->runs[i].step;
    return NULL;
}

unsigned unanswered_close(struct unanswered *list, const struct step *step)
{
    unsigned lost = 0;
    while (list->runs[0].step != step) {
        if (!list->runs[0].step->optional)
            lost += list->runs[0].count;
        drop_oldest_run(list);
    }
    if (--list->runs[0].count == 0)
        drop_oldest_run(list);
    return lost;
}

void unanswered_clear(struct unanswered *list)
{
    list->count = 0;
}
