/* The store: keeps the records and the outboxes in a SQLite file, so that they survive a restart.
 *
 * The disk is often an SD card, which can be slow and wears out. So no panel or adapter writes to
 * it. They change the record store and the outboxes in memory, and signal `store_wakeup`. This
 * thread then copies the changes to the file, and writes as little as it can:
 *
 *     an event            after 25 ms, and not at all if the broker has accepted it by then
 *     a prompt record     at most once a second, or sooner if somebody waits for it
 *     a journal entry     as a prompt record, and in the same commit
 *     a deferred record   every `save_every_s`, into a compressed log; these are the values that
 *                         keep changing
 *
 * For example, a client writes a temperature ten times a second. The engine soon marks its record
 * as deferred, and only the newest value is appended to the change log from time to time. Then the
 * operator enters a setpoint, which is a prompt record. The next commit has the setpoint and also
 * the temperature, so the file always holds the values of one moment.
 *
 *     contents.c       reads the file at the start
 *     unsaved.c        decides which changed records go to their rows, and which to the log
 *     change_log.c     the format of that log
 *     saved_events.c   which events of an outbox the file holds
 *     saved_journal.c  the same for the journal, whose SQL is in journal_table.c
 *     journal_reader.c answers queries of the journal, in the thread that asks
 *     journal_scrub.c  takes values that have become secret out of old entries
 *     database.c       the other tables, and their SQL
 *
 * A failing disk does not stop the gateway. The changes stay in memory, and are tried again every 2
 * s. A damaged file is renamed, and a new one starts with what could be read. A file that cannot be
 * read at the start is read later, and merged with what has happened since (see record_store.h). */
#include "store/store.h"

#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "store/contents.h"
#include "store/journal_reader.h"
#include "store/journal_scrub.h"
#include "store/saved_events.h"
#include "store/saved_journal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* An event that the broker acknowledges within this time never touches the disk. */
#define EVENT_DELAY MILLISECONDS(25)
#define RECORD_INTERVAL SECONDS(1)
#define RETRY_INTERVAL SECONDS(2)
/* How long a save waits for another program's lock on the file. The wait is shorter at the start
 * and at the stop, because a stop must take under 2 s even if it comes during the start. */
#define LOCK_WAIT SECONDS(1)
#define SHORT_LOCK_WAIT MILLISECONDS(500)
/* How long one save may go on taking secrets out of the journal. */
#define SCRUB_TIME MILLISECONDS(100)

enum {
    LOCK_POLL_MS = 10,
    FULL_WAL = 4000000, /* bytes; a little less than makes SQLite start a checkpoint by itself */
};

/* What a save includes. */
enum scope {
    SCOPE_EVENTS,
    SCOPE_RECORDS,    /* deferred ones only if they are due, or if there are others */
    SCOPE_EVERYTHING, /* and the change log is folded */
};

struct store {
    struct worker worker;
    struct gateway *gateway;
    char *path;
    int folder_fd; /* holds the lock */
    sqlite3 *database;
    bool exclusive; /* see database_open */
    bool loaded;    /* the file has been read, which is done only once */
    bool closing;
    micros waits_until; /* the end of the wait for a lock */
    bool failing;
    char *damaged_copy;
    struct unsaved unsaved;
    micros next_turn;        /* records are not written again before then */
    micros records_saved_at; /* deferred ones wait for the save interval from then on */
    struct saved_events saved_events[EVENT_TABLE_COUNT];
    struct saved_journal saved_journal;
    struct journal_scrub scrub;
};

static const char *reason_of(int result)
{
    return result == SQLITE_MISMATCH ? "it has a newer format than this hmtgw reads"
                                     : sqlite3_errstr(result);
}

