/* The sending half of the line: it frames bodies, and knows how long the wire stays busy.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"

struct transmitter;

struct line_setting {
    unsigned baud; /* 0 means that there is no setting */
    enum framing framing;
};

struct transmitter *transmitter_new(const struct engine_context *context,
                                    const struct engine_port *port);
void transmitter_free(struct transmitter *transmitter);

/* Returns the body as a frame, lent until the next call, or NULL if the framing cannot carry it. */
const struct buffer *transmitter_frame(struct transmitter *transmitter, const struct buffer *body);
void transmitter_send(struct transmitter *transmitter, const struct buffer *bytes,
                      const char *label, bool secret);
/* How long so many bytes take on the wire. */
micros transmitter_time(const struct transmitter *transmitter, size_t bytes);
/* When the last byte will have left. */
micros transmitter_free_at(const struct transmitter *transmitter);
/* The size in bytes of what was last sent. */
size_t transmitter_last_size(const struct transmitter *transmitter);
/* Whether it is time to build the next frame. */
bool transmitter_is_ready(struct transmitter *transmitter);
/* Nothing more is to be sent before then. */
void transmitter_hold(struct transmitter *transmitter, micros until);
/* An answer has shown that everything has left. */
void transmitter_note_drained(struct transmitter *transmitter);
void transmitter_update_load(struct transmitter *transmitter);

unsigned transmitter_baud(const struct transmitter *transmitter);
/* Whether the port can run at this rate. Call it only when everything has been sent. */
bool transmitter_takes_baud(struct transmitter *transmitter, unsigned baud, struct error *error);
void transmitter_change(struct transmitter *transmitter, struct line_setting setting);
/* After a command has changed the line settings, a restart may change them back. So the transmitter
 * remembers a second setting, and transmitter_try_other() swaps the two. */
void transmitter_set_other(struct transmitter *transmitter, struct line_setting setting);
void transmitter_try_other(struct transmitter *transmitter);
