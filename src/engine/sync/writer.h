/* Turns the writes that wait in the shadow into frames, and confirms their cells when the acks
 * come.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/line/line.h"
#include "engine/shadow/views.h"

struct writer;

/* A write or a read that has failed for good. The caller has to give up its cells. */
struct failure {
    struct span span; /* empty if nothing has failed */
    enum error_code code;
    const char *message;
};

struct writer *writer_new(const struct engine_context *context, struct line *line,
                          const struct transmitter *transmitter, struct shadow *shadow,
                          struct views *views);
void writer_free(struct writer *writer);
/* While it hurries, changes to the favoured page let no other write come between. */
void writer_set_hurry(struct writer *writer, bool hurries);

/* These two measure the load. Call the first before a request is stored, and the second for each of
 * its values. `merged` means that the value replaces one that was never sent. */
void writer_note_request(struct writer *writer);
void writer_note_value(struct writer *writer, bool merged);
/* Whether writes have lately come faster than the line confirms them. */
bool writer_is_contended(const struct writer *writer);

/* `limit` is a stamp: only writes that have waited since then or longer may go. */
bool writer_has_work(struct writer *writer, micros limit);
/* Whether the next frame may be sent during the open transaction. */
bool writer_can_join_transaction(struct writer *writer, micros limit);
/* Sends one frame, or a whole batch where frames may not overlap with answers. */
void writer_send(struct writer *writer, micros limit, struct failure *failure);
void writer_take(struct writer *writer, const struct answer *answer, struct failure *failure);

/* For a panel that neither sends acks nor can be read. Only the reply to a heartbeat shows that it
 * has executed the earlier frames, and that its buffer has room again. */
bool writer_needs_heartbeat(const struct writer *writer, bool command_waits);
void writer_take_heartbeat(struct writer *writer, bool lost);
