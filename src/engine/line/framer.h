/* Cuts what is received into messages and noise.
 *
 * A frame that has lost its end swallows the start of the next, and without a CRC the two can make
 * a valid frame. A pause alone does not show this, since adapters pause inside good frames. What
 * shows it is another message that starts inside the frame and explains the bytes better. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/echoes.h"
#include "engine/line/transmitter.h"

struct framer;

/* How well a message fits what the panel could be saying now. */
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
    bool is_waiting; /* for an answer */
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
/* A message with a `damaged` byte comes out as noise. NULL says that there is none. */
void framer_add(struct framer *framer, const uint8_t *bytes, const bool *damaged, size_t size);
/* False if more bytes or more time are needed. The piece is lent until the next framer_add(). */
bool framer_next(struct framer *framer, const struct expectations *expectations,
                 struct piece *piece);
/* Drops an unfinished frame. */
void framer_clear(struct framer *framer);
