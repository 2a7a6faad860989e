/* The changes that have been taken from the record store, and are not yet in their rows.
 *
 * A prompt change goes to its row, and a deferred one to the change log. When the log is full, and
 * at a stop, it is *folded*: the newest text of each record in it goes to its row, and the log
 * starts anew. Only the store's thread. */
#pragma once

#include "gateway/state/record_store.h"
#include "store/database.h"

struct unsaved {
    json_t *rows;           /* for the next commit */
    json_t *entry;          /* what the next commit appends to the log */
    json_t *logged;         /* the newest text of each record that is in the log or the entry */
    struct change_log *log; /* NULL while it is empty */
    bool is_folding;        /* the next commit empties the file's log */
};

void unsaved_init(struct unsaved *unsaved);
void unsaved_destroy(struct unsaved *unsaved);
/* Takes the references. */
void unsaved_add(struct unsaved *unsaved, struct changed_records changes);
/* Has the next commit fold the log that an earlier run has left, which holds these changes. */
void unsaved_inherit_log(struct unsaved *unsaved, json_t *changes);
/* Has the next commit fold the log. */
void unsaved_fold(struct unsaved *unsaved);
bool unsaved_needs_commit(const struct unsaved *unsaved);
struct record_changes unsaved_begin(struct unsaved *unsaved);
/* Frees what the changes hold. */
void unsaved_end(struct unsaved *unsaved, struct record_changes *changes, bool is_committed);
