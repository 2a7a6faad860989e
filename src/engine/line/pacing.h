/* When the next frame may leave, so that no firmware is given more than it can take.
 *
 * By default frames go in batches (batching.h), and the line is silent while the panel works on
 * one. Frames may overlap with the panel's answers only once it has shown that it parses as it
 * receives (parser_trial.h). Then a window limits them if there are acks (window.h). Without acks
 * the batches go on, each ended by a read, but the next may begin before that is answered, for as
 * long as the panel keeps up.
 *
 * Here, a *write* is any frame that expects no reply. The line tells this part what it sends and
 * hears, and asks it what is allowed.
 *
 * Owned by the line, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/transmitter.h"

struct pacing;

/* `read_size` is the size of a heartbeat's frame. */
struct pacing *pacing_new(const struct engine_context *context, struct transmitter *transmitter,
                          size_t read_size);
void pacing_free(struct pacing *pacing);
/* The link has just been opened. */
void pacing_restart(struct pacing *pacing);

/* Whether frames may be sent while the panel may be executing others. */
bool pacing_may_overlap(const struct pacing *pacing, bool has_acks);
/* Whether a frame that is sent now leaves together with the one before, without a gap. */
bool pacing_is_same_burst(const struct pacing *pacing);
/* Whether the batch has room for a write of so many bytes. An empty one always has. */
bool pacing_has_room(const struct pacing *pacing, bool has_acks, size_t size);
/* Without acks: whether the writes since the last read need one behind them now. */
bool pacing_needs_read(const struct pacing *pacing);
/* How long the panel may work on the writes of the open transaction. */
micros pacing_work_time(const struct pacing *pacing);
bool pacing_wants_heartbeat(const struct pacing *pacing);
/* A heartbeat is about to begin a transaction. Returns how many times it is to be sent. */
unsigned pacing_begin_heartbeat(struct pacing *pacing);

/* The transmitter has been given a frame. */
void pacing_note_frame(struct pacing *pacing);
/* The frame that was last noted is a write. */
void pacing_note_write(struct pacing *pacing, bool has_acks);
/* An answer is now awaited that covers the writes so far. */
void pacing_note_awaited(struct pacing *pacing);
void pacing_note_heartbeat_reply(struct pacing *pacing, size_t body_size);
/* The transaction's last answer has come, `delay` later than the wire alone explains. `usual` is
 * the normal delay of a read. Returns whether `delay` is a sample of the round-trip time, which it
 * is not if it includes the work on a batch or a parser trial. */
bool pacing_note_last_answer(struct pacing *pacing, micros delay, micros usual);
/* `silence` is the longest time in the transaction in which nothing was heard. */
void pacing_end_transaction(struct pacing *pacing, bool lost, micros silence);
