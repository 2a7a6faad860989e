/* What the shadow knows of one cell. Only these functions change a cell, and only the panel's
 * thread may call them. A *value* is a run of joined cells, such as a float or a text. A *stamp* is
 * a time that has been made unique, so that it puts writes, reads and commands in sequence.
 *
 * A cell has two states, which change separately. The first, `enum origin`, says whose value it
 * holds. That decides what the panel gets back after a restart.
 *
 *                    +------+  a read finds a change that is an event
 *                    | none | ---------------------------------------+
 *                    +------+ <----------------------------------+   |
 *                                the value is blank, not polled  |   v
 *     a client      +--------+      a read finds a change     +----------+
 *     writes -----> | client | -----------------------------> | observed |
 *                   +--------+                                +----------+
 *     the panel    +----------+     a read finds a change        ^
 *     reports ---> | operator | ---------------------------------+
 *                  +----------+
 *
 * The two arrows from the left apply in every state. In a word of bits, a mask says which bits are
 * a client's.
 *
 * A value from the panel (operator or observed) is restored only once it is *steady*. Otherwise a
 * restore would repeat a key code that the panel's program has consumed. The value is steady when a
 * read at least 0.4 s later finds it unchanged, or at once if it replaces a steady or polled value
 * other than 0.
 *
 * The second state says how far a write has got. A cell can have one write in flight and a newer
 * one queued. A write starts as held if a waiting command must not see it. Otherwise it starts as
 * ready if it gives the whole cell, and as needs base if it gives only some bits.
 *
 *     held ---> needs base
 *       |           | a read gives the other bits
 *       |           v       a frame is sent          an ack or a read-back
 *       +-------> ready -------------------> sent -------------------------> done
 *     the command  ^ ^                       |  |                             ^
 *     has ended    | +-----------------------+  | the panel reports           |
 *                  |   lost, refused, or        v an input                    |
 *                  |   read back wrong       crossed -------------------------+
 *                  |                            |       the input is read back
 *                  +----------------------------+
 *                    the write has overwritten the input, so the input is written back
 *
 * An input is newer than a write that has not been sent, so it removes its own bits from such a
 * write. A write that fails too often is dropped by cell_give_up(). */
#pragma once

#include "engine/shadow/cell.h"
#include "engine/shadow/held.h"

enum { CELL_SIZE_LIMIT = 128 };

/* Who gave the value that is kept for a restart. */
enum origin {
    ORIGIN_NONE,
    ORIGIN_CLIENT,
    ORIGIN_OPERATOR, /* the panel reported it */
    ORIGIN_OBSERVED, /* a read found that the panel had changed it */
};

/* Why a cell has to be read. If there are two reasons, the one further down this list wins. */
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
    /* Each ready cell is also in one of the next three sets, which rank the writes. */
    CELLS_SHOWN_CHANGE, /* the write changes something on the page that is shown */
    CELLS_CHANGE,
    CELLS_REPEAT,    /* the panel holds that value already */
    CELLS_NEED_BASE, /* a write of some bits waits for the others to be read */
    CELLS_IN_FLIGHT, /* sent, and not confirmed */
    CELLS_HELD,      /* a write waits for a command */
    CELLS_TO_READ,
    CELLS_TO_READ_URGENTLY, /* those of CELLS_TO_READ that may hold an input for a device */
    CELLS_TO_READ_SPARE,
    CELLS_KEPT,    /* its origin is not ORIGIN_NONE */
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
    bool has_target;         /* a change that a poll finds then counts as an input */
    bool joined;             /* the next cell is part of the same variable */
    uint64_t restored_bits;  /* its bits, if it is restored */
    uint64_t transient_bits; /* its bits, if it is not */
    uint64_t field_bits;     /* of a variable that is only a bit or a byte of the cell */
    uint64_t momentary_bits; /* never kept, and 0 in every write that the shadow sends */
};

void cell_declare(struct cell *cell, const struct cell_traits *traits);
/* Its content is never saved. */
void cell_keep_secret(struct cell *cell);
/* From now on the cell is part of a published state. */
void cell_use(struct cell *cell);
void cell_set_type(struct cell *cell, enum value_type type);
/* Whether the current page displays the cell. Writes to such cells go first. */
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
/* The bits that unconfirmed writes give. If a write waits for a command, all bits count. */
uint64_t cell_pending_bits(const struct cell *cell);

