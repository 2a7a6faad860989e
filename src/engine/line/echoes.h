/* Some adapters hand back what is sent. An echo can have the very bytes of a reply or a touch. The
 * echo of a probe is never a valid message, so it shows that this adapter is one of them; until
 * then, only what comes back at once and is no awaited reply passes for an echo. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"

struct echoes;

enum echo_match { ECHO_NO, ECHO_UNFINISHED, ECHO_WHOLE };

struct echoes *echoes_new(void);
void echoes_free(struct echoes *echoes);
void echoes_expect(struct echoes *echoes, const struct buffer *sent, bool is_probe, micros sent_by);
bool echoes_are_known(const struct echoes *echoes);
/* Whether the bytes start with an echo. A whole one has `*length` bytes. */
enum echo_match echoes_match(const struct echoes *echoes, const uint8_t *bytes, size_t size,
                             micros now, size_t *length);
/* These bytes were an echo, so neither it nor those before it are expected any more. */
void echoes_take(struct echoes *echoes, const uint8_t *bytes, size_t length);
/* The panel has answered, so only the echoes of the last `later_frames` can still come, and those
 * of frames that have only just left. */
void echoes_note_answer(struct echoes *echoes, size_t later_frames, micros now);
