/* The line: it sends requests, and knows which of them are still unanswered.
 *
 * Requests go out in rounds. A round is one sender's question, or its frames that each expect an
 * ack, or a heartbeat. If the answer is overdue, nothing is given up: probes follow, and the round
 * ends only when every request in it is answered or shown to be lost by the answer to a later one.
 * Nothing else is asked meanwhile. So a late reply is never taken for an upload, and an upload is
 * never taken for the reply to a request that is long lost. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/acks.h"
#include "engine/line/echoes.h"
#include "engine/line/transmitter.h"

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
    OUTCOME_AWAITED, /* the end of the round will tell */
};

/* The end of a round. The buffers are lent until the line is next used. */
struct answer {
    enum sender sender;
    enum outcome outcome;
    const struct buffer *reply;     /* after its prefix */
    bool acks_are_doubtful;         /* noise came with them, which can look like acks */
    const struct buffer *heartbeat; /* the reply to one, or NULL */
    bool is_incidental;             /* that heartbeat was sent only to end a batch */
    bool lost;                      /* some request was never answered */
    micros silence, silence_end;    /* the longest time in which nothing was heard */
};

enum line_event_kind {
    LINE_REPORT,
    LINE_ANSWER,
    LINE_MISS,  /* a probe has not been answered in time */
    LINE_NOISE, /* which may have been a report */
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

/* Whether no round is open. */
bool line_is_clear(const struct line *line);
/* Whose round is open, with every answer about on time so far; else SENDER_NONE. */
enum sender line_sender_on_time(const struct line *line);
/* Starts a round. The step must stay until the answer comes or line_disown() is called. */
enum outcome line_ask(struct line *line, enum sender sender, const struct step *step,
                      const char *label, bool secret);
/* Sends a frame of the writer's, also in its open round. OUTCOME_REFUSED if it cannot be framed. */
enum outcome line_write(struct line *line, const struct buffer *body, const char *label,
                        bool secret);
/* Whether the reply to this request must stay out of the trace. */
bool line_is_secret(const struct line *line, const struct step *request);
void line_send_unframed(struct line *line, const struct buffer *bytes, const char *label);
/* The sender no longer wants its answer. */
void line_disown(struct line *line, enum sender sender);

/* Whether the open round cannot end without a probe. */
bool line_wants_probe(struct line *line);
/* Sends the probe that is wanted, or else a heartbeat. */
void line_probe(struct line *line);
/* Whether a heartbeat is wanted now to learn about the panel's timing. */
bool line_wants_heartbeat(const struct line *line);
/* Sends the read that has to end a batch, if there is one. It may follow the batch at once, and
 * otherwise only if the transmitter `is_ready`. Returns whether it has sent. */
bool line_end_batch(struct line *line, bool is_ready);
/* Nothing is asked until a probe has been answered. */
void line_resynchronize(struct line *line);
/* The link has been opened. */
void line_open(struct line *line);
/* The link has closed. The round stays open, since the panel may still get what was sent. */
void line_close(struct line *line);

/* Whether writes may be sent while the panel may be executing others. If not, those of a batch must
 * all be sent at one moment. */
bool line_may_overlap(const struct line *line);
/* Whether a write with so many bytes of data may be added to the batch now. */
bool line_batch_has_room(const struct line *line, size_t data_size);

enum ack_mode line_ack_mode(const struct line *line);
unsigned line_acks_awaited(const struct line *line);
/* The frames that expect no answer, and that no answer to a later request has vouched for. */
unsigned line_unconfirmed(const struct line *line);
micros line_turnaround(const struct line *line);
micros line_heard_at(const struct line *line);

/* For the receiver. Those that are given an event return whether they have filled it in. */

/* The shape of the reply that the round's sender waits for. */
const struct step *line_question(const struct line *line);
/* The open request that the frame would answer, or NULL. */
const struct step *line_awaits(const struct line *line, const struct message *frame);
const char *line_label(const struct line *line, const struct step *request);
/* A reply that no open request explains: to a gateway that ran before, or against the order. */
bool line_is_stray_reply(const struct line *line, const struct message *frame);
/* Whether the awaited answer is bytes outside any frame. */
bool line_is_streaming(const struct line *line);
void line_note_heard(struct line *line);
void line_note_noise(struct line *line);
bool line_take_reply(struct line *line, const struct message *frame, struct line_event *event);
bool line_take_ack(struct line *line, bool accepted, struct line_event *event);
bool line_take_stream(struct line *line, const uint8_t *bytes, size_t size,
                      struct line_event *event);
bool line_expire(struct line *line, struct line_event *event);
