/* What the shadow knows of one cell: whose value it holds, and how far a write to it has got.
 * Only these functions change a cell. docs/architecture.md has the states as tables. */
#pragma once

#include "engine/shadow/cell.h"
#include "engine/shadow/held.h"

enum { CELL_SIZE_LIMIT = 128 };

/* Who gave the value that is kept for a restart. */
enum origin {
    ORIGIN_NONE,
    ORIGIN_CLIENT,
    ORIGIN_OPERATOR, /* the panel uploaded it */
    ORIGIN_OBSERVED, /* a read found that the panel had changed it */
};

/* Why a cell has to be read. A later reason replaces an earlier one, never the reverse. */
enum reading {
    READING_NONE,
    READING_SPARE,      /* to see whether a client's value has stayed, when the line is idle */
    READING_QUIET,      /* a change is an event only if the cell is polled */
    READING_NEWS,       /* a change is an event */
    READING_OWN_CHANGE, /* a client's command has changed it */
};

/* Which sets a cell is in follows from its state. */
enum cell_set {
    CELLS_READY, /* a write can be sent */
    /* Each of those is also in one of the next three. */
    CELLS_SHOWN_CHANGE, /* it changes what the page shown has */
    CELLS_CHANGE,
    CELLS_REPEAT,    /* the panel holds that value already */
    CELLS_NEED_BASE, /* a write of some bits waits for the others to be read */
    CELLS_IN_FLIGHT, /* sent, and not confirmed */
    CELLS_HELD,      /* a write waits for a command */
    CELLS_TO_READ,
    CELLS_TO_READ_SPARE,
    CELLS_KEPT,
    CELLS_WATCHED, /* kept, and read again from time to time */
    CELLS_IN_USE,
    CELLS_NEWS, /* a read has just found a change that is an event */
    CELLS_UNSAVED,
};

/* For cell_table_new(). */
extern const size_t cell_state_size, cell_state_copies;

/* What a variable that lies over the cell says about it. */
struct cell_traits {
    bool polled;
    bool has_target;         /* so a change that a poll finds is an input */
    bool secret;             /* never saved */
    bool joined;             /* the next cell is part of the same variable */
    uint64_t restored_bits;  /* its bits, if it is restored */
    uint64_t transient_bits; /* its bits, if it is not */
    uint64_t field_bits;     /* of a variable that is only a bit or a byte of the cell */
    uint64_t momentary_bits; /* are never kept, and are 0 in every write that the shadow sends */
};

void cell_declare(struct cell *cell, const struct cell_traits *traits);
/* From now on the cell is part of a published state. */
void cell_use(struct cell *cell);
void cell_set_type(struct cell *cell, enum value_type type);
/* Whether a display of the page shown has it. */
void cell_set_shown(struct cell *cell, bool shown);
void cell_dispose(struct cell *cell);

bool cell_is_in(const struct cell *cell, enum cell_set set);
/* The type last used for a value that starts here. False if there is none. */
bool cell_type(const struct cell *cell, enum value_type *type);
bool cell_is_joined(const struct cell *cell);
/* Whether a variable is only a bit or a byte of it. */
bool cell_has_fields(const struct cell *cell);
/* The addresses of the whole value that the cell is part of. */
struct span cell_value_span(const struct cell *cell);
uint64_t cell_momentary_bits(const struct cell *cell);
/* What the panel is known to hold, or NULL. */
const uint8_t *cell_known(const struct cell *cell);
/* Copies what the panel will hold once every write is done. False if that is unknown. */
bool cell_newest(const struct cell *cell, uint8_t *bytes);
/* The stamps of the oldest write that is not yet sent, and not yet confirmed; NEVER if none. */
micros cell_queued_since(const struct cell *cell);
micros cell_pending_since(const struct cell *cell);

/* The life of a write. */

void cell_write(struct cell *cell, const struct cell_write *write);
/* The write waits until cell_release() is told that the command with this stamp has ended. */
void cell_hold(struct cell *cell, const struct cell_write *write, micros command);
void cell_release(struct cell *cell, micros command);
/* Copies the bytes that a frame would carry. */
void cell_outgoing(const struct cell *cell, uint8_t *bytes);
/* `last_read` is the stamp of the latest read, which may still be under way. */
void cell_send(struct cell *cell, micros stamp, micros last_read);
/* A command that started at `started` has sent this write itself. */
void cell_note_command_write(struct cell *cell, const struct cell_write *write, micros started);
/* The bytes that were last sent. */
const uint8_t *cell_sent(const struct cell *cell);
/* False if an entry has crossed the write, so that only reading back can confirm it. */
bool cell_acknowledge(struct cell *cell);
/* The write is sent again or, if acks keep failing, read back. */
void cell_miss_ack(struct cell *cell);
void cell_resend(struct cell *cell);
/* Counts a refusal of a frame that held this value alone. False if that is one too many. */
bool cell_count_refusal(struct cell *cell);
/* Whether the value gets a frame of its own, so that its neighbours do not fail with it. */
bool cell_goes_alone(const struct cell *cell);
void cell_send_alone(struct cell *cell);
/* Drops the write that is in flight, or else the one that waits for its base. */
void cell_give_up(struct cell *cell);

/* What the panel says. */

/* One cell of an upload. */
struct cell_entry {
    const uint8_t *bytes;
    bool joined;
    bool is_setpoint; /* so the panel need not show first that it keeps the value */
    micros stamp;
};

