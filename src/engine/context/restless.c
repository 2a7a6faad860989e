#include "engine/context/restless.h"

#include "base/codec.h"

enum { CALM_CHANGES = 10, WINDOW_S = 600 };
enum { FIRST_CAPACITY = 16, ENTRY_LIMIT = 32768 };

struct entry {
    uint64_t id;
    /* For each of the latest changes, newest first, the second in which it stops counting. In a
     * free slot, expiries[0] is 0. */
    uint32_t expiries[CALM_CHANGES + 1];
};

/* A hash table with linear probing, which is at most half full. */
struct restless {
    struct entry *slots;
    size_t capacity, count;
};

static uint32_t second_of(micros time)
{
    return (uint32_t)(time / SECONDS(1));
}

static struct restless empty_table(size_t capacity)
{
    return (struct restless){xalloc(capacity * sizeof(struct entry)), capacity};
}

struct restless *restless_new(void)
{
    struct restless *restless = xalloc(sizeof *restless);
    *restless = empty_table(FIRST_CAPACITY);
    return restless;
}

void restless_free(struct restless *restless)
{
    free(restless->slots);
    free(restless);
}

/* The entry with this id, or else the free slot where it belongs. */
static struct entry *slot_for(const struct restless *restless, uint64_t id)
{
    size_t index = (size_t)(fingerprint(&id, sizeof id) % restless->capacity);
    while (restless->slots[index].expiries[0] && restless->slots[index].id != id)
        index = (index + 1) % restless->capacity;
    return &restless->slots[index];
}

/* Moves the entries into a new table, and drops those that have expired. */
static void rebuild(struct restless *restless, size_t capacity, micros now)
{
    struct restless old = *restless;
    *restless = empty_table(capacity);
    for (const struct entry *entry = old.slots; entry < old.slots + old.capacity; entry++) {
        if (entry->expiries[0] > second_of(now)) {
            *slot_for(restless, entry->id) = *entry;
            restless->count++;
        }
    }
    free(old.slots);
}

static bool is_restless(const struct entry *entry, micros now)
{
    return entry->expiries[CALM_CHANGES] > second_of(now);
}

bool restless_count(struct restless *restless, uint64_t id, micros now)
{
    struct entry *entry = slot_for(restless, id);
    if (!entry->expiries[0]) {
        if (restless->count == ENTRY_LIMIT)
            return false;
        if (restless->count == restless->capacity / 2)
            rebuild(restless, 2 * restless->capacity, now);
        entry = slot_for(restless, id);
        entry->id = id;
        restless->count++;
    }
    memmove(entry->expiries + 1, entry->expiries, CALM_CHANGES * sizeof *entry->expiries);
    entry->expiries[0] = second_of(now) + WINDOW_S;
    return is_restless(entry, now);
}

bool restless_includes(const struct restless *restless, uint64_t id, micros now)
{
    return is_restless(slot_for(restless, id), now);
}

void restless_prune(struct restless *restless, micros now)
{
    bool is_sparse =
        restless->capacity > FIRST_CAPACITY && restless->count < restless->capacity / 8;
    rebuild(restless, is_sparse ? restless->capacity / 2 : restless->capacity, now);
}