static void log_failure(const struct store *store, int result)
{
    if (store->loaded)
        log_error("store",
                  "cannot write %s: %s; the gateway goes on, but a restart now would lose what is "
                  "not saved; %s",
                  store->path, reason_of(result),
                  result == SQLITE_BUSY ? "end the program that holds it" : "check the disk");
    else
        log_error("store",
                  "cannot read %s: %s; the gateway goes on without its stored values and events, "
                  "saves nothing, and loads them as soon as it can",
                  store->path, reason_of(result));
}

static void report(struct store *store, int result)
{
    if (result && !store->failing)
        log_failure(store, result);
    if (!result && store->failing)
        log_info("store", "saving works again");
    store->failing = result != SQLITE_OK;
    json_t *reason =
        result ? json_sprintf("%s%s", store->loaded ? "" : "not loaded yet: ", reason_of(result))
               : json_null();
    status_box_set(&store->gateway->store_status,
                   json_pack("{ss so so}", "status", result ? "failing" : "ok", "reason", reason,
                             "damaged_copy", json_text(store->damaged_copy)));
}

static void close_database(struct store *store)
{
    sqlite3_close(store->database);
    store->database = NULL;
}

static void forget_events(struct store *store)
{
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        saved_events_forget(&store->saved_events[i]);
}

static void set_aside(struct store *store, int result)
{
    static const char *const suffixes[] = {"", "-wal", "-shm"};
    sqlite3_db_config(store->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    close_database(store);
    free(store->damaged_copy);
    store->damaged_copy = xformat("%s.damaged-%" PRId64, store->path, clock_unix_ms());
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char *from = xformat("%s%s", store->path, suffixes[i]);
        char *to = xformat("%s%s", store->damaged_copy, suffixes[i]);
        rename(from, to);
        free(from);
        free(to);
    }
    log_error(
        "store",
        "%s is damaged (%s); it is kept as %s, and a new store starts with what could be read",
        store->path, sqlite3_errstr(result), store->damaged_copy);
    unsaved_destroy(&store->unsaved);
    unsaved_init(&store->unsaved);
    record_store_touch_all(&store->gateway->record_store);
    forget_events(store);
}

static int wait_for_lock(void *context, int tries)
{
    struct store *store = context;
    (void)tries;
    if (clock_now() >= store->waits_until || (!store->closing && worker_stopping(&store->worker)))
        return false;
    poll(NULL, 0, LOCK_POLL_MS);
    return true;
}

static int connect_to_file(struct store *store)
{
    const struct lock_waiter waiter = {wait_for_lock, store};
    int result = database_open(store->path, false, waiter, &store->database);
    store->exclusive = result && result != SQLITE_BUSY && !database_is_damage(result);
    if (!store->exclusive)
        return result;
    close_database(store);
    return database_open(store->path, true, waiter, &store->database);
}

/* The panels have been running without their stored records. Their engines fetch those themselves,
 * so only the cleaning up and the adapters are left. */
static void follow_late_load(struct store *store)
{
    struct gateway *gateway = store->gateway;
    log_info("store", "%s is loaded now; values that were given meanwhile stay", store->path);
    if (store->closing)
        return;
    gateway_prune(gateway);
    gateway_wake_adapters(gateway); /* for the stored events */
}

/* `opened` is the result of opening the file. */
static int load(struct store *store, int opened)
{
    struct record_store *record_store = &store->gateway->record_store;
    bool is_late = atomic_load(&record_store->is_unread);
    int result = opened ? opened : contents_load(store->database, store->gateway, &store->unsaved);
    store->loaded = !result || database_is_damage(result);
    atomic_store(&record_store->is_unread, !store->loaded);
    forget_events(store);
    if (store->loaded && is_late)
        follow_late_load(store);
    return result;
}

static int prepare_tables(struct store *store)
{
    int result = database_migrate(store->database);
    return result ? result : saved_journal_open(&store->saved_journal, store->database);
}

