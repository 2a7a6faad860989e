#include "protocol/core/tail.h"

enum { LONGEST_UNKNOWN_BODY = 2048, LARGEST_SCREEN = 0x8000 };

bool tail_frame(const struct buffer *body, struct buffer *out)
{
    if (body->size && memmem(body->data, body->size, TAIL, TAIL_SIZE))
        return false;
    buffer_add_number(out, TAIL_HEADER, 1);
    buffer_add(out, body->data, body->size);
    buffer_add(out, TAIL, TAIL_SIZE);
    return true;
}

/* The size of a body that only its tail delimits. The search starts behind the opcode. */
static int size_until_tail(const uint8_t *bytes, size_t size)
{
    const uint8_t *tail = memmem(bytes + 2, MIN(size - 2, LONGEST_UNKNOWN_BODY), TAIL, TAIL_SIZE);
    if (tail)
        return (int)(tail - bytes) - 1;
    return size - 2 < LONGEST_UNKNOWN_BODY ? BODY_INCOMPLETE : BODY_INVALID;
}

size_t tail_cut(const uint8_t *bytes, size_t size, int body_size, struct message *message)
{
    if (body_size == BODY_UNTIL_TAIL)
        body_size = size_until_tail(bytes, size);
    *message = (struct message){.kind = MESSAGE_NOISE};
    if (body_size == BODY_INVALID)
        return 1;
    size_t total = 1 + (size_t)body_size + TAIL_SIZE;
    if (body_size == BODY_INCOMPLETE || size < total)
        return 0;
    if (memcmp(bytes + 1 + body_size, TAIL, TAIL_SIZE) != 0)
        return 1;
    *message =
        (struct message){.kind = MESSAGE_FRAME, .body = bytes + 1, .size = (size_t)body_size};
    return total;
}

int tail_awaited_size(const struct step *awaited, uint8_t opcode)
{
    if (!awaited || awaited->expect != EXPECT_REPLY || awaited->prefix[0] != opcode)
        return BODY_INVALID;
    if (awaited->reply_size == ANY_SIZE)
        return BODY_UNTIL_TAIL;
    return (int)awaited->prefix_size + awaited->reply_size;
}

bool tail_touch(const struct message *frame, struct report *report)
{
    const uint8_t *body = frame->body;
    if (frame->size != 5 || (body[0] != 0x72 && body[0] != 0x73))
        return false;
    *report = (struct report){.kind = REPORT_TOUCH,
                              .pressed = body[0] == 0x73,
                              .x = (int)load_be(body + 1, 2),
                              .y = (int)load_be(body + 3, 2)};
    /* No screen is this large. Such a coordinate is the start of another frame inside a broken
     * one. */
    return report->x < LARGEST_SCREEN && report->y < LARGEST_SCREEN;
}
