#include "engine/recovery/restart_heuristic.h"

/* The panel gets no work while the values are read, so the reading is cut short after this time. */
#define TIME_LIMIT SECONDS(1)

enum {
    LEAST_READS = 16,     /* before the time limit applies */
    FIRST_READ_BYTES = 8, /* after a restart, this is usually all that it takes */
    READ_BYTES = 128,
    TRY_LIMIT = 3,
};

/* If this many values are back at their initial content, the restart is proven without more
 * reads. */
enum { RESETS_BEYOND_DOUBT = 4 };

struct restart_heuristic {
    struct engine_context context;
    struct line *line;
    struct shadow *shadow;
    struct span ignored;
    micros silence_end, started_at;
    enum status status; /* the status in which the silence has left the panel */

    struct step step;
    struct span span; /* of the read under way; the next starts at its end */
    unsigned reads, tries;
    /* Of the values that a client or the operator gave, those found reset and otherwise changed. */
    unsigned resets, changes;
    bool maybe_reset;    /* a value has changed, and its initial content is unknown */
    bool observed_reset; /* a switch, or a value that the panel changes itself, is reset */
    bool survivors, clients_lost, skipped;
    bool stale_in_use, stale_reset; /* a stale value was found not reset; one was found reset */
};

struct restart_heuristic *restart_heuristic_new(const struct engine_context *context,
                                                struct line *line, struct shadow *shadow)
{
    struct restart_heuristic *heuristic = xalloc(sizeof *heuristic);
    *heuristic = (struct restart_heuristic){.context = *context, .line = line, .shadow = shadow};
    return heuristic;
}

void restart_heuristic_free(struct restart_heuristic *heuristic)
{
    step_free(&heuristic->step);
    free(heuristic);
}

void restart_heuristic_start(struct restart_heuristic *heuristic, struct span ignored,
                             const struct presence *presence)
{
    step_free(&heuristic->step);
    *heuristic = (struct restart_heuristic){.context = heuristic->context,
                                            .line = heuristic->line,
                                            .shadow = heuristic->shadow,
                                            .ignored = ignored,
                                            .silence_end = presence_silence_end(presence),
                                            .status = presence_status_after_silence(presence),
                                            .started_at = timer_now(heuristic->context.timer)};
}

static bool is_evidence(const struct restart_heuristic *heuristic, const struct cell *cell)
{
    return cell && !span_holds(heuristic->ignored, cell_address(cell)) &&
           cell_is_evidence(cell, heuristic->silence_end);
}

static struct cell *next_to_read(const struct restart_heuristic *heuristic)
{
    shadow_foreach (cell, heuristic->shadow, CELLS_KEPT,
                    ((struct span){heuristic->span.end, UINT32_MAX}))
        if (is_evidence(heuristic, cell))
            return cell;
    return NULL;
}

/* The operator may have changed values meanwhile, but rarely to the initial ones. If no value has
 * survived, one reset or two changes prove a restart. If some have survived, it takes two lost
 * values, of which one is reset. */
static bool proves_restart(const struct restart_heuristic *heuristic)
{
    unsigned lost = heuristic->resets + heuristic->changes;
    if (heuristic->survivors)
        return heuristic->resets >= 1 && lost >= 2;
    if (heuristic->resets >= 1 || lost >= 2)
        return true;
    /* Weaker signs count only if the panel was offline or, for an observed value, the gateway was
     * down. */
    return (heuristic->observed_reset && heuristic->status != STATUS_ONLINE) ||
           (heuristic->maybe_reset && heuristic->status == STATUS_OFFLINE);
}

