#include "cli/runner.h"

#include "base/log.h"

struct entry {
    const struct adapter *adapter;
    struct slot *slot;
    void *settings; /* NULL while the adapter is off */
    void *instance; /* NULL while it does not run */
    /* During a change. */
    bool changes;
    void *next_settings;
    bool was_running;
    bool is_replaced; /* the old instance has been stopped */
};

struct runner {
    struct entry entries[ADAPTER_LIMIT];
    size_t count;
    int stop_fd;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is being declared */
#define FOR_EACH_ENTRY(entry, runner)                                                              \
    for (struct entry *entry = (runner)->entries; entry < (runner)->entries + (runner)->count;     \
         entry++)
/* NOLINTEND(bugprone-macro-parentheses) */

static bool can_fail(const struct entry *entry)
{
    return entry->adapter->prepare != NULL;
}

static void free_settings(const struct entry *entry, void *settings)
{
    if (settings)
        entry->adapter->free_settings(settings);
}

static void ask_to_stop(const struct entry *entry)
{
    if (entry->instance && entry->adapter->ask_to_stop)
        entry->adapter->ask_to_stop(entry->instance);
}

static void stop(struct entry *entry)
{
    if (entry->instance)
        entry->adapter->stop(entry->instance);
    entry->instance = NULL;
}

static bool start(struct entry *entry, const void *settings, struct error *error)
{
    return !settings || entry->adapter->start(entry->slot, settings, &entry->instance, error);
}

static void start_or_log(struct entry *entry)
{
    struct error error;
    if (!start(entry, entry->settings, &error))
        log_error(entry->adapter->name, "%s", error.message);
}

struct runner *runner_new(struct gateway *gateway)
{
    struct runner *runner = xalloc(sizeof *runner);
    runner->stop_fd = gateway->stop_fd;
    runner->count = gateway->slot_count;
    for (size_t i = 0; i < runner->count; i++)
        runner->entries[i] = (struct entry){gateway->slots[i].adapter, &gateway->slots[i]};
    return runner;
}

void runner_free(struct runner *runner)
{
    FOR_EACH_ENTRY (entry, runner)
        ask_to_stop(entry);
    /* Stop them from the end of the list, so that HTTP does not go on serving while the gateway
     * waits for the brokers. */
    while (runner->count) {
        struct entry *entry = &runner->entries[--runner->count];
        stop(entry);
        free_settings(entry, entry->settings);
        free_settings(entry, entry->next_settings);
    }
    free(runner);
}

static bool can_stay(const struct entry *entry, const struct config *old, const struct config *next)
{
    const struct adapter *adapter = entry->adapter;
    return entry->instance && config_settings(next, adapter) &&
           config_has_same_keys(old, next, adapter->keys) &&
           !(adapter->is_outdated && adapter->is_outdated(entry->settings));
}

void runner_plan(struct runner *runner, const struct config *old, struct config *next)
{
    FOR_EACH_ENTRY (entry, runner) {
        entry->changes = !can_stay(entry, old, next);
        entry->was_running = entry->instance != NULL;
        entry->is_replaced = false;
        if (entry->changes)
            entry->next_settings = config_take_settings(next, entry->slot->index);
    }
}

bool runner_start_fallible(struct runner *runner, struct error *error)
{
    FOR_EACH_ENTRY (entry, runner) {
        void *settings = entry->next_settings;
        if (!entry->changes || !can_fail(entry))
            continue;
        if (settings && !entry->adapter->prepare(settings, runner->stop_fd, error))
            return false;
        /* The old instance goes first, since the new one may want the same port. */
        stop(entry);
        entry->is_replaced = true;
        if (!start(entry, settings, error))
            return false;
    }
    return true;
}

const struct adapter *runner_undo(struct runner *runner)
{
    const struct adapter *lost = NULL;
    FOR_EACH_ENTRY (entry, runner) {
        if (entry->is_replaced) {
            stop(entry);
            start_or_log(entry);
        }
        if (entry->was_running && !entry->instance)
            lost = entry->adapter;
        free_settings(entry, entry->next_settings);
        entry->next_settings = NULL;
    }
    return lost;
}

void runner_stop_outdated(struct runner *runner)
{
    FOR_EACH_ENTRY (entry, runner)
        if (entry->changes && !can_fail(entry))
            ask_to_stop(entry);
    FOR_EACH_ENTRY (entry, runner) {
        if (!entry->changes)
            continue;
        if (!can_fail(entry))
            stop(entry);
        if (entry->next_settings && entry->adapter->configure)
            entry->adapter->configure(entry->slot, entry->next_settings);
        atomic_store(&entry->slot->is_configured, entry->next_settings != NULL);
    }
}

void runner_finish(struct runner *runner)
{
    FOR_EACH_ENTRY (entry, runner) {
        if (!entry->changes)
            continue;
        free_settings(entry, entry->settings);
        entry->settings = entry->next_settings;
        entry->next_settings = NULL;
        if (!can_fail(entry))
            start_or_log(entry);
    }
}
