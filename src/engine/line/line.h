/* The line sends requests, and knows which of them are still unanswered. line.c has the reasons and
 * the state diagram.
 *
 * Requests go out in transactions, one at a time. A transaction is one sender's question (a request
 * that expects a reply), or its frames that each expect an ack, or a heartbeat. If the answer is
 * overdue, probes follow. The transaction ends when each request in it is answered, or is shown to
 * be lost by the answer to a later one. So a late reply is never taken for a report, and a report
 * is never taken for the reply to a request that was lost long ago.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/acks.h"
#include "engine/line/echoes.h"
#include "engine/line/transmitter.h"

/* The parts that can use the line. The answer to a transaction goes back to its sender. */
enum sender {
    SENDER_NONE,
    SENDER_PROBE,
    SENDER_CHECK,
    SENDER_BOOT,
    SENDER_DETECTION,
    SENDER_TOUCH,
    SENDER_READER,
    SENDER_JOBS,
    SENDER_WRITER,
    SENDER_COUNT,
};

enum outcome {
    OUTCOME_DONE,
    OUTCOME_UNCONFIRMED, /* it went out, and no ack will tell whether it arrived */
    OUTCOME_REFUSED,
    OUTCOME_UNANSWERED,
    OUTCOME_AWAITED, /* a transaction is open, and its answer will give the outcome */
};

/* How a transaction has ended. The buffers are lent until the line is next used. */
struct answer {
    enum sender sender;
    enum outcome outcome;
    const struct buffer *reply;     /* after its prefix */
    bool acks_are_doubtful;         /* noise came with them, which can look like acks */
    const struct buffer *heartbeat; /* the reply to a heartbeat in it, or NULL */
    bool is_incidental;             /* that heartbeat was sent only to end a batch */
    bool lost;                      /* some request was never answered */
    micros silence, silence_end;    /* the longest time in which nothing was heard */
    bool was_probed;                /* an answer was overdue */
    micros started_at;              /* when the first request left; 0 if none has been answered */
};

enum line_event_kind {
    LINE_REPORT,
    LINE_ANSWER,
    LINE_MISS,  /* a probe has not been answered in time */
    LINE_NOISE, /* bytes that are no message, but may be a damaged report */
};

struct line_event {
    enum line_event_kind kind;
    struct report report;
    struct answer answer;
};

struct line;

struct line *line_new(const struct engine_context *context, struct transmitter *transmitter,
                      struct echoes *echoes);
void line_free(struct line *line);

/* Whether no transaction is open. */
bool line_is_clear(const struct line *line);
/* Whether an answer should have come by now. */
bool line_is_overdue(const struct line *line);
/* The sender of the open transaction, if its answers are about on time so far. Otherwise
 * SENDER_NONE. */
enum sender line_sender_on_time(const struct line *line);
/* Sends a step. If the result is OUTCOME_AWAITED, a transaction has started, and the step must stay
 * valid until the answer comes or line_disown() is called. `label` names it in the trace. */
enum outcome line_ask(struct line *line, enum sender sender, const struct step *step,
                      const char *label, bool secret);
/* Sends a frame for the writer, and adds it to the writer's transaction if one is open. Returns
 * OUTCOME_REFUSED if the body cannot be framed. */
enum outcome line_write(struct line *line, const struct buffer *body, const char *label,
                        bool secret);
/* Whether the reply to this request must stay out of the trace. */
bool line_is_secret(const struct line *line, const struct step *request);
void line_send_unframed(struct line *line, const struct buffer *bytes, const char *label);
/* The sender no longer wants its answer. */
void line_disown(struct line *line, enum sender sender);

/* Whether the open transaction needs a probe now in order to end. */
bool line_wants_probe(struct line *line);
/* Sends the probe that is wanted, or else a heartbeat. */
void line_probe(struct line *line);
/* Whether a heartbeat is wanted now to learn about the panel's timing. */
bool line_wants_heartbeat(const struct line *line);
/* Sends the read that has to end a batch, if one is needed. It goes out in the same burst as the
 * batch, or else only if the transmitter `is_ready`. Returns whether it was sent. */
bool line_end_batch(struct line *line, bool is_ready);
/* Call this when answers may come that no request explains. No new transaction starts until a probe
 * has been answered. */
void line_resynchronize(struct line *line);
/* The link has been opened. */
void line_open(struct line *line);
/* The link has closed. The transaction stays open, since the panel may still get what was sent. */
void line_close(struct line *line);

/* Whether writes may be sent while the panel may be executing others. If not, those of a batch must
 * all be sent at one moment. */
bool line_may_overlap(const struct line *line);
/* Whether a write with so many bytes of data may be added to the batch now. */
bool line_batch_has_room(const struct line *line, size_t data_size);

enum ack_mode line_ack_mode(const struct line *line);
unsigned line_acks_awaited(const struct line *line);
/* How many frames have been sent that get no ack, and that no answer to a later request has covered
 * yet. */
unsigned line_unconfirmed(const struct line *line);
/* The panel's average delay in answering, without the time on the wire. */
micros line_turnaround(const struct line *line);
micros line_heard_at(const struct line *line);

/* The rest is for the receiver. A function that takes an event returns whether it has filled it
 * in. */

/* The shape of the reply that the transaction's sender waits for. */
const struct step *line_question(const struct line *line);
/* The open request that the frame would answer, or NULL. */
const struct step *line_awaits(const struct line *line, const struct message *frame);
const char *line_label(const struct line *line, const struct step *request);
/* Whether the frame is a reply that no open request explains. It may be meant for a gateway that
 * ran before this one, or for a request that was counted as lost. */
bool line_is_stray_reply(const struct line *line, const struct message *frame);
/* Whether the awaited answer is bytes outside any frame. */
bool line_is_streaming(const struct line *line);
void line_note_heard(struct line *line);
void line_note_noise(struct line *line);
bool line_take_reply(struct line *line, const struct message *frame, struct line_event *event);
bool line_take_ack(struct line *line, bool accepted, struct line_event *event);
bool line_take_stream(struct line *line, const uint8_t *bytes, size_t size,
                      struct line_event *event);
/* Handles the deadlines that have passed. */
bool line_expire(struct line *line, struct line_event *event);
