/* Puts into words why a connection has failed, with the remedy where one is known. Only the first
 * error is kept, because later ones are its consequences. Only the connection's thread. */
#pragma once

#include "broker/brokers.h"

/* The owner sets the first two members, and zeroes the rest. */
struct connect_error {
    bool uses_tls, version5;
    bool has_sent_connect;
    bool has_connack; /* whatever it said */
    enum objection objection;
    bool too_fast;
    bool is_unreadable; /* the library could not make sense of a packet */
    char text[512];     /* or empty */
};

bool connect_error_is_set(const struct connect_error *error);
PRINTF(2, 3) void connect_error_note(struct connect_error *error, const char *format, ...);
/* Takes any result of the library, with its errno. */
void connect_error_note_result(struct connect_error *error, int result);
/* Takes the code of any CONNACK. */
void connect_error_note_connack(struct connect_error *error, int code);
/* Takes the code of the library's disconnect callback. */
void connect_error_note_disconnect(struct connect_error *error, int code);
