/* Keeps the panel and the shadow in step, in both directions.
 *
 * Clients may write faster than the line can carry, and the operator changes values too. The shadow
 * knows which cells differ from the panel, or may differ. The modules in this folder turn that into
 * as few frames as possible, and bring what the panel sends back into the shadow.
 *
 *     shadow --> write_order --> writer, window --> line --> panel
 *     shadow <-- reader, confirming_read <--------- replies to reads
 *     shadow <-- reports <------------------------- the operator's inputs
 *
 * write_order.c chooses the next cell, and this file builds a frame around it. window.c limits how
 * many frames may wait for their acks. waiters.c answers the clients that want a confirmation.
 * reader.c reads cells, polls.c plans the regular reads, and confirming_read.c repeats a read whose
 * result is doubtful. reports.c takes in what the panel sends unasked, and touch_poll.c fetches the
 * touches of a panel that does not report them.
 *
 * For example, while the line is busy, clients write 1 to the word at 0x1000, 7 to 0x1001, and then
 * 2 to 0x1000. The 2 replaces the 1 in the shadow. When the writer gets its turn, it sends one
 * frame with the two words 2 and 7, and both cells are in flight. What happens next depends on the
 * answer:
 *
 * - An ack confirms both cells, and their state is published.
 * - If the ack is lost, the cells are sent again, or read back if that keeps happening.
 * - If the panel refuses the frame, each value is tried alone, to find the one that it refuses.
 * - If the panel sends no acks, the cells stay in flight until the reader has read them back. */
#include "engine/sync/writer.h"

#include "engine/sync/window.h"
#include "engine/sync/write_order.h"

#include <math.h>
#include <stdio.h>

#define CONTENTION_MEMORY MILLISECONDS(100)
/* The share of merged writes above which even the longest frames would not keep up. */
#define OVERLOAD 0.15
/* If the panel was silent for longer than this, it was away. The loss then says nothing about the
 * size of its buffer. */
#define SHORT_SILENCE MILLISECONDS(500)

enum { FRAME_OVERHEAD = 11, SHORTEST_SHARED_FRAME = 64, BUFFER_MARGIN = 4 };

struct writer {
    struct engine_context context;
    struct line *line;
    const struct transmitter *transmitter;
    struct shadow *shadow;
    struct views *views;

    struct window *window;
    struct write_order *order;
    micros contended_at;
    double merged_share; /* the share of recent values that replaced an unsent one */
    /* The span of each frame in the open transaction. An ack does not say which frame it is for, so
     * these frames succeed or fail together. */
    struct span transaction[TRANSACTION_LIMIT];
    unsigned transaction_size;
    struct buffer bytes, body;
};

struct writer *writer_new(const struct engine_context *context, struct line *line,
                          const struct transmitter *transmitter, struct shadow *shadow,
                          struct views *views)
{
    struct writer *writer = xalloc(sizeof *writer);
    *writer = (struct writer){.context = *context,
                              .line = line,
                              .transmitter = transmitter,
                              .shadow = shadow,
                              .views = views,
                              .window = window_new(context, transmitter),
                              .order = write_order_new(shadow)};
    return writer;
}

void writer_free(struct writer *writer)
{
    window_free(writer->window);
    write_order_free(writer->order);
    buffer_free(&writer->bytes);
    buffer_free(&writer->body);
    free(writer);
}

void writer_set_hurry(struct writer *writer, bool hurries)
{
    write_order_set_strict(writer->order, hurries);
}

void writer_note_request(struct writer *writer)
{
    if (shadow_pending_count(writer->shadow))
        writer->contended_at = timer_now(writer->context.timer);
}

void writer_note_value(struct writer *writer, bool merged)
{
    writer->merged_share += ((merged ? 1 : 0) - writer->merged_share) / 512;
    if (merged)
        output_count(writer->context.output, METRIC_MERGED_WRITES, 1);
}

bool writer_is_contended(const struct writer *writer)
{
    return timer_now(writer->context.timer) - writer->contended_at <= CONTENTION_MEMORY;
}

static bool is_ready(const struct cell *cell)
{
    return cell && cell_is_in(cell, CELLS_READY);
}

static bool is_joined_to_ready(const struct cell *cell)
{
    return cell_is_joined(cell) && is_ready(cell_after(cell));
}

bool writer_has_work(struct writer *writer, micros limit)
{
    if (limit == NEVER)
        return shadow_count(writer->shadow, CELLS_READY) > 0;
    return write_order_choose(writer->order, limit) != NULL;
}

/* How many cells a frame should carry. While the line keeps up, the longest frames are best. Under
 * overload, a value that just misses its frame waits for a whole pass over the waiting cells, and
 * then for its own frame to be sent. Short frames make the pass longer, because each has an
 * overhead. Long frames make the second wait longer. The sum is smallest at the square root of the
 * bytes in a pass times the overhead. */
