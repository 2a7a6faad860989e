#include "engine/line/acks.h"

/* An ack that comes with a reply follows at once, but a USB adapter may hold it for 16 ms. A panel
 * that is known to send such acks is waited for longer. */
#define ACK_WAIT MILLISECONDS(40)
#define LATE_ACK_WAIT MILLISECONDS(200)

/* An ack may be lost or late, so it takes several that are missing to learn anything. */
enum { UNACKED_MEAN_OFF = 3, MISSING_MEAN_NEVER = 3, MISSING_MEAN_NO_MORE = 6 };

/* What has been seen of the replies to one opcode. */
struct habit {
    uint8_t unfollowed; /* how many in a row had no ack after them */
    uint8_t alone;      /* and how many had none before them either */
    bool was_followed;  /* an ack has followed at least once */
};

struct ack_habits {
    const struct panel_spec *spec;
    enum ack_mode mode;
    unsigned unfollowed; /* replies in a row without an ack, although their opcode has had one */
    bool follows_some;   /* an ack has come after the reply to some opcode */
    unsigned unacked;    /* transactions in a row whose writes got no ack */
    struct habit habits[UINT8_MAX + 1];
};

struct ack_habits *acks_new(const struct panel_spec *spec)
{
    struct ack_habits *acks = xalloc(sizeof *acks);
    acks->spec = spec;
    if (!spec->dialect.family->acks || spec->acks == ACKS_OFF)
        acks->mode = ACK_MODE_OFF;
    else if (spec->acks == ACKS_ON)
        acks->mode = ACK_MODE_ON;
    return acks;
}

void acks_free(struct ack_habits *acks)
{
    free(acks);
}

enum ack_mode acks_mode(const struct ack_habits *acks)
{
    return acks->mode;
}

bool acks_note_one(struct ack_habits *acks)
{
    if (acks->spec->acks == ACKS_OFF)
        return false;
    if (acks->mode != ACK_MODE_ON)
        acks_note_stray(acks);
    acks->mode = ACK_MODE_ON;
    acks->unacked = 0;
    return true;
}

void acks_note_none(struct ack_habits *acks)
{
    if (acks->spec->acks == ACKS_AUTO && ++acks->unacked >= UNACKED_MEAN_OFF)
        acks->mode = ACK_MODE_OFF;
}

/* On a half-duplex line, the lost request may have collided with an ack. If the panel does send
 * acks, they would go on colliding and never be heard, so the mode has to be learned again. */
void acks_note_loss(struct ack_habits *acks)
{
    const struct panel_spec *spec = acks->spec;
    if (spec->half_duplex && spec->acks == ACKS_AUTO && acks->unacked >= UNACKED_MEAN_OFF)
        acks->mode = ACK_MODE_UNKNOWN;
}

void acks_note_stray(struct ack_habits *acks)
{
    acks->unfollowed = 0;
    for (size_t i = 0; i < COUNT_OF(acks->habits); i++)
        acks->habits[i] = (struct habit){.was_followed = acks->habits[i].was_followed};
}

static bool is_possible(const struct ack_habits *acks, unsigned times_missing)
{
    if (!acks->spec->dialect.family->acks_replies || acks->mode == ACK_MODE_OFF)
        return false;
    if (acks->mode == ACK_MODE_ON)
        return times_missing < MISSING_MEAN_NEVER;
    /* While the mode is unknown, a single reply or write without an ack rules it out. */
    return !times_missing && !acks->unacked;
}

bool acks_may_come_with(const struct ack_habits *acks, uint8_t opcode)
{
    return acks_may_follow(acks, opcode) || is_possible(acks, acks->habits[opcode].alone);
}

bool acks_may_follow(const struct ack_habits *acks, uint8_t opcode)
{
    const struct habit *habit = &acks->habits[opcode];
    if (habit->was_followed)
        return is_possible(acks, 0) && acks->unfollowed < MISSING_MEAN_NO_MORE;
    return is_possible(acks, habit->unfollowed);
}

micros acks_wait(const struct ack_habits *acks)
{
    return acks->follows_some ? LATE_ACK_WAIT : ACK_WAIT;
}

static void count_missing(uint8_t *count, bool came)
{
    *count = came ? 0 : (uint8_t)MIN(*count + 1, MISSING_MEAN_NEVER);
}

void acks_note_reply(struct ack_habits *acks, uint8_t opcode, bool followed)
{
    if (followed)
        acks->unfollowed = 0;
    else if (acks->habits[opcode].was_followed)
        acks->unfollowed++;
    acks->habits[opcode].was_followed |= followed;
    acks->follows_some |= followed;
    count_missing(&acks->habits[opcode].unfollowed, followed);
}

void acks_note_transaction(struct ack_habits *acks, uint8_t opcode, bool had_ack)
{
    count_missing(&acks->habits[opcode].alone, had_ack);
}
