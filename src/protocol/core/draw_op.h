/* A draw operation is something that a command puts on the screen and that is not a variable's
 * value: the points of a curve, or a word of a display's style. Only the mirror on the web page
 * uses it. It belongs to the plan that made it. */
#pragma once

#include "base/buffer.h"

enum { DRAW_OP_NAME_SIZE = 12 };

enum draw_op_kind { DRAW_OP_CURVE, DRAW_OP_STYLE };

struct draw_op {
    enum draw_op_kind kind;
    char name[DRAW_OP_NAME_SIZE]; /* a curve's name in the layout, or the word's address */
    struct buffer words;          /* big-endian */
    bool appends;
    size_t capacity; /* in words; older ones are pushed out */
};
