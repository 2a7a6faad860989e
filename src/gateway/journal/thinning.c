#include "gateway/journal/thinning.h"

#include "base/memory.h"

/* All restless things get their entries at the turn of the same hour, so they share a commit. */
#define SAMPLE_INTERVAL SECONDS(3600)

/* Twice the variables that a panel may have. Beyond it, the table starts anew. */
enum { THING_LIMIT = 16384 };

struct thing {
    micros paid_until; /* when its occurrences so far would have ended at the steady pace */
    micros sample_due; /* while it is restless, it gets no entry before then */
    json_int_t skipped;
};

void thinning_destroy(struct thinning *thinning)
{
    json_decref(thinning->index);
    free(thinning->things);
    thinning->index = NULL;
    thinning->things = NULL;
}

static struct thing *thing_for(struct thinning *thinning, const char *key)
{
    const json_t *known = json_object_get(thinning->index, key);
    if (known)
        return &thinning->things[json_integer_value(known)];
    if (json_object_size(thinning->index) == THING_LIMIT)
        thinning_destroy(thinning);
    if (!thinning->index)
        thinning->index = json_object();
    size_t count = json_object_size(thinning->index);
    json_object_set_new_nocheck(thinning->index, key, json_integer((json_int_t)count));
    thinning->things = xgrow(thinning->things, count, sizeof *thinning->things);
    thinning->things[count] = (struct thing){0};
    return &thinning->things[count];
}

bool thinning_admit(struct thinning *thinning, const char *key, struct pace pace, micros now,
                    json_t *fields)
{
    struct thing *thing = thing_for(thinning, key);
    micros allowed = now + pace.burst * pace.interval;
    /* Skipped occurrences are paid for too, so a thing stays restless until it really slows down.
     * The debt is capped, so that it is calm again after two quiet intervals. */
    thing->paid_until = MIN(MAX(thing->paid_until, now), allowed) + pace.interval;
    bool is_restless = thing->paid_until > allowed;
    if (is_restless && now < thing->sample_due) {
        thing->skipped++;
        return false;
    }
    if (is_restless)
        json_object_set_new(fields, "restless", json_true());
    if (thing->skipped)
        json_object_set_new(fields, "skipped", json_integer(thing->skipped));
    thing->skipped = 0;
    thing->sample_due = is_restless ? (now / SAMPLE_INTERVAL + 1) * SAMPLE_INTERVAL : 0;
    return true;
}
