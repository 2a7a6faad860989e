#include "protocol/core/plan.h"

#include "base/codec.h"
#include "protocol/core/family.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

const char *const framing_names[] = {"basic", "length", "crc", NULL};
const char *const risk_names[] = {"none", "system", "storage", "raw", NULL};

void step_free(struct step *step)
{
    buffer_free(&step->body);
    buffer_free(&step->goal);
    *step = (struct step){0};
}

void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        step_free(&plan->steps[i]);
    free(plan->steps);
    buffer_free(&plan->abort);
    buffer_free(&plan->effects.fill.bytes);
    for (size_t i = 0; i < plan->effects.draw_op_count; i++)
        buffer_free(&plan->effects.draw_ops[i].words);
    free(plan->effects.draw_ops);
    *plan = (struct plan){0};
}

struct draw_op *plan_add_draw_op(struct plan *plan, enum draw_op_kind kind, const char *name, ...)
{
    struct effects *effects = &plan->effects;
    effects->draw_ops = xgrow(effects->draw_ops, effects->draw_op_count, sizeof *effects->draw_ops);
    struct draw_op *draw_op = &effects->draw_ops[effects->draw_op_count++];
    *draw_op = (struct draw_op){.kind = kind, .capacity = SIZE_MAX};
    va_list arguments;
    va_start(arguments, name);
    vsnprintf(draw_op->name, sizeof draw_op->name, name, arguments);
    va_end(arguments);
    return draw_op;
}

static const char *expand_argument(struct buffer *out, const char *token, const struct args *args)
{
    char name[32];
    size_t size = strcspn(token, "#}");
    snprintf(name, sizeof name, "%.*s", (int)size, token);
    const struct arg *arg = args_get(args, name);
    if (token[size] == '#')
        buffer_add_number(out, (uint64_t)arg->number, (size_t)hex_digit(token[size + 1]));
    else
        buffer_add(out, arg->bytes.data, arg->bytes.size);
    return token + strcspn(token, "}") + 1;
}

void wire_expand(struct buffer *out, const char *wire, const struct args *args)
{
    while (*wire) {
        if (*wire == ' ') {
            wire++;
        } else if (*wire == '{') {
            wire = expand_argument(out, wire + 1, args);
        } else {
            int byte = hex_digit(wire[0]) * 16 + hex_digit(wire[1]);
            buffer_add_number(out, (uint64_t)byte, 1);
            wire += 2;
        }
    }
}

struct step *plan_add(struct plan *plan, const char *wire, const struct args *args)
{
    size_t progress = plan->count ? plan->steps[plan->count - 1].progress : 0;
    plan->steps = xgrow(plan->steps, plan->count, sizeof *plan->steps);
    struct step *step = &plan->steps[plan->count++];
    *step = (struct step){
        .repeatable = plan->repeatable, .timeout_ms = plan->timeout_ms, .progress = progress};
    wire_expand(&step->body, wire, args);
    return step;
}

static void expect_prefix(struct step *step, const uint8_t *prefix, size_t size, int reply_size)
{
    assert(prefix && size <= PREFIX_LIMIT);
    memcpy(step->prefix, prefix, size);
    step->prefix_size = size;
    step->expect = EXPECT_REPLY;
    step->reply_size = reply_size;
}

void step_expect(struct step *step, const char *prefix, const struct args *args, int reply_size)
{
    struct buffer bytes = {0};
    wire_expand(&bytes, prefix, args);
    expect_prefix(step, bytes.data, bytes.size, reply_size);
    buffer_free(&bytes);
}

void step_expect_echo(struct step *step, size_t size, int reply_size)
{
    expect_prefix(step, step->body.data, size, reply_size);
}

struct step *plan_add_stream(struct plan *plan, const struct buffer *data)
{
    enum { PIECE = 1024 };
    struct step *step = NULL;
    plan->total = data->size;
    for (size_t at = 0; !step || at < data->size; at += PIECE) {
        step = plan_add(plan, "", NULL);
        buffer_add(&step->body, data->data + at, MIN(PIECE, data->size - at));
        step->unframed = true;
        step->repeatable = false;
        step->expect = EXPECT_NOTHING;
        step->progress = at + step->body.size;
    }
    return step;
}

void plan_add_read(struct plan *plan, const struct area *area, uint32_t address, size_t cells)
{
    for (size_t done = 0; done < cells; done += area->read_limit) {
        size_t count = MIN(area->read_limit, cells - done);
        struct step *step = plan_add(plan, "", NULL);
        plan->dialect->family->read(address + (uint32_t)done * area->stride, count, step);
        step->collect = count * area->cell_size;
        step->repeatable = true;
    }
}

void plan_add_write(struct plan *plan, const struct area *area, uint32_t address,
                    const struct buffer *bytes)
{
    const struct dialect *dialect = plan->dialect;
    size_t cells = bytes->size / area->cell_size;
    size_t done = 0;
    while (done < cells) {
        struct step *step = plan_add(plan, "", NULL);
        size_t count = MIN(area->write_limit, cells - done);
        /* Take fewer cells until the framing can carry them. */
        for (;; count--) {
            buffer_truncate(&step->body, 0);
            dialect->family->write(dialect, address + (uint32_t)done * area->stride,
                                   bytes->data + done * area->cell_size, count * area->cell_size,
                                   &step->body);
            if (count <= 1 || dialect_can_frame(dialect, &step->body))
                break;
        }
        done += count;
    }
}

static void start_piece(struct step *step, const struct buffer *head, size_t first, size_t count,
                        const struct split *split)
{
    buffer_truncate(&step->body, 0);
    buffer_add(&step->body, head->data, head->size);
    uint8_t *position = step->body.data + split->position.offset;
    store_be(position, load_be(position, split->position.width) + first * split->advance,
             split->position.width);
    store_be(step->body.data + split->count.offset, count, split->count.width);
    step->progress = (first + count) * split->item_size;
}

void plan_add_split(struct plan *plan, const struct buffer *head, const struct buffer *data,
                    const struct split *split)
{
    size_t items = data->size / split->item_size;
    plan->total = data->size;
    for (size_t first = 0;;) {
        struct step *step = plan_add(plan, "", NULL);
        size_t count = MIN(split->limit, items - first);
        /* Take fewer items until the framing can carry them, but always one that is new. */
        for (;; count--) {
            start_piece(step, head, first, count, split);
            buffer_add(&step->body, data->data + first * split->item_size,
                       count * split->item_size);
            if (count <= split->overlap + 1 || dialect_can_frame(plan->dialect, &step->body))
                break;
        }
        if (first + count >= items)
            return;
        first += count - split->overlap;
    }
}

void plan_add_reads(struct plan *plan, const struct buffer *head, size_t items, size_t echo,
                    const struct split *split)
{
    plan->total = items * split->item_size;
    for (size_t first = 0; first < items; first += split->limit) {
        size_t count = MIN(split->limit, items - first);
        struct step *step = plan_add(plan, "", NULL);
        start_piece(step, head, first, count, split);
        step_expect_echo(step, echo, (int)(count * split->item_size));
        step->collect = SIZE_MAX;
    }
}

enum verdict check_equal(const struct step *step, const uint8_t *reply, size_t size)
{
    bool equal = size >= step->goal.size && memcmp(reply, step->goal.data, step->goal.size) == 0;
    return equal ? VERDICT_DONE : VERDICT_REWIND;
}

enum verdict check_contains(const struct step *step, const uint8_t *reply, size_t size)
{
    bool found = size && memmem(reply, size, step->goal.data, step->goal.size);
    return found ? VERDICT_DONE : VERDICT_WAIT;
}
