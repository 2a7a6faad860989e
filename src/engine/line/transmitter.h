/* The sending half of the line: it frames bodies, and knows how long the wire stays busy. */
#pragma once

#include "engine/context/context.h"

struct transmitter;

struct line_setting {
    unsigned baud; /* 0: there is none */
    enum framing framing;
};

struct transmitter *transmitter_new(const struct engine_context *context,
                                    const struct engine_port *port);
void transmitter_free(struct transmitter *transmitter);

/* The body in its framing, lent until the next call; NULL if that cannot carry it. */
const struct buffer *transmitter_frame(struct transmitter *transmitter, const struct buffer *body);
void transmitter_send(struct transmitter *transmitter, const struct buffer *bytes,
                      const char *label, bool secret);
micros transmitter_time(const struct transmitter *transmitter, size_t bytes);
/* When the last byte will have left. */
micros transmitter_free_at(const struct transmitter *transmitter);
/* Of what was last sent, in bytes. */
size_t transmitter_last_size(const struct transmitter *transmitter);
/* Whether it is time to build the next frame. */
bool transmitter_is_ready(struct transmitter *transmitter);
/* Nothing more is to be sent before then. */
void transmitter_hold(struct transmitter *transmitter, micros until);
/* An answer has shown that everything has left. */
void transmitter_note_drained(struct transmitter *transmitter);
void transmitter_update_load(struct transmitter *transmitter);

unsigned transmitter_baud(const struct transmitter *transmitter);
/* Ask only once everything has left. */
bool transmitter_takes_baud(struct transmitter *transmitter, unsigned baud, struct error *error);
void transmitter_change(struct transmitter *transmitter, struct line_setting setting);
/* A command has changed the line, and a restart may change it back. This is the other setting. */
void transmitter_set_other(struct transmitter *transmitter, struct line_setting setting);
void transmitter_try_other(struct transmitter *transmitter);