/* The life of a write: cell_writes.c. */

/* Stores a client's write and queues it. It replaces the same bits of an older queued write. */
void cell_write(struct cell *cell, const struct cell_write *write);
/* The write waits until cell_release() is told that the command with this stamp has ended. */
void cell_hold(struct cell *cell, const struct cell_write *write, micros command);
void cell_release(struct cell *cell, micros command);
/* Copies the bytes that a frame would carry. */
void cell_outgoing(const struct cell *cell, uint8_t *bytes);
/* Puts the queued write in flight. `last_read` is the stamp of the latest read, which may still be
 * under way. */
void cell_send(struct cell *cell, micros stamp, micros last_read);
/* A command that started at `started` has sent this write itself. */
void cell_note_command_write(struct cell *cell, const struct cell_write *write, micros started);
/* The bytes that were last sent. */
const uint8_t *cell_sent(const struct cell *cell);
/* Confirms the write in flight. Returns false if there is none, or if an input has crossed it, so
 * that only a read-back can confirm it. */
bool cell_acknowledge(struct cell *cell);
/* An ack has not come. The write is queued again or, if acks keep failing, left to be read back. */
void cell_miss_ack(struct cell *cell);
void cell_resend(struct cell *cell);
/* Counts a refusal of a frame that held this value alone. False if that is one too many. */
bool cell_count_refusal(struct cell *cell);
/* Whether the value gets a frame of its own, so that its neighbours do not fail with it. */
bool cell_goes_alone(const struct cell *cell);
void cell_send_alone(struct cell *cell);
/* Drops the write that is in flight, or else the one that waits for its base. */
void cell_give_up(struct cell *cell);

/* What the panel says: cell_observations.c. */

/* One cell of a report. */
struct cell_input {
    const uint8_t *bytes;
    bool joined;
    bool is_setpoint; /* the value is steady at once; see cell_holds_setpoint() */
    micros stamp;
};

/* Whether the value that starts here is not blank and has stayed on the panel. Such a value is a
 * setpoint and not a key code that clears itself, so a new input can be restored at once. */
bool cell_holds_setpoint(const struct cell *cell);
/* Stores an input that the panel has reported. Returns the bits that the operator has given. */
uint64_t cell_take_input(struct cell *cell, const struct cell_input *input);
void cell_plan_read(struct cell *cell, enum reading reading);
/* Plans a quiet read that goes before the others. */
void cell_plan_urgent_read(struct cell *cell);
void cell_cancel_read(struct cell *cell);
/* Plans a read of a watched cell if one is due. A recent input is always read, and the other values
 * from the panel only with `all_inputs`. */
void cell_plan_recheck(struct cell *cell, micros now, bool all_inputs);
void cell_clear_news(struct cell *cell);
/* A job has changed the cell directly, so its content on the panel is no longer known. */
void cell_lose_track(struct cell *cell);
/* A job that started at `started` has cleared these momentary bits. Returns false if that cannot be
 * noted, because the cell is not polled, is not known, or has changed since. */
bool cell_note_cleared(struct cell *cell, uint64_t bits, micros started);

