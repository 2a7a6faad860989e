/* Puts into words why a connection has failed, with the remedy where one is known. Only the first
 * trouble is kept, because later ones are its consequences. Only the connection's thread. */
#pragma once

#include "broker/brokers.h"

/* Whoever makes it sets the first two, and zeroes the rest. */
struct trouble {
    bool uses_tls, version5;
    bool has_spoken; /* the CONNECT has been sent */
    bool is_greeted; /* a CONNACK has come, whatever it said */
    enum objection objection;
    bool too_fast;
    char text[512]; /* or empty */
};

bool trouble_has_come(const struct trouble *trouble);
PRINTF(2, 3) void trouble_note(struct trouble *trouble, const char *format, ...);
/* Takes any result of the library, with its errno. */
void trouble_note_result(struct trouble *trouble, int result);
/* Takes the code of any CONNACK. */
void trouble_note_greeting(struct trouble *trouble, int code);
/* Takes the code of the library's disconnect callback. */
void trouble_note_disconnect(struct trouble *trouble, int code);
