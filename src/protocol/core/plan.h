/* A plan is a command turned into data: the steps on the line, and what they do to the panel.
 * Families build plans; the engine runs them without knowing what they mean. A plan owns its steps,
 * and belongs to one thread. */
#pragma once

#include "protocol/core/draw_op.h"
#include "protocol/core/param.h"
#include "protocol/core/place.h"

enum framing { FRAMING_BASIC, FRAMING_LENGTH, FRAMING_CRC, FRAMING_COUNT };
enum risk { RISK_NONE, RISK_SYSTEM, RISK_STORAGE, RISK_RAW, RISK_COUNT };

/* Both end with NULL. */
extern const char *const framing_names[FRAMING_COUNT + 1];
extern const char *const risk_names[RISK_COUNT + 1];

enum expected_answer {
    EXPECT_ACK, /* an ack, if the panel sends acks */
    EXPECT_NOTHING,
    EXPECT_REPLY,  /* a frame that starts with the step's prefix */
    EXPECT_STREAM, /* bytes outside any frame, until the step's check accepts them */
};

/* What a step's check concludes from a reply. */
enum verdict {
    VERDICT_DONE,
    VERDICT_WAIT, /* more of the stream is needed */
    VERDICT_POLL, /* the panel is still at work: ask again shortly */
    VERDICT_RESEND,
    VERDICT_REWIND, /* the step before did not take effect */
    VERDICT_FAIL,
};

enum { PREFIX_LIMIT = 8, ANY_SIZE = -1 };

struct step {
    struct buffer body; /* opcode and data, without framing */
    struct buffer goal; /* what `check` looks for */
    /* Optional. Checks the reply, which it gets without its prefix. Without a check, any reply will
     * do. */
    enum verdict (*check)(const struct step *step, const uint8_t *reply, size_t size);
    /* Optional. Completes the body from the replies collected so far, just before it is sent. */
    void (*prepare)(struct step *step, const struct buffer *replies);
    const char *failure; /* the error to report if `check` accepts no reply */
    enum expected_answer expect;
    int reply_size; /* after the prefix, or ANY_SIZE */
    uint8_t prefix[PREFIX_LIMIT];
    size_t prefix_size;
    unsigned timeout_ms; /* added to the panel's timeout */
    unsigned pause_ms;   /* before it is sent */
    unsigned poll_ms;    /* how long VERDICT_POLL may go on, beyond the timeout */
    /* The next two name an earlier step by its distance from this one. 0 means none. */
    size_t resends;  /* on VERDICT_REWIND, only that step is sent again */
    size_t rechecks; /* where to resume if the panel has reported a clobbered variable */
    size_t progress; /* bytes of the user's data that have arrived after this step */
    size_t collect;  /* bytes this reply adds to the result, padded with zeros; SIZE_MAX: all */
    bool unframed;
    bool repeatable;
    bool optional; /* silence is no failure */
    /* With `optional`: a probe follows at once. The panel answers in order, so the probe's reply
     * shows that this step will get none, without waiting for the timeout. */
    bool probed_at_once;
    bool only_unacked; /* skipped on a panel that sends acks */
};

/* What a plan does to the panel. The engine needs this to keep its shadow correct. */
struct effects {
    struct span reads;     /* the variables that it reads or saves */
    struct span changed;   /* the variables that get values which only the panel knows */
    bool by_touch;         /* the changes come from a simulated touch, and so raise events */
    struct span clobbered; /* the variables that it leaves junk in, even if it fails */
    struct place place;    /* the first of `count` values that it reads, or sets to `fill` */
    size_t count;
    struct encoded fill;
    bool shows_page;
    int page;
    bool restarts;
    unsigned baud; /* unless this is 0, the line changes to this rate and to `framing` */
    enum framing framing;
    const struct encoding *encoding;
    struct draw_op *draw_ops;
    size_t draw_op_count;
};

struct call;
struct dialect;

struct plan {
    const struct dialect *dialect;
    struct step *steps;
    size_t count;
    size_t total;        /* bytes of the user's data */
    bool repeatable;     /* what new steps start with */
    unsigned timeout_ms; /* what new steps start with */
    unsigned risks;      /* bits of enum risk: the classes that it needs */
    struct buffer abort; /* sent unframed if the plan fails midway */
    /* The members from here to `file` are for an upload that halts the panel's screen. This is the
     * first step that cannot be undone, or 0 in any other plan. */
    size_t first_lasting_step;
    size_t halting_step; /* halts the screen; the steps before it only ask questions */
    /* Optional. Whether the replies to those questions allow the upload to go on. */
    bool (*may_halt)(const struct call *call, const struct buffer *replies, struct error *error);
    int file; /* the id of the file that such a plan writes */
    struct effects effects;
};

void plan_free(struct plan *plan);
/* Adds a draw operation to the effects. The pointer is valid until the next one is added. */
PRINTF(3, 4)
struct draw_op *plan_add_draw_op(struct plan *plan, enum draw_op_kind kind, const char *name, ...);
void step_free(struct step *step);

/* Appends the bytes of a template: pairs of hex digits, `{name}` for an argument's bytes and
 * `{name#2}` for its count in so many bytes. */
void wire_expand(struct buffer *out, const char *wire, const struct args *args);
/* Adds a step with this body. The pointer is good until the next step is added. */
struct step *plan_add(struct plan *plan, const char *wire, const struct args *args);
/* The step expects a reply that starts with this template. */
void step_expect(struct step *step, const char *prefix, const struct args *args, int reply_size);
/* The step expects a reply that starts with the first `size` bytes of its own body. */
void step_expect_echo(struct step *step, size_t size, int reply_size);
/* Adds `data` without framing, in pieces that expect nothing. Returns the last. */
struct step *plan_add_stream(struct plan *plan, const struct buffer *data);

/* Steps that read or write any number of cells. */
void plan_add_read(struct plan *plan, const struct area *area, uint32_t address, size_t cells);
void plan_add_write(struct plan *plan, const struct area *area, uint32_t address,
                    const struct buffer *bytes);

/* A number inside a frame's body. */
struct frame_field {
    size_t offset, width;
};

/* How data that is too long for one frame is spread over several. */
struct split {
    size_t item_size;
    size_t limit;                /* items in a frame */
    size_t overlap;              /* items that the next frame repeats, to keep a line joined */
    struct frame_field position; /* grows by `advance` for each item sent before */
    uint64_t advance;
    struct frame_field count; /* the items in this frame */
};

/* Adds steps of `head` and a piece of `data`, cutting also where the framing demands it. */
void plan_add_split(struct plan *plan, const struct buffer *head, const struct buffer *data,
                    const struct split *split);
/* Adds steps of `head` that read `items` in all; each reply repeats `echo` bytes of its request. */
void plan_add_reads(struct plan *plan, const struct buffer *head, size_t items, size_t echo,
                    const struct split *split);

/* A check that accepts a reply which starts with the goal. Otherwise the step before is sent
 * again. */
enum verdict check_equal(const struct step *step, const uint8_t *reply, size_t size);
/* A check that waits until the stream holds the goal. */
enum verdict check_contains(const struct step *step, const uint8_t *reply, size_t size);
