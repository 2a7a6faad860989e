/* The curves and styles that one panel has been given since it started, for the mirror.
 * A zeroed one is empty. Any thread, but the caller locks it. */
#pragma once

#include "protocol/core/draw_op.h"

#include <jansson.h>

struct draw_cache {
    struct draw_op *all;
    size_t count;
};

void draw_cache_add(struct draw_cache *cache, const struct draw_op *draw_op);
void draw_cache_clear(struct draw_cache *cache);
/* {"curves": {name: [points]}, "styles": {address: word}} */
json_t *draw_cache_to_json(const struct draw_cache *cache);
