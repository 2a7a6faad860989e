/* The latest samples of one variable. They are saved in short runs, so that a new sample changes
 * only a small record. Each trend owns one of these. */
#pragma once

#include "engine/context/context.h"

struct samples {
    const struct variable *variable;
    int32_t *points; /* a ring */
    size_t capacity;
    uint64_t count; /* the number of samples so far, including overwritten ones */
    /* A fingerprint of the capacity, scale, offset and period. A record with another fingerprint
     * was saved under another configuration, and is not loaded. */
    json_int_t meaning;
};

void samples_init(struct samples *samples, const struct variable *variable, size_t capacity);
void samples_destroy(struct samples *samples);
void samples_add(struct samples *samples, int32_t point, struct output *output);
/* Appends the samples from number `first` on to the list, as far as the ring still holds them. */
void samples_copy(const struct samples *samples, uint64_t first, json_t *list);
/* Takes its own records out of `records`. */
void samples_load(struct samples *samples, json_t *records);
/* Drops all samples, and their records. */
void samples_clear(struct samples *samples, struct output *output);
