#include "gateway/state/seq.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/random.h"
#include "base/text.h"

#include <inttypes.h>

#define PANEL_PREFIX "seq/"
#define FLOOR_KEY "seq_floor"

/* 2026-01-01. A clock that says less has not been set, and will say the same after each boot. */
#define EARLIEST_TRUE_MS INT64_C(1767225600000)

enum { SEQ_PER_MILLISECOND = 10 };

static char *key_of(const char *panel)
{
    return xformat(PANEL_PREFIX "%s", panel);
}

static int64_t number_in(const json_t *records, const char *key)
{
    const char *text = json_get_text(records, key);
    return text ? strtoll(text, NULL, 10) : 0;
}

/* The panel's own row or the floor, whichever is higher. */
static int64_t highest_reserved(struct record_store *store, const char *panel)
{
    char *key = key_of(panel);
    json_t *records = record_store_copy(store, GATEWAY_OWNER);
    int64_t own = number_in(records, key);
    int64_t of_removed = number_in(records, FLOOR_KEY);
    json_decref(records);
    free(key);
    return MAX(own, of_removed);
}

/* Numbers start from the clock, so that they do not repeat when there is no store. The stored
 * reservation keeps them from repeating when the clock has been reset. With neither a reservation
 * nor a clock that has been set, the start is a random number below all that a correct clock
 * gives. */
int64_t seq_first(struct record_store *store, const char *panel)
{
    int64_t reserved = highest_reserved(store, panel);
    int64_t now = clock_unix_ms();
    if (!reserved && now < EARLIEST_TRUE_MS)
        return (int64_t)(random_number() % (EARLIEST_TRUE_MS * SEQ_PER_MILLISECOND));
    return MAX(reserved, now * SEQ_PER_MILLISECOND);
}

void seq_reserve(struct record_store *store, const char *panel, int64_t last)
{
    char *key = key_of(panel);
    char *text = xformat("%" PRId64, last);
    record_store_set(store, GATEWAY_OWNER, key, text);
    free(text);
    free(key);
}

json_t *seq_panels(struct record_store *store)
{
    json_t *records = record_store_copy(store, GATEWAY_OWNER);
    json_t *panels = json_object();
    const char *key;
    json_t *text;
    json_object_foreach (records, key, text)
        if (text_starts_with(key, PANEL_PREFIX))
            json_object_set_new(panels, key + strlen(PANEL_PREFIX), json_null());
    json_decref(records);
    return panels;
}

/* Both rows change in one update, so that no commit can hold the removal without the floor. */
void seq_retire(struct record_store *store, const char *panel)
{
    /* Two threads that each raise the floor could otherwise leave the lower of their numbers. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    char *key = key_of(panel);
    pthread_mutex_lock(&lock);
    json_t *new_floor = json_sprintf("%" PRId64, highest_reserved(store, panel));
    json_t *change = json_pack("{sn so}", key, FLOOR_KEY, new_floor);
    record_store_update(store, GATEWAY_OWNER, change);
    pthread_mutex_unlock(&lock);
    json_decref(change);
    free(key);
}
