/* What a command puts on the screen that is no variable's value: the points of a curve, or a word
 * of a display's style. Only the mirror uses it. */
#pragma once

#include "base/buffer.h"

enum { SKETCH_NAME_SIZE = 12 };

enum sketch_kind { SKETCH_CURVE, SKETCH_STYLE };

struct sketch {
    enum sketch_kind kind;
    char name[SKETCH_NAME_SIZE]; /* a curve's name in the layout, or the word's address */
    struct buffer words;         /* big-endian */
    bool appends;
    size_t capacity; /* in words; older ones are pushed out */
};