static int open_database(struct store *store)
{
    int result = connect_to_file(store);
    if (!store->loaded)
        result = load(store, result);
    /* This comes after the load, so that a disk which cannot be written still gives its records. */
    if (!result)
        result = prepare_tables(store);
    if (database_is_damage(result)) {
        set_aside(store, result);
        result = connect_to_file(store);
        if (!result)
            result = prepare_tables(store);
    }
    if (result)
        close_database(store);
    return result;
}

/* Closes the connection. SQLite would copy the WAL into the file at each close, which doubles what
 * is written. That is allowed only when the WAL is full, or at the stop. */
static void disconnect(struct store *store)
{
    struct stat status;
    char *wal = xformat("%s-wal", store->path);
    bool keeps_wal = !store->closing && stat(wal, &status) == 0 && status.st_size < FULL_WAL;
    if (store->database)
        sqlite3_db_config(store->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, keeps_wal, NULL);
    close_database(store);
    free(wal);
}

/* Allocates the WAL's blocks in advance. Otherwise it would get new blocks at nearly every commit,
 * and each time the file system would write its own tables too.
 *
 * The WAL is also read ahead here, page by page. If it has left the cache, SQLite's own reads would
 * bring it back in larger units, each of which is written as a whole. Both calls only save writes,
 * so their failure is ignored. */
static void reserve_room_for_wal(const struct store *store)
{
    char *wal = xformat("%s-wal", store->path);
    int fd = open(wal, O_WRONLY | O_CLOEXEC);
    if (fd >= 0) {
        fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, FULL_WAL);
        posix_fadvise(fd, 0, 0, POSIX_FADV_WILLNEED);
        close(fd);
    }
    free(wal);
}

/* An ordinary commit also changes SQLite's shared-memory file, and the kernel then writes up to 32
 * KiB of that to the disk. This is more than deferred changes cost by themselves, so they get an
 * exclusive connection, which has no such file. If another program is connected, this fails, and an
 * ordinary connection is used. */
static void connect_exclusively(struct store *store)
{
    disconnect(store);
    reserve_room_for_wal(store);
    store->exclusive = true;
    if (database_open(store->path, true, (struct lock_waiter){0}, &store->database))
        disconnect(store);
}

/* An exclusive connection keeps backups out, so it lasts only as long as one job. */
static void end_job(struct store *store)
{
    if (store->exclusive)
        disconnect(store);
}

/* Merges the late records that the panels did not get before they stopped. */
static void merge_late_records(struct store *store)
{
    struct gateway *gateway = store->gateway;
    for (size_t i = 0; i < gateway->handle_count; i++)
        panel_handle_merge_late_records(gateway->handles[i]);
    record_store_end_merge(&gateway->record_store, NULL);
}

static micros deferred_due(const struct store *store)
{
    return store->records_saved_at + atomic_load(&store->gateway->record_store.save_interval);
}

/* Returns whether it has found deferred changes, and no others. */
static bool gather_records(struct store *store, enum scope scope, micros now)
{
    struct changed_records changes;
    bool are_due = scope == SCOPE_EVERYTHING || now >= deferred_due(store);
    bool are_deferred = false;
    if (scope != SCOPE_EVENTS &&
        record_store_take_changes(&store->gateway->record_store, are_due, &changes)) {
        are_deferred = !json_object_size(changes.prompt);
        unsaved_add(&store->unsaved, changes);
    }
    if (scope == SCOPE_EVERYTHING)
        unsaved_fold(&store->unsaved);
    return are_deferred;
}

/* New events are written at once. Deleting delivered ones is never urgent, so it waits for a turn
 * of the records. */
static bool needs_commit(const struct store *store, bool with_records)
{
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        if (saved_events_are_behind(&store->saved_events[i]) ||
            (with_records && saved_events_have_leftovers(&store->saved_events[i])))
            return true;
    return with_records && (unsaved_needs_commit(&store->unsaved) ||
                            saved_journal_needs_commit(&store->saved_journal, store->closing));
}

