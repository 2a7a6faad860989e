#include "engine/sync/reader.h"

#include "engine/sync/confirming_read.h"
#include "engine/sync/spills.h"

/* While others want the line, a read that nobody waits for gets it this often. */
#define BUSY_INTERVAL MILLISECONDS(50)
/* Where frames go in batches, each read makes the line wait for its answer, so writes are read back
 * less often. The shorter interval applies while a client or a command waits for them. */
#define AWAITED_BATCH_INTERVAL MILLISECONDS(250)
#define BATCH_INTERVAL SECONDS(1)
/* Urgent reads go first, but may not keep the others off the line for longer than this. */
#define LONGEST_PRECEDENCE MILLISECONDS(300)

enum {
    GAP_BYTES = 24,        /* reading so many unwanted bytes is cheaper than another request */
    BUSY_READ_BYTES = 128, /* a longer reply would hold up acks and events */
    FAILURES_BEFORE_SPLITTING = 4,
    FAILURE_LIMIT = 8,
};

/* The reasons for a read. They take turns, because under a flood of writes some cell is always in
 * flight, and the other reasons would never be served. */
static const enum cell_set reasons[] = {CELLS_NEED_BASE, CELLS_IN_FLIGHT, CELLS_TO_READ};

struct reader {
    struct engine_context context;
    struct line *line;
    struct shadow *shadow;
    struct views *views;
    struct confirming_read *confirming_read;
    size_t turn;
    uint32_t cursors[COUNT_OF(reasons)];
    uint32_t urgent_cursor;
    micros last_read, last_ordinary_read;
    read_observer *observer;
    void *observer_context;
    /* Recent failed reads. Each halves the length of the next read, to find the cell that fails. */
    unsigned failures;
    unsigned cell_failures;
    uint32_t failing_cell;

    struct step step;
    struct span span, ignored; /* of the read under way */
    micros asked;
    struct read_result held; /* its bytes are in `found` */
    bool holds;
    struct buffer found;
};

struct reader *reader_new(const struct engine_context *context, struct line *line,
                          struct shadow *shadow, struct views *views)
{
    struct reader *reader = xalloc(sizeof *reader);
    *reader = (struct reader){.context = *context, .line = line, .shadow = shadow, .views = views};
    reader->confirming_read = confirming_read_new(context, shadow);
    return reader;
}

void reader_free(struct reader *reader)
{
    step_free(&reader->step);
    buffer_free(&reader->found);
    confirming_read_free(reader->confirming_read);
    free(reader);
}

void reader_set_observer(struct reader *reader, read_observer *observer, void *context)
{
    reader->observer = observer;
    reader->observer_context = context;
}

/* The first cell of the set that is worth reading now. The search starts at `address` and wraps
 * around. */
static struct cell *find(const struct reader *reader, const struct read_limits *limits,
                         enum cell_set set, uint32_t address)
{
    const struct span laps[] = {{address, UINT32_MAX}, {0, address}};
    for (size_t lap = 0; lap < COUNT_OF(laps); lap++) {
        shadow_foreach (cell, reader->shadow, set, laps[lap]) {
            /* A base that is read long before its write goes out may be out of date by then. */
            bool too_early = set == CELLS_NEED_BASE && cell_queued_since(cell) > limits->stamp;
            if (!too_early && !span_holds(limits->ignored, cell_address(cell)))
                return cell;
        }
    }
    return NULL;
}

static micros read_back_interval(const struct reader *reader, const struct read_limits *limits)
{
    if (line_may_overlap(reader->line))
        return limits->is_awaited ? 0 : BUSY_INTERVAL;
    return limits->is_awaited ? AWAITED_BATCH_INTERVAL : BATCH_INTERVAL;
}

