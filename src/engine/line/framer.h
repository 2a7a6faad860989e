/* Cuts the received bytes into messages and noise.
 *
 * A frame that has lost its end takes in the start of the next one, and without a CRC the result
 * can be a valid frame. A pause alone does not show this, since serial adapters also pause inside
 * good frames. So the framer looks for an inner frame: another message that starts inside the
 * frame. If that explains the bytes better, the bytes before it are noise.
 *
 * Owned by the receiver, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/echoes.h"
#include "engine/line/transmitter.h"

struct framer;

/* How well a message fits what the panel could be sending now, from worst to best. */
enum fit {
    FIT_NONE,
    FIT_REPORT,
    FIT_OPEN_ENDED, /* awaited, but of any length, so it may have swallowed the next frame */
    FIT_AWAITED,
};

struct expectations {
    const struct step *question; /* for family.decode; may be NULL */
    enum fit (*fit)(const void *context, const struct message *message);
    const void *context;
    bool is_waiting; /* a transaction is open */
};

struct piece {
    const uint8_t *bytes;
    size_t size;
    bool is_echo;
    struct message message;
};

struct framer *framer_new(const struct engine_context *context,
                          const struct transmitter *transmitter, struct echoes *echoes);
bool framer_is_inside_frame(const struct framer *framer);
void framer_free(struct framer *framer);
/* `damaged` has a flag for each byte, or is NULL. A message with a damaged byte comes out as
 * noise. */
void framer_add(struct framer *framer, const uint8_t *bytes, const bool *damaged, size_t size);
/* False if more bytes or more time are needed. The piece is lent until the next framer_add(). */
bool framer_next(struct framer *framer, const struct expectations *expectations,
                 struct piece *piece);
/* Drops an unfinished frame. */
void framer_clear(struct framer *framer);
