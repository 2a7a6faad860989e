#include "store/unsaved.h"

#include "gateway/state/record_set.h"

/* SQLite keeps a row in one page only up to about a quarter of the page's size. */
enum { SHORT_ROW = 900 };

void unsaved_init(struct unsaved *unsaved)
{
    *unsaved = (struct unsaved){json_object(), json_object(), json_object()};
}

void unsaved_destroy(struct unsaved *unsaved)
{
    json_decref(unsaved->rows);
    json_decref(unsaved->entry);
    json_decref(unsaved->logged);
    change_log_free(unsaved->log);
}

static void add_to_log(struct unsaved *unsaved, const char *owner, const char *key, json_t *text)
{
    record_set_put(unsaved->entry, owner, key, text);
    record_set_put(unsaved->logged, owner, key, text);
}

/* The log is read after the rows, so a record that is in it has to stay up to date there. */
static void add_changes(struct unsaved *unsaved, json_t *changes, bool go_to_rows)
{
    const char *owner;
    const char *key;
    json_t *section;
    json_t *text;
    json_object_foreach (changes, owner, section) {
        json_object_foreach (section, key, text) {
            if (go_to_rows)
                record_set_put(unsaved->rows, owner, key, text);
            if (!go_to_rows || record_set_get(unsaved->logged, owner, key))
                add_to_log(unsaved, owner, key, text);
        }
    }
}

static json_t *only_member(json_t *object)
{
    return json_object_size(object) == 1 ? json_object_iter_value(json_object_iter(object)) : NULL;
}

/* One short row costs no more than an entry, so that is no reason to start a log. */
static bool is_one_short_row(json_t *changes)
{
    const json_t *text = only_member(only_member(changes));
    return text && json_string_length(text) <= SHORT_ROW;
}

void unsaved_add(struct unsaved *unsaved, struct changed_records changes)
{
    bool spares_log = !json_object_size(unsaved->logged) && is_one_short_row(changes.deferred);
    add_changes(unsaved, changes.prompt, true);
    add_changes(unsaved, changes.deferred, spares_log || unsaved->is_folding);
    json_decref(changes.prompt);
    json_decref(changes.deferred);
}

void unsaved_inherit_log(struct unsaved *unsaved, json_t *changes)
{
    record_set_add(unsaved->rows, changes);
    unsaved->is_folding = true;
}

void unsaved_fold(struct unsaved *unsaved)
{
    unsaved->is_folding |= json_object_size(unsaved->logged) > 0;
    record_set_add(unsaved->rows, unsaved->logged);
    json_object_clear(unsaved->logged);
    json_object_clear(unsaved->entry);
    change_log_free(unsaved->log);
    unsaved->log = NULL;
}

bool unsaved_needs_commit(const struct unsaved *unsaved)
{
    return json_object_size(unsaved->rows) || json_object_size(unsaved->entry) ||
           unsaved->is_folding;
}

struct record_changes unsaved_begin(struct unsaved *unsaved)
{
    struct log_piece piece = {0};
    if (json_object_size(unsaved->entry)) {
        if (!unsaved->log)
            unsaved->log = change_log_new();
        if (!change_log_append(unsaved->log, unsaved->entry, &piece)) {
            buffer_free(&piece.bytes);
            unsaved_fold(unsaved);
        }
    }
    return (struct record_changes){unsaved->rows, piece, unsaved->is_folding};
}

void unsaved_end(struct unsaved *unsaved, struct record_changes *changes, bool is_committed)
{
    buffer_free(&changes->piece.bytes);
    if (is_committed) {
        json_object_clear(unsaved->rows);
        json_object_clear(unsaved->entry);
        unsaved->is_folding = false;
    } else {
        /* Each entry of the log builds on the one before, and the file lacks this one. So the log
         * cannot be continued. */
        unsaved_fold(unsaved);
    }
}