enum urgency reader_urgency(struct reader *reader, const struct read_limits *limits)
{
    if (!reader->context.family->read)
        return URGENCY_NONE;
    if (confirming_read_wanted(reader->confirming_read).end)
        return URGENCY_DUE;
    if (find(reader, limits, CELLS_NEED_BASE, 0) || find(reader, limits, CELLS_TO_READ_URGENTLY, 0))
        return URGENCY_DUE;
    micros interval = find(reader, limits, CELLS_TO_READ, 0) ? BUSY_INTERVAL : NEVER;
    if (find(reader, limits, CELLS_IN_FLIGHT, 0))
        interval = MIN(interval, read_back_interval(reader, limits));
    if (interval != NEVER) {
        bool has_waited = timer_now(reader->context.timer) >= reader->last_read + interval;
        return has_waited ? URGENCY_DUE : URGENCY_SPARE;
    }
    return find(reader, limits, CELLS_TO_READ_SPARE, 0) ? URGENCY_SPARE : URGENCY_NONE;
}

static bool needs_read(const struct cell *cell)
{
    if (!cell)
        return false;
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (cell_is_in(cell, reasons[i]))
            return true;
    return cell_is_in(cell, CELLS_TO_READ_SPARE);
}

/* If only half of a changed value were read, the shadow would hold a value that the panel never
 * had. So a read covers whole values, unless one is longer than a reply. */
static struct span of_whole_values(const struct reader *reader, struct span span)
{
    const struct area *area = area_at(reader->context.family, span.first);
    uint32_t longest = (uint32_t)area->read_limit * area->stride;
    struct span first = cell_value_span(shadow_find(reader->shadow, span.first));
    struct span last = cell_value_span(shadow_find(reader->shadow, span.end - 1));
    if (last.end - first.first <= longest)
        return spans_join(first, last);
    return first.end - first.first <= longest ? first : span;
}

static struct span choose_span(const struct reader *reader, const struct cell *first, bool briefly)
{
    const struct area *area = cell_area(first);
    uint32_t start = cell_address(first);
    size_t limit = MIN(area->read_limit, (area->last - start) / area->stride + 1);
    if (briefly)
        limit = MIN(limit, BUSY_READ_BYTES / area->cell_size);
    limit >>= reader->failures;
    size_t count = 1;
    for (size_t i = 1; i < limit && (i - count) * area->cell_size <= GAP_BYTES; i++)
        if (needs_read(shadow_find(reader->shadow, start + (uint32_t)i * area->stride)))
            count = i + 1;
    struct span span = {start, start + (uint32_t)count * area->stride};
    return reader->failures < FAILURES_BEFORE_SPLITTING ? of_whole_values(reader, span) : span;
}

/* A command waits for the writes before it, so those are read back first. */
static struct cell *find_awaited(const struct reader *reader, const struct read_limits *limits)
{
    if (limits->stamp == NEVER)
        return NULL;
    shadow_foreach (cell, reader->shadow, CELLS_IN_FLIGHT, EVERYWHERE)
        if (cell_pending_since(cell) <= limits->stamp &&
            !span_holds(limits->ignored, cell_address(cell)))
            return cell;
    return NULL;
}

static struct span choose(struct reader *reader, const struct read_limits *limits)
{
    if (confirming_read_wanted(reader->confirming_read).end)
        return confirming_read_wanted(reader->confirming_read);
    micros now = timer_now(reader->context.timer);
    const struct cell *urgent = find(reader, limits, CELLS_TO_READ_URGENTLY, reader->urgent_cursor);
    /* A cell that fails is looked for in the ordinary way, which gives it up in the end. */
    if (urgent && !reader->cell_failures && now < reader->last_ordinary_read + LONGEST_PRECEDENCE) {
        struct span span = choose_span(reader, urgent, true);
        reader->urgent_cursor = span.end;
        return span;
    }
    reader->last_ordinary_read = now;
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        size_t turn = reader->turn = (reader->turn + 1) % COUNT_OF(reasons);
        const struct cell *first = NULL;
        if (reasons[turn] == CELLS_IN_FLIGHT)
            first = find_awaited(reader, limits);
        if (!first)
            first = find(reader, limits, reasons[turn], reader->cursors[turn]);
        if (first) {
            struct span span = choose_span(reader, first, limits->line_is_busy);
            reader->cursors[turn] = span.end;
            return span;
        }
    }
    return choose_span(reader, find(reader, limits, CELLS_TO_READ_SPARE, 0), true);
}