/* Whether the panel has kept the value that starts here. Then this is no place for key codes. */
bool cell_holds_setpoint(const struct cell *cell);
/* Returns the bits that the operator has given. */
uint64_t cell_enter(struct cell *cell, const struct cell_entry *input);
void cell_plan_read(struct cell *cell, enum reading reading);
void cell_cancel_read(struct cell *cell);
/* Plans a read of a watched cell if one is due; `all_inputs` includes those long at rest. */
void cell_plan_recheck(struct cell *cell, micros now, bool all_inputs);
void cell_clear_news(struct cell *cell);
/* The gateway has changed the cell behind the shadow's back. */
void cell_lose_track(struct cell *cell);
/* It has cleared these momentary bits, from `started` on. False if the shadow cannot use that. */
bool cell_note_cleared(struct cell *cell, uint64_t bits, micros started);

struct observation {
    const uint8_t *found;
    const uint8_t *sent_before; /* what had been sent when the read was, or NULL */
    bool value_is_as_sent;      /* by value_may_be_as_sent() */
    bool value_is_overtaken;    /* a part of it was sent or entered after the read */
    micros asked, now;
};

enum finding {
    FINDING_NONE,
    FINDING_CONFIRMED, /* the oldest unconfirmed write has arrived */
    FINDING_RESEND,
    FINDING_NOT_KEPT, /* the panel has failed too often to hold the write */
};

/* Whether the writes in flight explain what was found of the value that starts here, up to the
 * address `end`. */
bool value_may_be_as_sent(const struct cell *cell, const uint8_t *found, uint32_t end);
bool value_is_touched_since(const struct cell *cell, micros stamp);
enum finding cell_observe(struct cell *cell, const struct observation *observation);
/* Whether a restart that nobody has noticed yet could explain what was found. */
bool cell_is_contradicted(const struct cell *cell, const uint8_t *found);

/* Restarts. */

/* What a kept value says about a restart, by what is found in its place. */
struct evidence {
    bool given; /* by a client or the operator, and no switch, which is off as often as on */
    bool changed, client_bits_changed;
    bool reset;           /* what was found is blank, or what the cell held when first read */
    bool initial_unknown; /* it was never read before it was changed */
    bool stale;           /* the panel may have held a newer value than the one that is kept */
};

/* Whether the value was at rest on the panel before the silence ended. */
bool cell_is_evidence(const struct cell *cell, micros silence_end);
struct evidence cell_evidence(const struct cell *cell, const uint8_t *found);
/* The panel may have lost the cell. A client's bits are written again, with `stamp`; a value from
 * the panel only if the loss is `proven`. */
void cell_put_back(struct cell *cell, bool proven, micros stamp);

/* The time in which a panel may load its initial values. boot.c explains it. */
struct boot_watch {
    bool is_open;
    micros since;      /* a stamp from before the restore */
    bool covers_all;   /* also the kept values that this engine has not written since */
    bool is_inherited; /* an earlier engine has restored the panel, and could not check that */
};

/* A read of one value, from its start up to the address `end`. */
struct boot_read_result {
    const uint8_t *found;
    uint32_t end;
    micros asked, now;
    struct boot_watch watch;
};

/* Whether a boot explains a change of the value that starts here. Then it is put back or read
 * anew, and the read must not be observed. */
bool value_attribute_to_boot(struct cell *cell, const struct boot_read_result *read_result);
void cell_expect_boot(struct cell *cell);
/* A boot can still explain what the read finds that is planned now, but no later one. */
void cell_end_boot(struct cell *cell);

/* The panel has wiped what it drew of the cell. */
void cell_redraw(struct cell *cell, micros stamp);
/* These bits are no longer kept. With `also_writes`, those that wait are dropped too. */
void cell_forget(struct cell *cell, uint64_t bits, bool also_writes);

/* Saving. saving.c explains what the mark "restless" is for. */

/* What has happened to a cell since it was last saved. */
struct cell_changes {
    uint64_t bits;     /* of the variables that a client or a read has given another value */
    bool is_urgent;    /* as an operator's input is, however restless the value may be */
    bool only_repeats; /* clients have written what it held already, and nothing else */
};

struct cell_changes cell_changes(const struct cell *cell);
bool cell_is_restless(const struct cell *cell);
/* Has the cell saved once more. If that `is_urgent`, it loses its mark. */
void cell_save_again(struct cell *cell, bool is_urgent);
/* Sets or clears the mark, and says whether the next save may be deferred. */
void cell_plan_save(struct cell *cell, bool restless, bool can_wait);
/* The bits of clients' unconfirmed writes that no record holds, so that they end with the engine.
 */
uint64_t cell_unsavable_writes(const struct cell *cell);
/* Whether the record that holds this cell must not be deferred. */
bool cell_needs_prompt_save(const struct cell *cell);

/* What is kept of a cell across restarts of the gateway. */
struct kept_cell {
    uint8_t bytes[CELL_SIZE_LIMIT];
    enum origin origin;
    uint64_t client_bits;
    uint64_t steady_bits;   /* if not all of it is steady */
    uint32_t first_content; /* a fingerprint of what it held when first read, or 0 */
    bool steady, joined;
    bool pending;       /* the panel may not have the client's bits yet */
    bool pending_whole; /* nor the others */
    bool raw;           /* a client gave a variable's value by its address */
    bool stale;         /* newer values may not have been saved */
};

/* False if nothing is kept. The cell counts as saved afterwards. */
bool cell_save(struct cell *cell, struct kept_cell *kept);
/* These bits have been given or forgotten since the engine started, so no record may replace them.
 */
void cell_note_newer(struct cell *cell, uint64_t bits);
bool cell_is_wholly_newer(const struct cell *cell);
/* Takes over the bits that are not newer. */
void cell_load(struct cell *cell, const struct kept_cell *kept, micros stamp);
