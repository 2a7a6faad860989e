/* Turns the payload of a Sparkplug command, which is untrusted bytes, into requests. Any thread. */
#pragma once

#include "engine/interface/request.h"
#include "sparkplug/metrics.h"

/* One of these is called for each metric in a command, in order. */
struct command_sink {
    void *context;
    /* Takes over the request, whose topic is the metric's name. */
    void (*submit)(void *context, struct request *request);
    /* `name` is the metric's, or else says what was asked for. */
    void (*refuse)(void *context, const char *name, const struct error *error);
};

/* Reads a DCMD. If the payload as a whole is bad, it fails without calling the sink. */
bool commands_read(const struct metrics *metrics, const void *bytes, size_t size,
                   const struct command_sink *sink, struct error *error);
/* Reads an NCMD. `*wants_rebirth` may be set even if it fails because of another metric. */
bool commands_read_for_node(const void *bytes, size_t size, bool *wants_rebirth,
                            struct error *error);
