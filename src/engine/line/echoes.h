/* Recognises echoes: some serial adapters receive every byte that they send.
 *
 * An echo can have exactly the bytes of a reply or a report, so the bytes alone do not tell. But
 * the echo of a probe is never a valid message, and so proves that the link echoes. Until that
 * proof, a frame counts as an echo only if it comes back at once and is not an awaited reply.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"

struct echoes;

enum echo_match { ECHO_NO, ECHO_UNFINISHED, ECHO_WHOLE };

struct echoes *echoes_new(void);
void echoes_free(struct echoes *echoes);
/* Notes a frame that has been sent. Its last byte will have left at `sent_by`. */
void echoes_expect(struct echoes *echoes, const struct buffer *sent, bool is_probe, micros sent_by);
bool echoes_are_known(const struct echoes *echoes);
/* Whether the bytes start with an echo. A whole one has `*length` bytes. */
enum echo_match echoes_match(const struct echoes *echoes, const uint8_t *bytes, size_t size,
                             micros now, size_t *length);
/* These bytes were an echo, so neither it nor those before it are expected any more. */
void echoes_take(struct echoes *echoes, const uint8_t *bytes, size_t length);
/* The panel has answered, so older echoes can no longer come. Only those of the last `later_frames`
 * frames, and of frames that have only just left, are still expected. */
void echoes_note_answer(struct echoes *echoes, size_t later_frames, micros now);
