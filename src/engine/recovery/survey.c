#include "engine/recovery/survey.h"

/* The panel gets no work meanwhile, so a long survey is cut short. */
#define TIME_LIMIT SECONDS(1)

enum {
    LEAST_READS = 16,     /* before the time limit applies */
    FIRST_READ_BYTES = 8, /* after a restart, this is usually all that it takes */
    READ_BYTES = 128,
    TRY_LIMIT = 3,
};

/* So many values that are back at their initial content end the survey at once. */
enum { RESETS_BEYOND_DOUBT = 4 };

struct survey {
    struct basics basics;
    struct line *line;
    struct shadow *shadow;
    struct span ignored;
    micros silence_end, started_at;
    enum status status; /* in which the silence has left the panel */

    struct step step;
    struct span span; /* of the read under way; the next starts at its end */
    unsigned reads, tries;
    /* Of the values that a client or the operator gave, those found reset and otherwise changed. */
    unsigned resets, changes;
    bool maybe_reset;    /* a change is to what may be the initial content, for all that is known */
    bool observed_reset; /* of a switch, or a value that the panel changes by itself */
    bool survivors, clients_lost, skipped;
    bool stale_in_use, stale_reset; /* how the stale values were found */
};

struct survey *survey_new(const struct basics *basics, struct line *line, struct shadow *shadow)
{
    struct survey *survey = xalloc(sizeof *survey);
    *survey = (struct survey){.basics = *basics, .line = line, .shadow = shadow};
    return survey;
}

void survey_free(struct survey *survey)
{
    step_free(&survey->step);
    free(survey);
}

void survey_start(struct survey *survey, struct span ignored, const struct presence *presence)
{
    step_free(&survey->step);
    *survey = (struct survey){.basics = survey->basics,
                              .line = survey->line,
                              .shadow = survey->shadow,
                              .ignored = ignored,
                              .silence_end = presence_silence_end(presence),
                              .status = presence_status_after_silence(presence),
                              .started_at = timer_now(survey->basics.timer)};
}

static bool can_testify(const struct survey *survey, const struct cell *cell)
{
    return cell && !span_holds(survey->ignored, cell_address(cell)) &&
           cell_can_testify(cell, survey->silence_end);
}

static struct cell *next_to_read(const struct survey *survey)
{
    shadow_foreach (cell, survey->shadow, CELLS_KEPT, ((struct span){survey->span.end, UINT32_MAX}))
        if (can_testify(survey, cell))
            return cell;
    return NULL;
}

/* The operator may have changed values meanwhile, but rarely to the initial ones. */
static bool proves_restart(const struct survey *survey)
{
    unsigned lost = survey->resets + survey->changes;
    if (survey->survivors)
        return survey->resets >= 1 && lost >= 2;
    if (survey->resets >= 1 || lost >= 2)
        return true;
    /* Weaker signs count only together with an absence. */
    return (survey->observed_reset && survey->status != STATUS_ONLINE) ||
           (survey->maybe_reset && survey->status == STATUS_OFFLINE);
}

enum memory survey_verdict(const struct survey *survey)
{
    bool out_of_time = survey->reads >= LEAST_READS &&
                       timer_now(survey->basics.timer) - survey->started_at > TIME_LIMIT;
    bool more = next_to_read(survey) != NULL;
    if (more && !out_of_time && survey->resets < RESETS_BEYOND_DOUBT)
        return MEMORY_UNDECIDED;
    if (proves_restart(survey))
        return MEMORY_LOST;
    /* Stale values never prove a restart. But if there are no others and none of them is reset, the
     * panel most likely holds newer ones, which must not be overwritten. */
    bool has_memory = survey->survivors || (survey->stale_in_use && !survey->stale_reset);
    if (has_memory && !survey->clients_lost && !survey->skipped && !more)
        return MEMORY_UNCHANGED;
    return MEMORY_DOUBTFUL;
}

/* It ends between two values if it can. */
static struct span choose_span(const struct survey *survey, const struct cell *first)
{
    const struct area *area = cell_area(first);
    size_t wanted = (survey->reads ? READ_BYTES : FIRST_READ_BYTES) / area->cell_size;
    const struct cell *last = first;
    const struct cell *cell = first;
    for (size_t count = 1; count < area->read_limit && cell_after(cell); count++) {
        if (count >= wanted && !cell_is_joined(cell))
            break;
        cell = cell_after(cell);
        if (can_testify(survey, cell))
            last = cell;
    }
    return (struct span){cell_address(first), cell_end(last)};
}

void survey_send(struct survey *survey)
{
    const struct cell *first = next_to_read(survey);
    if (!first)
        return;
    struct span span = survey->span = choose_span(survey, first);
    survey->reads++;
    step_free(&survey->step);
    survey->basics.family->read(span.first, (span.end - span.first) / cell_area(first)->stride,
                                &survey->step);
    bool secret = spec_hides_frame(survey->basics.spec, span);
    if (line_ask(survey->line, SENDER_CHECK, &survey->step, "restart check", secret) !=
        OUTCOME_AWAITED)
        survey->skipped = true;
}

static void weigh(struct survey *survey, const struct evidence *value)
{
    if (value->stale) {
        survey->stale_in_use |= !value->reset;
        survey->stale_reset |= value->reset && value->changed;
        return;
    }
    survey->clients_lost |= value->client_bits_changed;
    survey->maybe_reset |= value->changed && value->given && value->initial_unknown;
    if (!value->changed)
        survey->survivors |= !value->reset;
    else if (!value->given)
        survey->observed_reset |= value->reset;
    else if (value->reset)
        survey->resets++;
    else
        survey->changes++;
}

static void weigh_values(struct survey *survey, const uint8_t *found)
{
    struct evidence value = {.reset = true};
    shadow_foreach (cell, survey->shadow, CELLS_KEPT, survey->span) {
        if (!can_testify(survey, cell))
            continue;
        struct evidence part = cell_evidence(cell, found + cell_offset(cell, survey->span));
        value.given |= part.given;
        value.changed |= part.changed;
        value.client_bits_changed |= part.client_bits_changed;
        value.stale |= part.stale;
        value.reset &= part.reset;
        value.initial_unknown |= part.initial_unknown;
        if (cell_is_joined(cell) && cell_end(cell) < survey->span.end &&
            can_testify(survey, cell_after(cell)))
            continue;
        weigh(survey, &value);
        value = (struct evidence){.reset = true};
    }
}

void survey_take(struct survey *survey, const struct answer *answer)
{
    if (answer->outcome == OUTCOME_DONE) {
        struct buffer found = {0};
        span_bytes(survey->basics.family, survey->span, answer->reply, &found);
        weigh_values(survey, found.data);
        buffer_free(&found);
    } else if (++survey->tries < TRY_LIMIT) {
        survey->span.end = survey->span.first;
        return;
    } else {
        survey->skipped = true;
    }
    survey->tries = 0;
}