static size_t best_cell_count(const struct writer *writer, const struct cell *first)
{
    const struct area *area = cell_area(first);
    if (!writer_is_contended(writer) || writer->merged_share < OVERLOAD)
        return area->write_limit;
    double overhead = FRAME_OVERHEAD;
    if (line_ack_mode(writer->line) == ACK_MODE_ON) {
        double idle = (double)window_idle_time(writer->window, line_turnaround(writer->line));
        overhead += idle * 1000 / (double)transmitter_time(writer->transmitter, 1000);
    }
    size_t pass =
        MAX(shadow_count(writer->shadow, CELLS_READY), write_order_pass_size(writer->order));
    size_t bytes =
        MAX((size_t)sqrt((double)(pass * area->cell_size) * overhead), SHORTEST_SHARED_FRAME);
    size_t best = MAX(bytes / area->cell_size, 1);

    /* Divide the run of waiting cells into equal frames, so that no short one is left at its
     * end. */
    size_t run = 0;
    for (const struct cell *cell = first; is_ready(cell) && run < 8 * best; cell = cell_after(cell))
        run++;
    size_t frames = MAX((run + best / 2) / best, 1);
    return MIN((run + frames - 1) / frames, area->write_limit);
}

/* How many cells from `first` on go into one frame. It ends between two values if it can. */
static size_t count_run(const struct writer *writer, const struct cell *first, micros limit)
{
    size_t best = cell_goes_alone(first) ? 1 : best_cell_count(writer, first);
    best = MIN(best, MAX(window_best_size(writer->window) / cell_size(first), 1));
    size_t whole_values = 0;
    size_t count = 1;
    for (const struct cell *cell = first;; count++) {
        const struct cell *next = cell_after(cell);
        bool value_ends = !is_joined_to_ready(cell);
        if (value_ends)
            whole_values = count;
        if (count == cell_area(first)->write_limit)
            return whole_values ? whole_values : count;
        if (value_ends && (count >= best || !is_ready(next) || cell_queued_since(next) > limit ||
                           cell_goes_alone(next)))
            return count;
        cell = next;
    }
}

static void describe(const struct writer *writer, const struct cell *first, size_t count,
                     char *text, size_t size)
{
    const struct engine_context *context = &writer->context;
    char address[ADDRESS_TEXT_SIZE];
    address_format(context->family, cell_address(first), address);
    if (context->family->draws_variables)
        snprintf(text, size, "draw %s", context->dialect->variables[cell_address(first)].name);
    else
        snprintf(text, size, "write %zu at %s", count, address);
}

/* Sends `*count` cells. If their bytes together would form the tail that ends a frame, it sends
 * fewer, and lowers `*count`. */
static enum outcome send_run(struct writer *writer, const struct cell *first, size_t *count)
{
    const struct engine_context *context = &writer->context;
    size_t size = cell_size(first);
    char label[96] = "";
    buffer_truncate(&writer->bytes, 0);
    buffer_fill(&writer->bytes, 0, *count * size);
    const struct cell *cell = first;
    for (size_t i = 0; i < *count; i++, cell = cell_after(cell))
        cell_outgoing(cell, writer->bytes.data + i * size);
    for (;; --*count) {
        buffer_truncate(&writer->body, 0);
        context->family->write(context->dialect, cell_address(first), writer->bytes.data,
                               *count * size, &writer->body);
        if (!writer->body.size) /* a field on another page, which is not drawn now */
            return OUTCOME_UNCONFIRMED;
        if (output_traces(context->output))
            describe(writer, first, *count, label, sizeof label);
        uint32_t end = cell_address(first) + (uint32_t)*count * cell_area(first)->stride;
        bool secret = spec_hides_span(context->spec, (struct span){cell_address(first), end});
        enum outcome outcome = line_write(writer->line, &writer->body, label, secret);
        if (outcome != OUTCOME_REFUSED || *count == 1)
            return outcome;
    }
}

/* The size of the next frame's data, or 0 if there is no frame that may join the transaction. A
 * value that the panel may have refused gets a transaction of its own. */
static size_t next_shared_size(struct writer *writer, micros limit)
{
    const struct cell *first = write_order_choose(writer->order, limit);
    bool has_acks = line_ack_mode(writer->line) != ACK_MODE_OFF;
    if (!first ||
        (has_acks && (!writer->transaction_size || cell_goes_alone(first) ||
                      cell_goes_alone(shadow_find(writer->shadow, writer->transaction->first)))))
        return 0;
    return count_run(writer, first, limit) * cell_size(first);
}

