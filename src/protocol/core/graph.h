/* A variable's "graph" setting, which makes the gateway plot its values. The setting holds the
 * parameters of the family's graph_append command, and "every_ms". Any thread. */
#pragma once

#include "protocol/core/family.h"
#include "protocol/core/variable.h"

/* What a graph can hold. */
struct graph_shape {
    size_t points;
    bool is_always_full; /* new points push old ones out, even before there are enough */
    int64_t min, max;
};

/* Checks the keys, and finds the addresses that the points take. */
bool graph_memory(const struct dialect *dialect, const struct variable *variable,
                  struct span *memory, struct error *error);
/* The functions below need a graph that graph_memory() has accepted. */
struct graph_shape graph_shape(const struct family *family, const struct variable *variable);
/* The parameters of graph_append or graph_write. Takes over the list of points. */
json_t *graph_append_params(const struct variable *variable, json_t *points);
json_t *graph_write_params(const struct variable *variable, json_t *points);
