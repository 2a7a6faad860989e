/* From the payload of a command, which is untrusted bytes, to requests. Any thread. */
#pragma once

#include "engine/interface/request.h"
#include "sparkplug/metrics.h"

/* Is told of each metric in a command, in order. */
struct command_sink {
    void *context;
    /* Takes over the request, whose topic is the metric's name. */
    void (*submit)(void *context, struct request *request);
    /* `name` is the metric's, or else says what was asked for. */
    void (*refuse)(void *context, const char *name, const struct error *error);
};

/* A DCMD. Fails, without a call, if the payload as a whole is bad. */
bool commands_read(const struct metrics *metrics, const void *bytes, size_t size,
                   const struct command_sink *sink, struct error *error);
/* An NCMD. It may ask for a rebirth even if something else in it is refused. */
bool commands_read_for_node(const void *bytes, size_t size, bool *wants_rebirth,
                            struct error *error);