static void note_failure(struct reader *reader, enum outcome outcome, struct failure *failure)
{
    struct span span = reader->span;
    struct cell *first = shadow_find(reader->shadow, span.first);
    confirming_read_cancel(reader->confirming_read);
    reader->failures = MIN(reader->failures + 1, FAILURE_LIMIT);
    if (span.first != reader->failing_cell)
        reader->cell_failures = 0;
    reader->failing_cell = span.first;
    /* The same cell is tried next, until it is read or given up. */
    reader->cursors[reader->turn] = span.first;
    reader->turn = (reader->turn + COUNT_OF(reasons) - 1) % COUNT_OF(reasons);
    if (++reader->cell_failures < FAILURE_LIMIT)
        return;
    reader->cell_failures = 0;
    reader->turn = (reader->turn + 1) % COUNT_OF(reasons);
    reader->cursors[reader->turn] = cell_end(first);
    cell_cancel_read(first);
    span.end = cell_end(first);
    if (outcome == OUTCOME_REFUSED)
        *failure = (struct failure){
            span, ERROR_REFUSED,
            "the panel refuses to read this; check that its project has the address"};
    else
        *failure = (struct failure){
            span, ERROR_TIMEOUT,
            "the panel does not answer reads of this; check the line, and that its project "
            "has the address"};
}

void reader_send(struct reader *reader, const struct read_limits *limits, struct failure *failure)
{
    const struct family *family = reader->context.family;
    struct span span = reader->span = choose(reader, limits);
    const struct cell *first = shadow_find(reader->shadow, span.first);
    reader->ignored = limits->ignored;
    reader->asked = shadow_begin_read(reader->shadow, span);
    reader->last_read = timer_now(reader->context.timer);
    step_free(&reader->step);
    family->read(span.first, (span.end - span.first) / cell_area(first)->stride, &reader->step);
    const char *label = cell_is_in(first, CELLS_IN_FLIGHT) ? "read back" : "read";
    bool secret = spec_hides_frame(reader->context.spec, span);
    if (line_ask(reader->line, SENDER_READER, &reader->step, label, secret) != OUTCOME_AWAITED)
        note_failure(reader, OUTCOME_REFUSED, failure);
}

void reader_release_result(struct reader *reader, struct failure *failure)
{
    if (!reader->holds)
        return;
    reader->holds = false;
    struct span not_kept = shadow_observe(reader->shadow, &reader->held, reader->ignored);
    spills_check_read(&reader->context, reader->shadow);
    views_refresh(reader->views, reader->held.span);
    if (reader->observer)
        reader->observer(reader->observer_context, &reader->held, reader->ignored);
    shadow_plan_reads(reader->shadow, not_kept, READING_QUIET);
    *failure = (struct failure){
        not_kept, ERROR_REFUSED,
        "the panel does not keep this value; check that its project has the address, "
        "and make it \"momentary\" if the panel clears it"};
}

static void note_read_result(struct reader *reader, struct span span, const struct buffer *bytes,
                             micros asked)
{
    buffer_truncate(&reader->found, 0);
    span_bytes(reader->context.family, span, bytes, &reader->found);
    reader->held = (struct read_result){span, reader->found.data, asked};
}

static void release_or_hold_result(struct reader *reader, struct failure *failure)
{
    reader->holds = true;
    if (!reader->context.spec->has_canary || !shadow_is_contradicted(reader->shadow, &reader->held))
        reader_release_result(reader, failure);
}

void reader_take(struct reader *reader, const struct answer *answer, struct failure *failure)
{
    if (answer->outcome != OUTCOME_DONE) {
        note_failure(reader, answer->outcome, failure);
        return;
    }
    reader->failures /= 2;
    reader->cell_failures = 0;
    note_read_result(reader, reader->span, answer->reply, reader->asked);
    if (confirming_read_accepts(reader->confirming_read, &reader->held))
        release_or_hold_result(reader, failure);
}

void reader_take_read_result(struct reader *reader, struct span span, const struct buffer *bytes,
                             micros asked, struct failure *failure)
{
    if (reader->holds)
        return;
    reader->ignored = (struct span){0};
    note_read_result(reader, span, bytes, asked);
    release_or_hold_result(reader, failure);
}

bool reader_holds_result(const struct reader *reader)
{
    return reader->holds;
}

void reader_drop_result(struct reader *reader)
{
    reader->holds = false;
}
