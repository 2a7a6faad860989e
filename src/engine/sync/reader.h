/* Reads the cells that the shadow wants read, and takes in what any read has found. */
#pragma once

#include "engine/sync/writer.h"

struct reader;

/* What the reader must know of the queue of commands. */
struct read_limits {
    micros stamp;        /* writes since then cannot go yet */
    struct span ignored; /* the running command is changing these cells */
    bool is_awaited;     /* someone waits for writes to be confirmed */
    bool line_is_busy;   /* so replies are kept short */
};

enum urgency { URGENCY_NONE, URGENCY_SPARE, URGENCY_DUE };

struct reader *reader_new(const struct engine_context *context, struct line *line,
                          struct shadow *shadow, struct views *views);
void reader_free(struct reader *reader);

enum urgency reader_urgency(struct reader *reader, const struct read_limits *limits);
void reader_send(struct reader *reader, const struct read_limits *limits, struct failure *failure);
void reader_take(struct reader *reader, const struct answer *answer, struct failure *failure);
/* Takes in what a command has read. */
void reader_take_read_result(struct reader *reader, struct span span, const struct buffer *bytes,
                             micros asked, struct failure *failure);

/* With a canary, a finding that a restart could explain is held until that is ruled out. */
bool reader_holds_result(const struct reader *reader);
void reader_release_result(struct reader *reader, struct failure *failure);
void reader_drop_result(struct reader *reader);
