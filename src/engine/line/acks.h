/* What has been learned about a panel's acks: whether it sends them at all, and whether it also
 * sends one with the reply to each kind of request. Acks can only be counted, so the line has to
 * know how many to expect.
 *
 * Owned by the line, and used only on the panel's thread. */
#pragma once

#include "engine/interface/spec.h"

enum ack_mode { ACK_MODE_UNKNOWN, ACK_MODE_ON, ACK_MODE_OFF };

struct ack_habits;

struct ack_habits *acks_new(const struct panel_spec *spec);
void acks_free(struct ack_habits *acks);
enum ack_mode acks_mode(const struct ack_habits *acks);

/* An ack has come. False if the configuration says to ignore it. */
bool acks_note_one(struct ack_habits *acks);
/* The panel has answered a later request, but has acked none of the frames before it. */
void acks_note_none(struct ack_habits *acks);
/* A request was lost that followed frames whose acks were not waited for. */
void acks_note_loss(struct ack_habits *acks);
/* An ack has come that nothing explains, so the habits may be other than was thought. */
void acks_note_stray(struct ack_habits *acks);

/* True unless the reply to this opcode is known to come without an ack. */
bool acks_may_come_with(const struct ack_habits *acks, uint8_t opcode);
/* True unless it is known that no ack comes after that reply. */
bool acks_may_follow(const struct ack_habits *acks, uint8_t opcode);
/* How long such an ack is waited for. */
micros acks_wait(const struct ack_habits *acks);
/* A transaction has ended with a reply to this opcode. `followed` says whether an ack came after
 * it. */
void acks_note_reply(struct ack_habits *acks, uint8_t opcode, bool followed);
/* The same for a transaction without writes. `had_ack` says whether an ack came at any point in
 * it. */
void acks_note_transaction(struct ack_habits *acks, uint8_t opcode, bool had_ack);
