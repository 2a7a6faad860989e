#include "store/saved_journal.h"

#include "base/log.h"

#define UNCLEAN "the last run did not stop cleanly: the power failed, or it was killed or crashed"

int saved_journal_open(struct saved_journal *saved, sqlite3 *database)
{
    struct journal_state state;
    int result = journal_table_read_state(database, &state);
    if (result)
        return result;
    if (!saved->was_opened && state.is_running) {
        log_warning("gateway", UNCLEAN);
        journal_log_add(saved->log, NULL, "gateway",
                        json_pack("{ss ss}", "action", "unclean_end", "reason", UNCLEAN), false);
    }
    saved->was_opened = true;
    saved->state = state;
    journal_log_note_loaded(saved->log, state.newest_id);
    return SQLITE_OK;
}

static bool is_running(const struct saved_journal *saved, bool is_closing)
{
    return !is_closing && journal_log_limits(saved->log).days;
}

bool saved_journal_needs_commit(const struct saved_journal *saved, bool is_closing)
{
    return journal_log_has_unsaved(saved->log) ||
           saved->state.is_running != is_running(saved, is_closing) ||
           journal_table_needs_pruning(&saved->state, journal_log_limits(saved->log));
}

struct journal_changes saved_journal_begin(const struct saved_journal *saved, bool is_closing)
{
    struct journal_changes changes = {.is_due = saved_journal_needs_commit(saved, is_closing),
                                      .limits = journal_log_limits(saved->log),
                                      .state = saved->state};
    changes.state.is_running = is_running(saved, is_closing);
    /* The file may be a new one that replaces a damaged one, and its ids must go on from there. */
    changes.state.newest_id = journal_log_newest_id(saved->log);
    if (changes.is_due)
        journal_log_begin_save(saved->log, &changes.entries);
    return changes;
}

void saved_journal_end(struct saved_journal *saved, struct journal_changes *changes,
                       bool is_committed)
{
    if (changes->is_due && is_committed) {
        saved->state = changes->state;
        journal_log_note_saved(saved->log, changes->entries.count);
    }
    queue_free(&changes->entries);
}

micros saved_journal_due(const struct saved_journal *saved, micros now)
{
    bool is_behind = journal_table_needs_pruning(&saved->state, journal_log_limits(saved->log));
    return now + (is_behind ? SECONDS(1) : SECONDS(3600));
}
