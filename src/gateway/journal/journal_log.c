/* The journal says what has happened, in order: what the operator did, what was sent because of it,
 * and when and why a panel was away.
 *
 * Serial threads write most entries, and must never wait for the disk. So an entry first waits in
 * memory, and the store's thread takes it along in its next commit. Only then can it be read. A
 * reader may keep an id as its position, and if it saw an id that a power cut could undo, it would
 * later miss the entry that gets this id again.
 *
 *     any thread --> unsaved --> the store's commit --> recent --> readers
 *                                        |                            ^
 *                                        +--> the table "journal" ----+  (older entries)
 *
 * Without a store, an entry goes straight to `recent`, which then is the whole journal.
 *
 * For example, the operator presses a key. panel_journal.c adds the event, and the store is woken.
 * Within a second it has committed the entry, and the followers are woken. A follower that is up to
 * date gets the entry from `recent`, and does not touch the disk.
 *
 *     journal_entry.c     an entry, its id, and a query
 *     panel_journal.c     makes the entries about one panel
 *     thinning.c          leaves out most changes of what changes all the time
 *     journal_secrets.c   takes secret values out, when an entry is made and again when it is read
 */
#include "gateway/journal/journal_log.h"

#include "base/json.h"
#include "base/log.h"

/* In bytes. */
enum {
    FIELDS_LIMIT = 16 << 10,
    UNSAVED_LIMIT = 8 << 20,
    RECENT_LIMIT = 256 << 10,
    RECENT_LIMIT_WITHOUT_STORE = 4 << 20,
};

void journal_log_init(struct journal_log *log, struct wakeup *store_wakeup)
{
    *log = (struct journal_log){.store_wakeup = store_wakeup};
    pthread_mutex_init(&log->lock, NULL);
}

static void free_entries(struct queue *queue)
{
    while (queue->count)
        free(queue_pop(queue));
    queue_free(queue);
}

void journal_log_destroy(struct journal_log *log)
{
    free_entries(&log->unsaved);
    free_entries(&log->recent);
    free_entries(&log->recent_polled);
    pthread_mutex_destroy(&log->lock);
}

static void wake_followers(struct journal_log *log)
{
    for (size_t i = 0; i < log->follower_count; i++)
        inbox_signal_news(log->followers[i]);
}

static struct queue *first_to_lose(struct journal_log *log)
{
    const struct journal_entry *other = queue_at(&log->recent, 0);
    const struct journal_entry *polled = queue_at(&log->recent_polled, 0);
    bool takes_polled = polled && (!other || polled->id < other->id ||
                                   log->recent_polled.count > JOURNAL_POLLED_KEPT);
    return takes_polled ? &log->recent_polled : &log->recent;
}

/* With the lock held. */
static void trim_recent(struct journal_log *log)
{
    size_t limit = log->archive.read ? RECENT_LIMIT : RECENT_LIMIT_WITHOUT_STORE;
    while (log->recent_size > MIN(limit, (uint64_t)log->limits.max_mb * 1000000)) {
        struct journal_entry *entry = queue_pop(first_to_lose(log));
        log->recent_size -= journal_entry_size(entry);
        log->archived_id = MAX(log->archived_id, entry->id);
        free(entry);
    }
}

/* With the lock held. */
static void publish(struct journal_log *log, struct journal_entry *entry)
{
    queue_push(entry->is_polled ? &log->recent_polled : &log->recent, entry);
    log->recent_size += journal_entry_size(entry);
    log->newest_id = entry->id;
    trim_recent(log);
}

void journal_log_set_limits(struct journal_log *log, struct journal_limits limits)
{
    pthread_mutex_lock(&log->lock);
    log->limits = limits;
    trim_recent(log);
    pthread_mutex_unlock(&log->lock);
    wakeup_signal(log->store_wakeup);
}

struct journal_limits journal_log_limits(struct journal_log *log)
{
    pthread_mutex_lock(&log->lock);
    struct journal_limits limits = log->limits;
    pthread_mutex_unlock(&log->lock);
    return limits;
}

int64_t journal_first_kept_id(struct journal_limits limits)
{
    return (clock_unix_ms() - (int64_t)limits.days * 86400000) * JOURNAL_IDS_PER_MS;
}

/* Takes the reference. An event brings its own time, which is kept only if it is not the entry's.
 */
static char *print_fields(json_t *fields, int64_t now)
{
    char time[TIMESTAMP_SIZE];
    const char *own_time = json_get_text(fields, "time");
    clock_format(now, time);
    if (own_time && strcmp(own_time, time) == 0)
        json_object_del(fields, "time");
    json_object_del(fields, "id");
    json_object_del(fields, "panel");
    json_object_del(fields, "kind");
    char *text = json_is_object(fields) ? json_print(fields) : xstrdup("{}");
    json_decref(fields);
    if (strlen(text) <= FIELDS_LIMIT)
        return text;
    free(text);
    return xstrdup("{\"truncated\":true}");
}

/* With the lock held. Polled values may fill only half, which leaves room for the operator's. */
static void keep_for_store(struct journal_log *log, struct journal_entry *entry)
{
    if (log->unsaved_size >= (entry->is_polled ? UNSAVED_LIMIT / 2 : UNSAVED_LIMIT)) {
        log->lost++;
        free(entry);
        return;
    }
    queue_push(&log->unsaved, entry);
    log->unsaved_size += journal_entry_size(entry);
}

