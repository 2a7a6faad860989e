/* The sending side of Ymodem, with 1 KiB blocks and CRC-16. */
#include "protocol/topway/topway.h"

#include "base/codec.h"

enum { SOH = 0x01, STX = 0x02, ACK = 0x06, NAK = 0x15, SHORT_BLOCK = 128, BLOCK = 1024 };

/* Checks the receiver's answer. Two CAN bytes cancel the transfer, and a NAK asks for the block or
 * the EOT again. If the step has a goal, it must follow the ACK. */
static enum verdict check_answer(const struct step *step, const uint8_t *reply, size_t size)
{
    if (memmem(reply, size, "\x18\x18", 2))
        return VERDICT_FAIL;
    const uint8_t *ack = memchr(reply, ACK, size);
    if (!ack)
        return memchr(reply, NAK, size) ? VERDICT_RESEND : VERDICT_WAIT;
    return step->goal.size ? check_contains(step, ack, size - (size_t)(ack - reply)) : VERDICT_DONE;
}

static struct step *add_unframed(struct plan *plan, const char *wire)
{
    struct step *step = plan_add(plan, wire, NULL);
    step->unframed = true;
    step->repeatable = true; /* the receiver drops a block that it already has */
    step->expect = EXPECT_STREAM;
    step->check = check_answer;
    step->failure = "the panel cancelled the transfer or keeps refusing a block; check the line "
                    "and the free space on the panel";
    return step;
}

static struct step *add_block(struct plan *plan, size_t number, const uint8_t *data, size_t size)
{
    struct step *step = add_unframed(plan, "");
    bool is_header = number == 0;
    size_t block_size = is_header ? SHORT_BLOCK : BLOCK;
    const uint8_t head[] = {is_header ? SOH : STX, (uint8_t)number, (uint8_t)~number};
    buffer_add(&step->body, head, sizeof head);
    buffer_add(&step->body, data, size);
    buffer_fill(&step->body, is_header ? 0x00 : 0x1A, block_size - size);
    buffer_add_number(&step->body, crc16_xmodem(step->body.data + sizeof head, block_size), 2);
    return step;
}

bool topway_build_upload(const struct call *call, struct error *error)
{
    struct plan *plan = call->plan;
    const char *name = buffer_text(&args_get(call->args, "name")->bytes);
    const struct buffer *file = &args_get(call->args, "data")->bytes;
    if (strpbrk(name, "/\\"))
        return FAIL(error, ERROR_BAD_VALUE, "name: give the bare file name, without a folder");

    struct step *step = command_build_wire(call);
    step->expect = EXPECT_STREAM;
    step->check = check_contains;
    buffer_add_text(&step->goal, "C");

    struct buffer header = {0};
    buffer_format(&header, "%s%c%zu", name, '\0', file->size);
    buffer_add_text(&add_block(plan, 0, header.data, header.size)->goal, "C");
    buffer_free(&header);

    for (size_t at = 0; at < file->size; at += BLOCK) {
        size_t size = MIN(BLOCK, file->size - at);
        add_block(plan, at / BLOCK + 1, file->data + at, size)->progress = at + size;
    }
    buffer_add_text(&add_unframed(plan, "04")->goal, "C");
    add_block(plan, 0, NULL, 0)->optional = true; /* an empty name ends the batch */
    plan->total = file->size;
    wire_expand(&plan->abort, "18 18 18 18 18", NULL);
    return true;
}
