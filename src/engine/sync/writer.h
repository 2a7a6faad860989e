/* Turns the writes that wait in the shadow into frames, and acks into known cells. */
#pragma once

#include "engine/line/line.h"
#include "engine/shadow/views.h"

struct writer;

/* A write that has failed for good. Its cells are still in flight. */
struct failure {
    struct span span; /* empty if nothing has failed */
    enum error_code code;
    const char *message;
};

struct writer *writer_new(const struct engine_context *context, struct line *line,
                          const struct transmitter *transmitter, struct shadow *shadow,
                          struct views *views);
void writer_free(struct writer *writer);

/* A client's request is about to be stored; and for each of its values, whether it replaces one
 * that was never sent. */
void writer_note_request(struct writer *writer);
void writer_note_value(struct writer *writer, bool merged);
/* Whether writes have lately come faster than the line confirms them. */
bool writer_is_contended(const struct writer *writer);

/* `limit` is a stamp: only writes that have waited since then or longer may go. */
bool writer_has_work(struct writer *writer, micros limit);
/* Whether the open round leaves room for the next frame. */
bool writer_can_join_transaction(struct writer *writer, micros limit);
/* Sends one frame, or a whole batch where frames may not overlap with answers. */
void writer_send(struct writer *writer, micros limit, struct failure *failure);
void writer_take(struct writer *writer, const struct answer *answer, struct failure *failure);

/* A panel that neither acks nor can be read shows only by a heartbeat that it has worked off the
 * frames before. */
bool writer_needs_heartbeat(const struct writer *writer, bool command_waits);
void writer_take_heartbeat(struct writer *writer, bool lost);
