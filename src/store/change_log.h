/* The format of the change log, in which the store collects deferred changes.
 *
 * SQLite writes whole pages of 4 KiB. Twenty restless values that lie in twenty different rows
 * would cost twenty pages each time, and their graphs as many again. Appended to a log, they share
 * one.
 *
 *     | size | entry | size | entry | ... | 0 | left over from earlier use ...
 *
 * A size has 4 bytes, most significant first. An entry is a set of changed records as JSON, and all
 * entries together are one zlib stream, which is flushed after each. A record that is in the log
 * already is given as an edit of its last text: [bytes kept at the start, at the end, what lies
 * between them]. So after "[1,2,3]", the edit [6, 1, ",4"] stands for "[1,2,3,4]". */
#pragma once

#include "base/buffer.h"

#include <jansson.h>

enum { CHANGE_LOG_SIZE = 512 << 10 };

/* Bytes to be written into the log. */
struct log_piece {
    size_t offset;
    struct buffer bytes;
};

struct change_log;

/* An empty log. */
struct change_log *change_log_new(void);
/* NULL is allowed. */
void change_log_free(struct change_log *log);
/* Encodes the next entry, with the end mark behind it. False if the log is full, and then it is of
 * no further use. The caller frees the bytes in either case. */
bool change_log_append(struct change_log *log, json_t *changes, struct log_piece *piece);
/* Adds a log's entries to `changes`, oldest first. False if it is damaged. */
bool change_log_read(const struct buffer *bytes, json_t *changes);