static int write_changes(struct store *store, bool with_records, micros now)
{
    if (!needs_commit(store, with_records))
        return SQLITE_OK;
    bool has_records = with_records && unsaved_needs_commit(&store->unsaved);
    struct commit commit = {0};
    if (has_records)
        commit.records = unsaved_begin(&store->unsaved);
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        commit.tables[i] = saved_events_begin(&store->saved_events[i]);
    if (with_records)
        commit.journal = saved_journal_begin(&store->saved_journal, store->closing);
    int result = database_commit(store->database, &commit);
    saved_journal_end(&store->saved_journal, &commit.journal, result == SQLITE_OK);
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        saved_events_end(&store->saved_events[i], &commit.tables[i], result == SQLITE_OK);
    if (has_records)
        unsaved_end(&store->unsaved, &commit.records, result == SQLITE_OK);
    if (!result && with_records)
        store->next_turn = now + RECORD_INTERVAL;
    if (!result && has_records)
        store->records_saved_at = now;
    return result;
}

static int commit_changes(struct store *store, enum scope scope, micros now)
{
    bool with_records = scope != SCOPE_EVENTS;
    bool is_routine = !store->failing && !store->closing;
    if (gather_records(store, scope, now) && is_routine)
        connect_exclusively(store);
    if (is_routine && !needs_commit(store, with_records))
        return SQLITE_OK;
    int result = store->database ? SQLITE_OK : open_database(store);
    if (result)
        return result;
    if (store->closing)
        merge_late_records(store);
    /* Opening the file may have loaded it, or replaced it with an empty one. */
    gather_records(store, scope, now);
    return write_changes(store, with_records, now);
}

/* Looking for work comes before the commit. So if it sees a reload, all entries from before that
 * reload are in the file when the scrub begins. Sets `*is_scrubbing` if work may be left. */
static int commit_and_scrub(struct store *store, enum scope scope, micros now, bool *is_scrubbing)
{
    struct journal_scrub *scrub = &store->scrub;
    *is_scrubbing = scope != SCOPE_EVENTS && journal_scrub_has_work(scrub, store->gateway);
    unsigned generation = scrub->generation;
    int result = commit_changes(store, scope, now);
    if (!result && *is_scrubbing && !store->database)
        result = open_database(store);
    micros end = clock_now() + SCRUB_TIME;
    while (!result && *is_scrubbing && scrub->generation == generation && clock_now() < end) {
        struct journal_scrub before = *scrub;
        result = journal_scrub_step(scrub, store->gateway, store->database);
        if (scrub->panel == before.panel && scrub->kind == before.kind &&
            scrub->after == before.after)
            break; /* a reload is in its way */
        *is_scrubbing = journal_scrub_has_work(scrub, store->gateway);
    }
    return result;
}

/* Returns when to save again, even if nothing else changes. */
static micros save(struct store *store, enum scope scope, micros now)
{
    store->waits_until = now + (store->closing ? SHORT_LOCK_WAIT : LOCK_WAIT);
    bool is_scrubbing;
    int result = commit_and_scrub(store, scope, now, &is_scrubbing);
    if (database_is_damage(result) && store->database)
        set_aside(store, result);
    end_job(store);
    if (result || store->failing)
        report(store, result);
    if (result)
        return now + RETRY_INTERVAL;
    if (scope == SCOPE_EVENTS)
        return store->next_turn;
    if (is_scrubbing)
        return now + RECORD_INTERVAL;
    micros due = saved_journal_due(&store->saved_journal, now);
    return record_store_has_deferred(&store->gateway->record_store) ? MIN(due, deferred_due(store))
                                                                    : due;
}

