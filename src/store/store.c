#include "store/store.h"

#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "store/mirror.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

/* An event that the broker acknowledges within this time never touches the disk. */
#define EVENT_DELAY MILLISECONDS(25)
#define RECORD_INTERVAL SECONDS(1)
#define RETRY_INTERVAL SECONDS(2)

struct store {
    struct worker worker;
    struct gateway *gateway;
    _Atomic micros save_interval;
    char *path;
    int folder_fd; /* holds the lock */
    sqlite3 *database;
    bool exclusive; /* see database_open */
    bool started;   /* the panels are running */
    bool loaded;    /* the file has been read, which is done only once */
    bool failing;
    char *damaged_copy;
    json_t *unwritten;  /* changes that have left the ledger and are not committed yet */
    micros records_due; /* records are not written again before then */
    struct mirror mirrors[EVENT_TABLE_COUNT];
};

static void report(struct store *store, int result)
{
    if (result && !store->failing)
        log_error("store",
                  "cannot write %s: %s; the gateway goes on, but a restart now would lose what is "
                  "not saved; check the disk",
                  store->path, sqlite3_errstr(result));
    if (!result && store->failing)
        log_info("store", "saving works again");
    store->failing = result != SQLITE_OK;
    gateway_set_part(store->gateway, PART_STORE,
                     json_pack("{ss ss? so}", "status", result ? "failing" : "ok", "reason",
                               result ? sqlite3_errstr(result) : NULL, "damaged_copy",
                               json_text(store->damaged_copy)));
}

static void close_database(struct store *store)
{
    sqlite3_close(store->database);
    store->database = NULL;
}

/* SQLITE_ERROR counts too, because that is how a missing table is reported. */
static bool is_damage(int result)
{
    return result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR;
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
    json_decref(store->unwritten);
    store->unwritten = ledger_take_changes(&store->gateway->ledger, true);
}

/* If the file could only be opened after the panels had started, their records are newer than the
 * file's, and only its events are loaded. */
static int load(struct store *store)
{
    struct gateway *gateway = store->gateway;
    struct outbox *const outboxes[] = {&gateway->outbox, &gateway->history};
    int result = database_load(store->database, store->started ? NULL : &gateway->ledger, outboxes);
    store->loaded = true;
    if (!store->started) /* what came from the file need not be written back */
        json_decref(ledger_take_changes(&gateway->ledger, false));
    return result ? result : database_check(store->database);
}

static int open_database(struct store *store)
{
    int result = database_open(store->path, false, &store->database);
    store->exclusive = result && !is_damage(result);
    if (store->exclusive) {
        close_database(store);
        result = database_open(store->path, true, &store->database);
    }
    if (!result && !store->loaded)
        result = load(store);
    /* This comes after the load, so that a disk which cannot be written still gives its records. */
    if (!result)
        result = database_migrate(store->database);
    if (is_damage(result)) {
        set_aside(store, result);
        result = database_open(store->path, false, &store->database);
    }
    if (result)
        close_database(store);
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        mirror_forget(&store->mirrors[i]);
    return result;
}

static void gather_records(struct store *store)
{
    json_t *changes = ledger_take_changes(&store->gateway->ledger, false);
    if (changes && store->unwritten) {
        json_object_update_recursive(store->unwritten, changes);
        json_decref(changes);
    } else if (changes) {
        store->unwritten = changes;
    }
}

/* New events are written at once. Deleting delivered ones is never urgent, so it waits for a turn
 * of the records. */
static bool needs_commit(const struct store *store, bool with_records)
{
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        if (mirror_has_new_events(&store->mirrors[i]) ||
            (with_records && mirror_has_leftovers(&store->mirrors[i])))
            return true;
    return with_records && store->unwritten;
}

static int write_changes(struct store *store, bool with_records, micros now)
{
    if (!needs_commit(store, with_records))
        return SQLITE_OK;
    struct commit commit = {.records = with_records ? store->unwritten : NULL};
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        commit.tables[i] = mirror_begin(&store->mirrors[i]);
    int result = database_commit(store->database, &commit);
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        mirror_end(&store->mirrors[i], &commit.tables[i], result == SQLITE_OK);
    if (result)
        return result;
    if (with_records) {
        store->records_due = now + RECORD_INTERVAL;
        json_decref(store->unwritten);
        store->unwritten = NULL;
    }
    return SQLITE_OK;
}

/* Returns when to save again, even if nothing else changes. */
static micros save(struct store *store, bool with_records, micros now)
{
    if (with_records)
        gather_records(store);
    int result = store->database ? SQLITE_OK : open_database(store);
    if (!result)
        result = write_changes(store, with_records, now);
    if (is_damage(result) && store->database)
        set_aside(store, result);
    /* The disk has room again, so the next save opens the file in a way that lets backups in. */
    if (!result && store->failing && store->exclusive)
        close_database(store);
    if (result || store->failing)
        report(store, result);
    if (result)
        return now + RETRY_INTERVAL;
    return with_records ? NEVER : store->records_due;
}

static void *run(void *context)
{
    struct store *store = context;
    struct bell *bell = &store->gateway->store_bell;
    struct ledger *ledger = &store->gateway->ledger;
    bool rung = false;
    for (micros due = 0; !worker_stopping(&store->worker);) {
        /* The bell is of no interest while a save is planned for it, or a retry is. */
        bool listens = !rung && !store->failing;
        struct pollfd fds[] = {{0}, {listens ? bell->fd : -1, POLLIN, 0}};
        worker_wait(&store->worker, fds, COUNT_OF(fds), due);
        micros now = clock_now();
        if (fds[1].revents) {
            rung = true;
            due = MIN(due, now + EVENT_DELAY);
        }
        if (now >= due) {
            rung = false;
            bell_silence(bell);
            unsigned urgent = atomic_load(&ledger->urgent);
            bool is_urgent = urgent != atomic_load(&ledger->urgent_done);
            due = save(store, is_urgent || now >= store->records_due, now);
            atomic_store(&ledger->urgent_done, urgent);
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
    json_decref(store->unwritten);
    free(store->damaged_copy);
    free(store->path);
    free(store);
}

struct store *store_open(struct gateway *gateway, const char *folder, struct error *error)
{
    struct store *store = xalloc(sizeof *store);
    *store = (struct store){
        .gateway = gateway,
        .path = xformat("%s/hmtgw.db", folder),
        .folder_fd = -1,
        .mirrors = {[TABLE_EVENTS] = {&gateway->outbox}, [TABLE_HISTORY] = {&gateway->history}}};
    if (!lock_folder(store, folder, error) || !check_format(store, error)) {
        free_store(store);
        return NULL;
    }
    report(store, open_database(store));
    return store;
}

void store_set_save_interval(struct store *store, micros interval)
{
    atomic_store(&store->save_interval, interval);
    bell_ring(&store->gateway->store_bell);
}

void store_start(struct store *store)
{
    store->started = true;
    atomic_store(&store->gateway->ledger.is_stored, true);
    worker_init(&store->worker, "store");
    worker_start(&store->worker, run, store);
}

void store_close(struct store *store)
{
    worker_stop(&store->worker);
    worker_destroy(&store->worker);
    save(store, true, clock_now());
    free_store(store);
}
