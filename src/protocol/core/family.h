/* A panel family is one constant table. Nothing above this layer knows a family by name.
 * The functions are pure: no I/O and no clock. */
#pragma once

#include "protocol/core/command.h"
#include "protocol/core/variants.h"

/* One panel's variant of its family's protocol. */
struct dialect {
    const struct family *family;
    enum framing framing;
    uint16_t header; /* 0 for the family's usual one */
    unsigned baud;
    const struct encoding *encoding;
    const struct args *options; /* the family's option_params */
    const struct variable *variables;
    size_t variable_count;
    const json_t *layout; /* of its project, or NULL */
    /* The rest is state, which only the engine's own copy has. */
    const struct variant *model; /* NULL for the family's own */
    int page;                    /* -1 if unknown */
    uint8_t *drawn;              /* for each variable, the longest text its field shows */
};

enum message_kind { MESSAGE_NOISE, MESSAGE_ACK, MESSAGE_NAK, MESSAGE_FRAME };

struct message {
    enum message_kind kind;
    const uint8_t *body; /* opcode and data of a frame, inside the bytes that were decoded */
    size_t size;
};

enum report_kind { REPORT_TOUCH, REPORT_KEY, REPORT_VALUE };

/* What a panel says unasked. */
struct report {
    enum report_kind kind;
    bool pressed;
    int x, y;
    int key, page;        /* each -1 if there is none */
    bool page_is_assumed; /* the panel has not said it */
    bool may_repeat;      /* while the key is held */
    uint32_t address;
    const uint8_t *bytes; /* of a value; or what a key has sent, if that may be a text */
    size_t size;
};

/* Where a panel keeps its last touch until the mark is cleared. */
struct touch_register {
    uint32_t address;
    size_t cells;
    /* False if the register holds no touch. */
    bool (*parse)(const uint8_t *bytes, struct report *report);
    const char *clear; /* a frame's body, as a template */
};

struct family {
    const char *name;
    unsigned framings; /* bits of enum framing */
    /* Those of them in which nothing but its length tells where a frame ends. */
    unsigned unchecked_framings;
    uint16_t header; /* the bytes that usually start a frame, as a number */
    size_t header_size;
    /* Where a panel may be set to any header, the second most common one. Else 0. */
    uint16_t other_header;
    size_t body_offset[FRAMING_COUNT]; /* where the body starts in a frame */
    const char *encoding;              /* the default */
    const char *const *encodings;      /* ended by NULL; NULL for all but UTF-16 */
    /* The byte that ends a text. A NUL is always written, once. Any other byte is written twice,
     * as far as there is room. */
    uint8_t text_end;
    int address_digits;
    const struct area *areas; /* in rising order, ended by one without a name */
    /* Lists of rows, each ended by a row without a name, and single shared rows. Both end in
     * NULL. */
    const struct command *const *tables;
    const struct command *const *shared;
    const char *identify;              /* the command whose result describes the panel */
    const struct param *option_params; /* further keys of a panel's configuration */
    /* Optional, and ended by an empty one. The system addresses through which flash is written. */
    const struct span *flash_requests;
    bool draws_variables;             /* the panel has none, so the gateway draws them as fields */
    const struct param *field_params; /* the keys of such a field */
    const struct touch_register *touch_register;
    const struct variants *variants; /* optional */
    bool reports_keys;
    bool acks;
    bool acks_replies; /* an ack may come with a reply */
    bool reports_look_like_replies;
    size_t longest_write;   /* a frame of 16-bit values that every panel must have room for */
    unsigned buffer_frames; /* how many frames the panel can queue; 0 if it keeps up */

    /* Appends the frame. False if this framing cannot carry the body. */
    bool (*frame)(const struct dialect *dialect, const struct buffer *body, struct buffer *out);
    /* Takes one message off the front and returns its size, or 0 if more bytes are needed.
     * `awaited` may be NULL. */
    size_t (*decode)(const struct dialect *dialect, const struct step *awaited,
                     const uint8_t *bytes, size_t size, struct message *message);
    /* Optional. Whether the bytes, from a header on, are a write that only a host would send. */
    bool (*is_request)(const uint8_t *bytes, size_t size);
    bool (*report)(const struct dialect *dialect, const struct message *frame,
                   struct report *report);
    /* The body that writes whole cells; empty if there is nothing to send. */
    void (*write)(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                  size_t size, struct buffer *body);
    void (*read)(uint32_t address, size_t cells, struct step *step);
    /* Optional. Adds the panel's own instruction for plan->effects.fill, if it has one. */
    bool (*fill)(struct plan *plan);
    /* A read that changes nothing, here or on another family, and tells the page. */
    void (*heartbeat)(struct step *step);
    /* Optional. Another harmless read, whose reply cannot be taken for a heartbeat's. */
    void (*second_probe)(struct step *step);
    /* With reports_look_like_replies. If an upload could pass for the reply to `read`, fills in a
     * longer read, and how many bytes of its reply come before those that were asked for. */
    bool (*lengthen_read)(const struct step *read, struct step *longer, size_t *skipped);
    /* With reports_look_like_replies: whether the frame has a shape that uploads rarely have. */
    bool (*looks_like_reply)(const struct dialect *dialect, const struct message *frame);
    /* Optional, for a heartbeat's reply that does not start with the page in two bytes. */
    int (*page_of)(const uint8_t *reply, size_t size);
    enum verdict (*check_page)(const struct step *step, const uint8_t *reply, size_t size);
    /* Optional. Why the panel that sent this heartbeat reply cannot be driven, or NULL. */
    const char *(*objection)(const uint8_t *reply, size_t size);
    /* With draws_variables: whether the variable's field can be drawn. */
    bool (*check_field)(const struct dialect *dialect, const struct variable *variable,
                        struct error *error);
};

/* The list in families.c, ended by NULL. */
extern const struct family *const families[];

const struct family *family_find(const char *name);
/* Finds the family, framing and header in which `bytes` hold a frame. */
bool family_recognise(const uint8_t *bytes, size_t size, struct dialect *dialect);

/* Counts through all of a family's rows; NULL after the last. */
const struct command *family_command_at(const struct family *family, size_t index);
const struct command *family_command(const struct family *family, const char *name,
                                     struct error *error);
/* The classes that a write to these addresses needs, as bits of enum risk. */
unsigned family_write_risks(const struct family *family, struct span span);
bool family_has_encoding(const struct family *family, const struct encoding *encoding);
/* The page in a heartbeat's reply, or -1. */
int family_page_of(const struct family *family, const uint8_t *reply, size_t size);

/* Whether the command does on the panel's model what its row says. */
bool model_takes(const struct dialect *dialect, const struct call *call, struct error *error);
uint16_t dialect_header(const struct dialect *dialect);
/* Whether the bytes agree with the header, as far as both go. */
bool dialect_starts_frame(const struct dialect *dialect, const uint8_t *bytes, size_t size);
bool dialect_can_frame(const struct dialect *dialect, const struct buffer *body);
/* Explains why a body cannot be framed. Always false. */
bool unsendable(struct error *error);
bool step_matches(const struct step *step, const struct message *frame);