/* What a read has found in one cell. */
struct observation {
    const uint8_t *found;
    const uint8_t *sent_before; /* what had been sent when the read was, or NULL */
    bool value_is_as_sent;      /* by value_may_be_as_sent() */
    bool value_is_overtaken;    /* a part of the value was sent or reported after the read */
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
/* Checks the write in flight against what was found. Without one, it takes over any change. */
enum finding cell_observe(struct cell *cell, const struct observation *observation);
/* Whether a restart that nobody has noticed yet could explain what was found. */
bool cell_is_contradicted(const struct cell *cell, const uint8_t *found);

/* Restarts and boots: cell_restarts.c. */

/* What a kept value says about a restart, when it is compared with what a read has found. */
struct evidence {
    /* A client or the operator gave the value, and it is not a bit or byte variable. A switch is
     * off as often as on, so finding it off says little. */
    bool given;
    bool changed, client_bits_changed;
    bool reset;           /* what was found is blank, or what the cell held when first read */
    bool initial_unknown; /* it was never read before it was changed */
    bool stale;           /* the panel may have held a newer value than the one that is kept */
};

/* Whether the cell can show a restart: its value would be restored, it can be read, and it was at
 * rest on the panel before the silence ended. */
bool cell_is_evidence(const struct cell *cell, micros silence_end);
struct evidence cell_evidence(const struct cell *cell, const uint8_t *found);
/* The panel may have lost the cell. A client's bits are written again, with `stamp`; a value from
 * the panel only if the loss is `proven`. */
void cell_put_back(struct cell *cell, bool proven, micros stamp);
/* An upload has left junk in the cell. Its value is written again if a restart would restore it,
 * and is otherwise no longer kept. */
void cell_repair(struct cell *cell, micros stamp);

/* The time in which a panel may load its initial values. recovery/boot.c explains it. */
struct boot_watch {
    bool is_open;
    micros since;      /* a stamp from before the restore */
    bool covers_all;   /* includes kept values that this engine has not written since */
    bool is_inherited; /* an earlier engine has restored the panel, and could not check that */
};

/* A read of one value, from its start up to the address `end`. */
struct boot_read_result {
    const uint8_t *found;
    uint32_t end;
    micros asked, now;
    struct boot_watch watch;
};

/* Whether a boot explains a change of the value that starts here. If so, the value is put back or
 * read again, and the caller must not pass this read to cell_observe(). */
bool value_attribute_to_boot(struct cell *cell, const struct boot_read_result *read_result);
/* Whether the last read of the cell was attributed to a boot. */
bool cell_has_just_booted(const struct cell *cell);
/* Call before cell_put_back() when a boot has undone the cell. That drops a client's bits that are
 * not restored. But if they were sent after `since`, they are newer than the restart, so this
 * queues them again. */
void cell_repeat_write(struct cell *cell, micros since, micros stamp);
void cell_expect_boot(struct cell *cell);
/* Ends the watch. A boot can still explain the result of a read that is planned already. */
void cell_end_boot(struct cell *cell);

/* The panel has wiped what it drew of the cell. */
void cell_redraw(struct cell *cell, micros stamp);
/* These bits are no longer kept. With `also_writes`, those that wait are dropped too. */
void cell_forget(struct cell *cell, uint64_t bits, bool also_writes);

/* Saving: cell_saving.c. persist/saving.c explains what the mark "restless" is for. */

/* What has happened to a cell since it was last saved. */
struct cell_changes {
    uint64_t bits;     /* of the variables that a client or a read has given another value */
    bool is_urgent;    /* save it at once even if it is restless, as for an input */
    bool only_repeats; /* clients have written what it held already, and nothing else */
};

struct cell_changes cell_changes(const struct cell *cell);
bool cell_is_restless(const struct cell *cell);
/* Marks the cell as unsaved. With `is_urgent`, the save is not deferred and clears the mark. */
void cell_save_again(struct cell *cell, bool is_urgent);
/* Sets or clears the mark, and says whether the next save may be deferred. */
void cell_plan_save(struct cell *cell, bool restless, bool can_wait);
/* The bits of clients' unconfirmed writes that are never saved. They are lost if the engine
 * ends. */
uint64_t cell_unsavable_writes(const struct cell *cell);
/* Whether the record that holds this cell must not be deferred. */
bool cell_needs_prompt_save(const struct cell *cell);

/* What is kept of a cell across restarts of the gateway. */
struct kept_cell {
    uint8_t bytes[CELL_SIZE_LIMIT];
    enum origin origin;
    uint64_t client_bits;
    uint64_t steady_bits;   /* the steady part, if the whole cell is not steady */
    uint32_t first_content; /* a fingerprint of what it held when first read, or 0 */
    bool steady, joined;
    bool pending;       /* the panel may not have the client's bits yet */
    bool pending_whole; /* the panel may lack the other bits too */
    bool raw;           /* a client gave a variable's value by its address */
    bool stale;         /* newer values may not have been saved */
};

/* Fills in `kept`, or returns false if nothing is kept. The cell counts as saved afterwards. */
bool cell_save(struct cell *cell, struct kept_cell *kept);
/* Notes that these bits have been given or forgotten since the engine started, so that no record
 * replaces them. */
void cell_note_newer(struct cell *cell, uint64_t bits);
bool cell_is_wholly_newer(const struct cell *cell);
/* Loads a saved cell, except for the bits that have been noted as newer. */
void cell_load(struct cell *cell, const struct kept_cell *kept, micros stamp);
