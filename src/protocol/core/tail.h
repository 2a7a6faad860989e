/* The frame that TOPWAY's basic framing and the TA set share: AA, the body, CC 33 C3 3C. Nothing is
 * escaped, so the tail and the header can also occur in the data. A received frame is therefore cut
 * by the size that its opcode implies, wherever that is known. The functions are pure. */
#pragma once

#include "protocol/core/family.h"

#define TAIL_HEADER 0xAA
#define TAIL "\xCC\x33\xC3\x3C"

enum { TAIL_SIZE = 4 };

/* Special values for the size of a body: more bytes are needed to tell, the bytes are not a frame,
 * or the body ends at the first tail. */
enum { BODY_INCOMPLETE = 0, BODY_INVALID = -1, BODY_UNTIL_TAIL = -2 };

/* Fails if the body holds a tail, since the panel might end the frame there. */
bool tail_frame(const struct buffer *body, struct buffer *out);
/* Cuts the frame at bytes[0], whose body is `body_size` long; returns as family.decode does. */
size_t tail_cut(const uint8_t *bytes, size_t size, int body_size, struct message *message);
/* The size of a body that only the request can tell, or BODY_INVALID if it is not awaited. */
int tail_awaited_size(const struct step *awaited, uint8_t opcode);
/* Decodes the touch reports 0x72 and 0x73, which mean the same in both families. */
bool tail_touch(const struct message *frame, struct report *report);
