/* A panel family is one constant table. Nothing above this layer knows a family by name. The
 * functions are pure: no I/O and no clock. Any thread may call them. */
#pragma once

#include "protocol/core/command.h"
#include "protocol/core/variants.h"

/* A family's protocol with the settings of one panel. It borrows what it points to. */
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
    /* For each variable, the length of the longest text that its field has shown. A shorter text is
     * padded to this length, to cover the old one. */
    uint8_t *drawn;
};

enum message_kind { MESSAGE_NOISE, MESSAGE_ACK, MESSAGE_NAK, MESSAGE_FRAME };

struct message {
    enum message_kind kind;
    const uint8_t *body; /* opcode and data of a frame, inside the bytes that were decoded */
    size_t size;
};

enum report_kind { REPORT_TOUCH, REPORT_KEY, REPORT_VALUE };

/* A report is a frame that the panel sends unasked. */
struct report {
    enum report_kind kind;
    bool pressed;
    int x, y;
    int key, page;        /* each -1 if there is none */
    bool page_is_assumed; /* the frame has no page, so this is the last one known */
    bool may_repeat;      /* the panel may send it again while the key is held */
    uint32_t address;
    const uint8_t *bytes; /* of a value; or what a key has sent, if that may be a text */
    size_t size;
    size_t surplus; /* further bytes that came behind these, but do not belong to the variable */
};

/* The register in which a panel keeps its last touch, marked as new until the host clears it. */
struct touch_register {
    uint32_t address;
    size_t cells;
    /* False if the register holds no touch. */
    bool (*parse)(const uint8_t *bytes, struct report *report);
    const char *clear; /* a frame's body, as a template */
};

struct family {
    const char *name;
    const char *other_names; /* that a configuration may use, separated by spaces; or NULL */
    unsigned framings;       /* bits of enum framing */
    /* The framings in which only the length tells where a frame ends: they have no tail and no
     * CRC. */
    unsigned unchecked_framings;
    uint16_t header; /* the bytes that usually start a frame, as a number */
    size_t header_size;
    /* If a panel can be set to any header, this is the second most common one. Otherwise it is
     * 0. */
    uint16_t other_header;
    size_t body_offset[FRAMING_COUNT]; /* where the body starts in a frame */
    const char *encoding;              /* the default */
    const char *const *encodings;      /* ended by NULL; NULL for all but UTF-16 */
    /* The byte that ends a text. A NUL is always written, once. Any other byte is written twice,
     * as far as there is room. */
    uint8_t text_end;
    int address_digits;
    const struct area *areas; /* in rising order, ended by one without a name */
    /* The commands. `tables` has the family's own lists of rows, each ended by a row without a
     * name. `shared` has single rows from common_commands.c. Both end with NULL. */
    const struct command *const *tables;
    const struct command *const *shared;
    const char *identify;              /* the command whose result describes the panel */
    const struct param *option_params; /* further keys of a panel's configuration */
    /* Optional, and ended by an empty one. The system addresses through which flash is written. */
    const struct span *flash_requests;
    struct span staging; /* the variables through which a file is uploaded, if any */
    /* Optional. The text in which a project's keypads collect what the operator types. */
    const uint32_t *keyboard_buffer;
    bool draws_variables;             /* the panel has none, so the gateway draws them as fields */
    const struct param *field_params; /* the keys of such a field */
    const struct touch_register *touch_register;
    const struct variants *variants; /* optional */
    bool reports_keys;
    bool repeats_keys; /* a key may be reported again and again while it is held */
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
    /* Optional. Whether the step writes to a register that restarts or resumes a halted screen. */
    bool (*ends_halt)(const struct dialect *dialect, const struct step *step);
    /* A read that changes nothing, here or on another family, and tells the page. */
    void (*heartbeat)(struct step *step);
    /* Optional. Another harmless read, whose reply cannot be taken for a heartbeat's. When several
     * heartbeats are unanswered, a reply could belong to any of them, but the reply to this read
     * shows that all of them are over. */
    void (*second_probe)(struct step *step);
    /* Only with reports_look_like_replies. If a report could be mistaken for the reply to `read`,
     * fills in a longer read and returns true. `skipped` is how many bytes of the longer reply come
     * before those that were asked for. */
    bool (*lengthen_read)(const struct step *read, struct step *longer, size_t *skipped);
    /* Only with reports_look_like_replies. Whether the frame has a shape that reports rarely
     * have. */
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

/* The row with this index among all of the family's rows, or NULL after the last. */
const struct command *family_command_at(const struct family *family, size_t index);
const struct command *family_command(const struct family *family, const char *name,
                                     struct error *error);
/* The risk classes that must be allowed for a write to these addresses, as bits of enum risk. */
unsigned family_write_risks(const struct family *family, struct span span);
bool family_has_encoding(const struct family *family, const struct encoding *encoding);
/* The page in a heartbeat's reply, or -1. */
int family_page_of(const struct family *family, const uint8_t *reply, size_t size);

/* Fails if the panel is a variant on which the command would do something other than its row
 * says. */
bool model_takes(const struct dialect *dialect, const struct call *call, struct error *error);
uint16_t dialect_header(const struct dialect *dialect);
/* Whether the bytes agree with the header, as far as both go. */
bool dialect_starts_frame(const struct dialect *dialect, const uint8_t *bytes, size_t size);
bool dialect_can_frame(const struct dialect *dialect, const struct buffer *body);
/* Sets the error for a body that cannot be framed, and returns false. */
bool unsendable(struct error *error);
bool step_matches(const struct step *step, const struct message *frame);