void journal_log_add(struct journal_log *log, const char *panel, const char *kind, json_t *fields,
                     bool is_polled)
{
    if (!journal_log_limits(log).days) {
        json_decref(fields);
        return;
    }
    int64_t now = clock_unix_ms();
    char *text = print_fields(fields, now);
    struct journal_entry *entry = journal_entry_copy(
        &(struct journal_entry){0, now, panel ? panel : "", kind, text, is_polled});
    free(text);
    pthread_mutex_lock(&log->lock);
    if (log->archive.read) {
        keep_for_store(log, entry);
    } else {
        entry->id = journal_next_id(log->newest_id, now);
        publish(log, entry);
    }
    pthread_mutex_unlock(&log->lock);
    if (log->archive.read)
        wakeup_signal(log->store_wakeup);
    else
        wake_followers(log);
}

/* The entry that is `steps` away from the end of the queue at which the query starts, or NULL. */
static const struct journal_entry *entry_at(const struct queue *queue, size_t steps,
                                            const struct journal_query *query)
{
    if (steps >= queue->count)
        return NULL;
    return queue_at(queue, query->is_newest_first ? queue->count - 1 - steps : steps);
}

/* With the lock held. It only copies, so that no serial thread waits while JSON is parsed. */
static void copy_recent(const struct journal_log *log, const struct journal_query *query,
                        struct queue *copies)
{
    for (size_t others = 0, polls = 0; copies->count < query->limit;) {
        const struct journal_entry *other = entry_at(&log->recent, others, query);
        const struct journal_entry *polled = entry_at(&log->recent_polled, polls, query);
        if (!other && !polled)
            return;
        bool takes_polled =
            !other || (polled && (polled->id > other->id) == query->is_newest_first);
        const struct journal_entry *entry = takes_polled ? polled : other;
        polls += takes_polled;
        others += !takes_polled;
        if (journal_entry_fits(entry, query))
            queue_push(copies, journal_entry_copy(entry));
    }
}

static bool check_readable(const struct journal_log *log, struct error *error)
{
    if (!log->limits.days)
        return FAIL(error, ERROR_NOT_FOUND,
                    "the journal is off; take \"journal\": false out of the configuration");
    if (log->archive.read && !log->is_loaded)
        return FAIL(
            error, ERROR_SYSTEM,
            "the journal is in the store, which is not loaded yet; /api/v1/gateway says why");
    return true;
}

json_t *journal_log_read(struct journal_log *log, const struct journal_query *query,
                         struct error *error)
{
    struct journal_query narrowed = *query;
    struct queue copies = {0};
    pthread_mutex_lock(&log->lock);
    bool ok = check_readable(log, error);
    narrowed.after = MAX(query->after, journal_first_kept_id(log->limits) - 1);
    narrowed.before = MIN(query->before ? query->before : INT64_MAX, log->newest_id + 1);
    bool needs_archive = log->archive.read && narrowed.after < log->archived_id;
    if (ok && !needs_archive)
        copy_recent(log, &narrowed, &copies);
    pthread_mutex_unlock(&log->lock);
    json_t *entries = json_array();
    for (size_t i = 0; i < copies.count; i++)
        json_array_append_new(entries, journal_entry_to_json(queue_at(&copies, i)));
    free_entries(&copies);
    if (ok &&
        (!needs_archive || log->archive.read(log->archive.context, &narrowed, entries, error)))
        return entries;
    json_decref(entries);
    return NULL;
}

int64_t journal_log_newest_id(struct journal_log *log)
{
    pthread_mutex_lock(&log->lock);
    int64_t id = log->newest_id;
    pthread_mutex_unlock(&log->lock);
    return id;
}

void journal_log_note_loaded(struct journal_log *log, int64_t newest_id)
{
    pthread_mutex_lock(&log->lock);
    log->is_loaded = true;
    if (newest_id > log->newest_id)
        log->newest_id = log->archived_id = newest_id;
    pthread_mutex_unlock(&log->lock);
    wake_followers(log);
}

bool journal_log_has_unsaved(struct journal_log *log)
{
    pthread_mutex_lock(&log->lock);
    bool has_unsaved = log->unsaved.count > 0;
    pthread_mutex_unlock(&log->lock);
    return has_unsaved;
}

void journal_log_begin_save(struct journal_log *log, struct queue *batch)
{
    pthread_mutex_lock(&log->lock);
    int64_t id = log->newest_id;
    for (size_t i = 0; i < log->unsaved.count; i++) {
        struct journal_entry *entry = queue_at(&log->unsaved, i);
        entry->id = id = journal_next_id(id, entry->time);
        queue_push(batch, entry);
    }
    pthread_mutex_unlock(&log->lock);
}

void journal_log_note_saved(struct journal_log *log, size_t count)
{
    pthread_mutex_lock(&log->lock);
    for (size_t i = 0; i < count; i++) {
        struct journal_entry *entry = queue_pop(&log->unsaved);
        log->unsaved_size -= journal_entry_size(entry);
        publish(log, entry);
    }
    json_int_t lost = (json_int_t)log->lost;
    log->lost = 0;
    pthread_mutex_unlock(&log->lock);
    if (count)
        wake_followers(log);
    if (!lost)
        return;
    log_warning("store", "%lld entries of the journal are lost, since the disk did not take them",
                lost);
    journal_log_add(log, NULL, "gateway", json_pack("{ss sI}", "action", "gap", "skipped", lost),
                    false);
}