enum memory restart_heuristic_verdict(const struct restart_heuristic *heuristic)
{
    bool out_of_time = heuristic->reads >= LEAST_READS &&
                       timer_now(heuristic->context.timer) - heuristic->started_at > TIME_LIMIT;
    bool more = next_to_read(heuristic) != NULL;
    if (more && !out_of_time && heuristic->resets < RESETS_BEYOND_DOUBT)
        return MEMORY_UNDECIDED;
    if (proves_restart(heuristic))
        return MEMORY_LOST;
    /* Stale values never prove a restart. But if there are no others and none of them is reset, the
     * panel most likely holds newer ones, which must not be overwritten. */
    bool has_memory = heuristic->survivors || (heuristic->stale_in_use && !heuristic->stale_reset);
    if (has_memory && !heuristic->clients_lost && !heuristic->skipped && !more)
        return MEMORY_UNCHANGED;
    return MEMORY_DOUBTFUL;
}

/* Chooses the next read. It ends between two values if the read limit allows. */
static struct span choose_span(const struct restart_heuristic *heuristic, const struct cell *first)
{
    const struct area *area = cell_area(first);
    size_t wanted = (heuristic->reads ? READ_BYTES : FIRST_READ_BYTES) / area->cell_size;
    const struct cell *last = first;
    const struct cell *cell = first;
    for (size_t count = 1; count < area->read_limit && cell_after(cell); count++) {
        if (count >= wanted && !cell_is_joined(cell))
            break;
        cell = cell_after(cell);
        if (is_evidence(heuristic, cell))
            last = cell;
    }
    return (struct span){cell_address(first), cell_end(last)};
}

void restart_heuristic_send(struct restart_heuristic *heuristic)
{
    const struct cell *first = next_to_read(heuristic);
    if (!first)
        return;
    struct span span = heuristic->span = choose_span(heuristic, first);
    heuristic->reads++;
    step_free(&heuristic->step);
    heuristic->context.family->read(span.first, (span.end - span.first) / cell_area(first)->stride,
                                    &heuristic->step);
    bool secret = spec_hides_frame(heuristic->context.spec, span);
    if (line_ask(heuristic->line, SENDER_CHECK, &heuristic->step, "restart check", secret) !=
        OUTCOME_AWAITED)
        heuristic->skipped = true;
}

static void weigh(struct restart_heuristic *heuristic, const struct evidence *value)
{
    if (value->stale) {
        heuristic->stale_in_use |= !value->reset;
        heuristic->stale_reset |= value->reset && value->changed;
        return;
    }
    heuristic->clients_lost |= value->client_bits_changed;
    heuristic->maybe_reset |= value->changed && value->given && value->initial_unknown;
    if (!value->changed)
        heuristic->survivors |= !value->reset;
    else if (!value->given)
        heuristic->observed_reset |= value->reset;
    else if (value->reset)
        heuristic->resets++;
    else
        heuristic->changes++;
}

/* Combines the evidence of joined cells, so that a long value counts only once. */
static void weigh_values(struct restart_heuristic *heuristic, const uint8_t *found)
{
    struct evidence value = {.reset = true};
    shadow_foreach (cell, heuristic->shadow, CELLS_KEPT, heuristic->span) {
        if (!is_evidence(heuristic, cell))
            continue;
        struct evidence part = cell_evidence(cell, found + cell_offset(cell, heuristic->span));
        value.given |= part.given;
        value.changed |= part.changed;
        value.client_bits_changed |= part.client_bits_changed;
        value.stale |= part.stale;
        value.reset &= part.reset;
        value.initial_unknown |= part.initial_unknown;
        if (cell_is_joined(cell) && cell_end(cell) < heuristic->span.end &&
            is_evidence(heuristic, cell_after(cell)))
            continue;
        weigh(heuristic, &value);
        value = (struct evidence){.reset = true};
    }
}

void restart_heuristic_take(struct restart_heuristic *heuristic, const struct answer *answer)
{
    if (answer->outcome == OUTCOME_DONE) {
        struct buffer found = {0};
        span_bytes(heuristic->context.family, heuristic->span, answer->reply, &found);
        weigh_values(heuristic, found.data);
        buffer_free(&found);
    } else if (++heuristic->tries < TRY_LIMIT) {
        heuristic->span.end = heuristic->span.first;
        return;
    } else {
        heuristic->skipped = true;
    }
    heuristic->tries = 0;
}
