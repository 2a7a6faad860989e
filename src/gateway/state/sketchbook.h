/* The curves and styles that one panel has been given since it started, for the mirror.
 * A zeroed one is empty. Any thread, but the caller locks it. */
#pragma once

#include "protocol/core/sketch.h"

#include <jansson.h>

struct sketchbook {
    struct sketch *all;
    size_t count;
};

void sketchbook_add(struct sketchbook *book, const struct sketch *sketch);
void sketchbook_clear(struct sketchbook *book);
/* {"curves": {name: [points]}, "styles": {address: word}} */
json_t *sketchbook_to_json(const struct sketchbook *book);
