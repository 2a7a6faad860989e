/* Reads cells from the panel, and brings the results into the shadow. A cell is read to confirm a
 * write that got no ack, to get its base (the other bits, when a write gives only some), or because
 * a read of it was planned.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/sync/writer.h"

struct reader;

/* What the reader must know of the queue of commands. */
struct read_limits {
    micros stamp;        /* writes with a later stamp cannot be sent yet */
    struct span ignored; /* the running command is changing these cells */
    bool is_awaited;     /* someone waits for writes to be confirmed */
    bool line_is_busy;   /* writes want the line, so replies are kept short */
};

/* A spare read is sent only if no other sender wants the line. */
enum urgency { URGENCY_NONE, URGENCY_SPARE, URGENCY_DUE };

struct reader *reader_new(const struct engine_context *context, struct line *line,
                          struct shadow *shadow, struct views *views);
void reader_free(struct reader *reader);

/* Is told each result after the shadow has taken it, apart from the `ignored` cells. */
typedef void read_observer(void *context, const struct read_result *result, struct span ignored);
void reader_set_observer(struct reader *reader, read_observer *observer, void *context);

enum urgency reader_urgency(struct reader *reader, const struct read_limits *limits);
void reader_send(struct reader *reader, const struct read_limits *limits, struct failure *failure);
void reader_take(struct reader *reader, const struct answer *answer, struct failure *failure);
/* Takes in what a command has read. */
void reader_take_read_result(struct reader *reader, struct span span, const struct buffer *bytes,
                             micros asked, struct failure *failure);

/* If the panel has a canary, a read result that a restart could explain is held back until the next
 * restart check. The engine then releases it into the shadow, or drops it. */
bool reader_holds_result(const struct reader *reader);
void reader_release_result(struct reader *reader, struct failure *failure);
void reader_drop_result(struct reader *reader);