bool writer_can_join_transaction(struct writer *writer, micros limit)
{
    enum sender sender = line_sender_on_time(writer->line);
    if (writer->context.spec->half_duplex || !line_may_overlap(writer->line))
        return false;
    /* Without acks, a write may go out during any sender's transaction. It causes no answer that
     * could be mixed up, and the awaited reply travels on the other wire. */
    if (line_ack_mode(writer->line) == ACK_MODE_OFF)
        return sender != SENDER_NONE && !writer->context.family->buffer_frames &&
               line_batch_has_room(writer->line, next_shared_size(writer, limit));
    if (sender != SENDER_WRITER)
        return false;
    window_note_acks(writer->window, line_acks_awaited(writer->line));
    size_t size = window_has_room(writer->window) ? next_shared_size(writer, limit) : 0;
    return size && window_fits(writer->window, size);
}

static bool can_extend_batch(struct writer *writer, micros limit)
{
    if (line_may_overlap(writer->line) ||
        (writer->transaction_size && window_sends_singly(writer->window)))
        return false;
    size_t size = next_shared_size(writer, limit);
    return size && line_batch_has_room(writer->line, size);
}

static void send_frame(struct writer *writer, micros limit, struct failure *failure)
{
    const struct cell *first = write_order_choose(writer->order, limit);
    size_t count = count_run(writer, first, limit);
    enum outcome outcome = send_run(writer, first, &count);
    uint32_t stride = cell_area(first)->stride;
    struct span span = {cell_address(first), cell_address(first) + (uint32_t)count * stride};
    shadow_send(writer->shadow, span);
    write_order_note_frame(writer->order, span, count);
    if (outcome == OUTCOME_AWAITED) {
        writer->transaction[writer->transaction_size++] = span;
        window_note_frame(writer->window);
    } else if (outcome == OUTCOME_REFUSED) {
        *failure =
            (struct failure){span, ERROR_UNSENDABLE,
                             "with the bits around it, this holds the bytes CC 33 C3 3C that "
                             "end a frame; use length or crc framing if the panel has it"};
    }
}

void writer_send(struct writer *writer, micros limit, struct failure *failure)
{
    do
        send_frame(writer, limit, failure);
    while (!failure->span.end && can_extend_batch(writer, limit));
}

static void confirm(struct writer *writer, struct span span)
{
    shadow_acknowledge(writer->shadow, span);
    views_refresh(writer->views, span);
}

/* Noise can also make a panel refuse a frame, so a value gets several tries on its own. */
static void take_refusal(struct writer *writer, struct span span, struct failure *failure)
{
    struct cell *first = shadow_get(writer->shadow, span.first);
    bool was_alone = writer->transaction_size == 1;
    if (was_alone && cell_goes_alone(first) && !cell_count_refusal(first)) {
        *failure = (struct failure){
            span, ERROR_REFUSED,
            "the panel refuses this write; check that its project has the address"};
        return;
    }
    shadow_foreach (cell, writer->shadow, CELLS_IN_FLIGHT, span) {
        if (was_alone)
            cell_send_alone(cell);
        cell_resend(cell);
    }
}

/* A cell that is neither confirmed nor resent here stays in flight, and the reader reads it
 * back. */
void writer_take(struct writer *writer, const struct answer *answer, struct failure *failure)
{
    for (size_t i = 0; i < writer->transaction_size; i++) {
        struct span span = writer->transaction[i];
        if (answer->outcome == OUTCOME_DONE && !answer->acks_are_doubtful)
            confirm(writer, span);
        else if (answer->outcome == OUTCOME_REFUSED)
            take_refusal(writer, span, failure);
        else if (answer->outcome == OUTCOME_UNANSWERED)
            shadow_foreach (cell, writer->shadow, CELLS_IN_FLIGHT, span)
                cell_miss_ack(cell);
    }
    bool failed = answer->outcome == OUTCOME_REFUSED || answer->outcome == OUTCOME_UNANSWERED;
    if (failed)
        output_count(writer->context.output, METRIC_RETRIES, writer->transaction_size);
    window_end_transaction(writer->window, failed,
                           answer->outcome == OUTCOME_UNANSWERED &&
                               answer->silence < SHORT_SILENCE);
    writer->transaction_size = 0;
}

bool writer_needs_heartbeat(const struct writer *writer, bool command_waits)
{
    unsigned buffer = writer->context.family->buffer_frames;
    if (!buffer)
        return false;
    if (line_unconfirmed(writer->line) + BUFFER_MARGIN >= buffer)
        return true;
    return shadow_count(writer->shadow, CELLS_IN_FLIGHT) &&
           (command_waits || !shadow_count(writer->shadow, CELLS_READY));
}

void writer_take_heartbeat(struct writer *writer, bool lost)
{
    if (writer->context.family->read || !shadow_count(writer->shadow, CELLS_IN_FLIGHT))
        return;
    if (!lost)
        confirm(writer, EVERYWHERE);
    shadow_foreach (cell, writer->shadow, CELLS_IN_FLIGHT, EVERYWHERE)
        cell_resend(cell);
}
