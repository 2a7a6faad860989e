/* When the next frame may leave, so that no firmware is given more than it can take.
 *
 * By default frames go in batches (batching.h), and the line is silent while the panel works on
 * one. Frames may overlap with the panel's answers only once it has shown that it parses as it
 * receives (parser_trial.h). Then a window limits them if there are acks (window.h). Without acks
 * the batches go on, each ended by a read, but the next may begin before that is answered, for as
 * long as the panel keeps up.
 *
 * Here, a *write* is any frame that expects no reply. The line tells this part what it sends and
 * hears, and asks it what is allowed. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/transmitter.h"

struct pacing;

/* `read_size` is that of a heartbeat's frame. */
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
/* How long the panel may work on the writes of the open round. */
micros pacing_work_time(const struct pacing *pacing);
bool pacing_wants_heartbeat(const struct pacing *pacing);
/* A heartbeat is about to begin a round. Returns how many times it is to be sent. */
unsigned pacing_begin_heartbeat(struct pacing *pacing);

/* The transmitter has been given a frame. */
void pacing_note_frame(struct pacing *pacing);
/* That frame was a write. */
void pacing_note_write(struct pacing *pacing, bool has_acks);
/* An answer is now awaited that covers the writes so far. */
void pacing_note_awaited(struct pacing *pacing);
void pacing_note_heartbeat_reply(struct pacing *pacing, size_t body_size);
/* The round's last answer has come, `delay` later than the wire explains, while a read's usually
 * comes `usual` later. Returns whether that delay is the line's own, and not time spent on a batch.
 */
bool pacing_note_last_answer(struct pacing *pacing, micros delay, micros usual);
/* `silence` is the longest in the round. */
void pacing_end_transaction(struct pacing *pacing, bool lost, micros silence);