/* Saves, and tells those who wait for the disk how it went. Returns when to save again. */
static micros take_turn(struct store *store, micros now)
{
    struct record_store *record_store = &store->gateway->record_store;
    uint64_t ticket = atomic_load(&record_store->urgent);
    bool is_urgent = ticket != atomic_load(&record_store->urgent_done);
    bool holds_back = record_store_is_incomplete(record_store); /* it gives out no changes then */
    bool with_records = is_urgent || now >= store->next_turn;
    micros due = save(store, with_records ? SCOPE_RECORDS : SCOPE_EVENTS, now);
    if (is_urgent && !holds_back && !store->failing)
        atomic_store(&record_store->urgent_saved, ticket);
    atomic_store(&record_store->urgent_done, ticket);
    return due;
}

static void *run(void *context)
{
    struct store *store = context;
    struct wakeup *wakeup = &store->gateway->store_wakeup;
    bool is_signalled = false;
    for (micros due = 0; !worker_stopping(&store->worker);) {
        /* The wakeup is ignored while a save is already planned for it, or while the store waits to
         * retry. */
        bool listens = !is_signalled && !store->failing;
        struct pollfd fds[] = {{0}, {listens ? wakeup->fd : -1, POLLIN, 0}};
        worker_wait(&store->worker, fds, COUNT_OF(fds), due);
        micros now = clock_now();
        if (fds[1].revents) {
            is_signalled = true;
            due = MIN(due, now + EVENT_DELAY);
        }
        if (now >= due) {
            is_signalled = false;
            wakeup_clear(wakeup);
            due = take_turn(store, now);
        }
    }
    return NULL;
}

static bool lock_folder(struct store *store, const char *folder, struct error *error)
{
    if (!folder_create(folder, error))
        return false;
    store->folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->folder_fd < 0)
        return FAIL(error, ERROR_SYSTEM, "cannot open %s: %s; choose another state_dir", folder,
                    errno_text(errno));
    if (flock(store->folder_fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return FAIL(error, ERROR_BUSY,
                    "%s is in use by another gateway; give each its own state_dir", folder);
    return true;
}

static bool check_format(const struct store *store, struct error *error)
{
    int format = database_format(store->path);
    if (format > STORE_FORMAT)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "%s has format %d, which is newer than this hmtgw reads (%d); it is untouched; "
                    "run the newer version, or choose another state_dir",
                    store->path, format, STORE_FORMAT);
    return true;
}

static void free_store(struct store *store)
{
    close_database(store);
    if (store->folder_fd >= 0)
        close(store->folder_fd);
    unsaved_destroy(&store->unsaved);
    free(store->damaged_copy);
    free(store->path);
    free(store);
}

struct store *store_open(struct gateway *gateway, const char *folder, struct error *error)
{
    struct store *store = xalloc(sizeof *store);
    *store =
        (struct store){.gateway = gateway, .path = xformat("%s/hmtgw.db", folder), .folder_fd = -1};
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        store->saved_events[i].outbox = gateway_outbox(gateway, event_table_names[i]);
    unsaved_init(&store->unsaved);
    if (!lock_folder(store, folder, error) || !check_format(store, error)) {
        free_store(store);
        return NULL;
    }
    store->saved_journal.log = &gateway->journal;
    gateway->journal.archive = (struct journal_archive){journal_reader_read, store->path};
    store->waits_until = clock_now() + SHORT_LOCK_WAIT;
    report(store, open_database(store));
    end_job(store);
    return store;
}

void store_set_save_interval(struct store *store, micros interval)
{
    atomic_store(&store->gateway->record_store.save_interval, interval);
    wakeup_signal(&store->gateway->store_wakeup);
}

void store_start(struct store *store)
{
    atomic_store(&store->gateway->record_store.is_stored, true);
    worker_init(&store->worker, "store");
    worker_start(&store->worker, run, store);
}

void store_close(struct store *store)
{
    worker_stop(&store->worker);
    worker_destroy(&store->worker);
    store->closing = true;
    save(store, SCOPE_EVERYTHING, clock_now());
    if (store->failing)
        log_error("store",
                  "what has changed since %s could last be written is lost; the next start finds "
                  "the older values",
                  store->path);
    free_store(store);
}
