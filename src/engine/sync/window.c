#include "engine/sync/window.h"

#include "base/memory.h"

/* Frames are built this much early, and acks are not seen quite at once. */
#define SLACK MILLISECONDS(2)
/* After a loss, a wider window is tried this much later; twice as late after each further loss. */
#define FIRST_BACKOFF SECONDS(2)
#define LONGEST_BACKOFF SECONDS(300)

enum { LONGEST_FRAMING = 13, SINGLE_FRAMES = 64 };
/* These limit the length of a transaction. A short one wastes time, since it ends with a wait for
 * its last ack. A long one is costly to repeat, and one lost ack fails all of it. */
enum { FIXED_WINDOWS_PER_TRANSACTION = 4, WINDOWS_PER_TRANSACTION = 10 };

struct frame {
    size_t size;
    micros sent_at; /* when its last byte leaves */
};

struct window {
    struct engine_context context;
    const struct transmitter *transmitter;
    unsigned single_frames; /* after a fault, so many go one at a time */

    struct frame transaction[TRANSACTION_LIMIT];
    unsigned sent, acked;
    size_t transaction_bytes, open_bytes, most_open_bytes;

    micros lone_delay; /* the average ack delay of a transaction's first frame; 0 until known */
    size_t allowance;  /* the bytes that may follow the oldest open frame */
    size_t ceiling;    /* the most bytes that may be without an ack */
    micros backoff, raise_at;
};

struct window *window_new(const struct engine_context *context,
                          const struct transmitter *transmitter)
{
    struct window *window = xalloc(sizeof *window);
    window->context = *context;
    window->transmitter = transmitter;
    window->ceiling = context->family->longest_write;
    return window;
}

void window_free(struct window *window)
{
    free(window);
}

void window_note_frame(struct window *window)
{
    size_t size = transmitter_last_size(window->transmitter);
    window->transaction[window->sent++] =
        (struct frame){size, transmitter_free_at(window->transmitter)};
    window->transaction_bytes += size;
    window->open_bytes += size;
    window->most_open_bytes = MAX(window->most_open_bytes, window->open_bytes);
}

/* How many bytes the line can carry while an ack is on its way. */
static size_t bytes_to_fill_line(const struct window *window)
{
    micros kilobyte = MAX(transmitter_time(window->transmitter, 1000), 1);
    return (size_t)((window->lone_delay + SLACK) * 1000 / kilobyte);
}

static void take_ack(struct window *window)
{
    const struct frame *frame = &window->transaction[window->acked];
    micros delay = MAX(timer_now(window->context.timer) - frame->sent_at, 1);
    if (!window->acked)
        window->lone_delay += window->lone_delay ? (delay - window->lone_delay) / 4 : delay;
    if (delay > window->lone_delay + MAX(window->lone_delay / 4, SLACK))
        window->allowance -= MIN(window->allowance, frame->size);
    else
        window->allowance = MIN(window->allowance + frame->size, bytes_to_fill_line(window));
    window->open_bytes -= frame->size;
    window->acked++;
}

void window_note_acks(struct window *window, unsigned awaited)
{
    while (window->acked + awaited < window->sent)
        take_ack(window);
}

bool window_sends_singly(const struct window *window)
{
    return window->single_frames > 0;
}

bool window_has_room(const struct window *window)
{
    unsigned fixed = window->context.spec->window;
    if (window->single_frames || window->acked == window->sent || window->sent == TRANSACTION_LIMIT)
        return false;
    if (fixed != WINDOW_AUTO)
        return window->sent - window->acked < fixed &&
               window->sent < FIXED_WINDOWS_PER_TRANSACTION * fixed;
    size_t oldest = window->transaction[window->acked].size;
    size_t width = MIN(oldest + window->allowance, window->ceiling);
    return window->open_bytes < width &&
           window->transaction_bytes < WINDOWS_PER_TRANSACTION * width;
}

bool window_fits(const struct window *window, size_t data_size)
{
    return window->context.spec->window != WINDOW_AUTO ||
           window->open_bytes + data_size + LONGEST_FRAMING <= window->ceiling;
}

size_t window_best_size(const struct window *window)
{
    enum { FRAMES = 3, WORTHWHILE = 64 };
    size_t share = window->ceiling / FRAMES;
    bool acks_are_slow = bytes_to_fill_line(window) > WORTHWHILE && window->allowance;
    if (window->context.spec->window != WINDOW_AUTO || !acks_are_slow || share < WORTHWHILE)
        return SIZE_MAX;
    return share - LONGEST_FRAMING;
}

static void lower_ceiling(struct window *window)
{
    window->ceiling = window->most_open_bytes / 2;
    window->backoff = MIN(MAX(2 * window->backoff, FIRST_BACKOFF), LONGEST_BACKOFF);
    window->raise_at = timer_now(window->context.timer) + window->backoff;
}

static void raise_ceiling(struct window *window)
{
    size_t highest = window->context.family->longest_write;
    micros now = timer_now(window->context.timer);
    if (now < window->raise_at)
        return;
    if (window->ceiling == highest)
        window->backoff = 0;
    window->ceiling = MIN(window->ceiling + window->ceiling / 2 + LONGEST_FRAMING, highest);
    window->raise_at = now + window->backoff;
}

void window_end_transaction(struct window *window, bool failed, bool lost)
{
    if (!failed) {
        window_note_acks(window, 0);
        raise_ceiling(window);
    } else if (lost && window->sent > 1) {
        lower_ceiling(window);
    }
    /* Send single frames for a while. On a bad line, a long transaction would hardly ever get
     * through whole. And after a refusal, only single frames show which write the panel refuses. */
    if (failed && window->sent > 1)
        window->single_frames = SINGLE_FRAMES;
    else if (window->single_frames)
        window->single_frames--;
    window->sent = window->acked = 0;
    window->transaction_bytes = window->open_bytes = window->most_open_bytes = 0;
}

micros window_idle_time(const struct window *window, micros turnaround)
{
    unsigned fixed = window->context.spec->window;
    if (fixed != WINDOW_AUTO)
        return turnaround / fixed;
    return window->backoff ? turnaround : turnaround / WINDOWS_PER_TRANSACTION;
}
