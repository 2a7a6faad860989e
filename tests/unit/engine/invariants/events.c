#include "events.h"

/* Behind a cut frame, a whole one is only seen when the gateway has given up on the first. */
#define EVENT_DELAY SECONDS(2)

enum { NO_VARIABLE = -1, WHOLE_WORD = -2 };

struct report_made {
    const char *kind;
    int64_t number; /* the value, x or key */
    bool pressed;
    int index;       /* of the variable; NO_VARIABLE for a touch or a key */
    size_t position; /* in its history */
    /* For a word with bits: all of it, each bit, and whether a recent write had flipped that. */
    int64_t word;
    int64_t bits[BIT_COUNT];
    bool flipped[BIT_COUNT];
    micros arrived_at;
    bool required; /* else it was damaged, or does not tell which bit was pressed */
};

static micros now(const struct events *events)
{
    return events->values->scenario->rig->now;
}

static void free_reports(struct queue *reports)
{
    while (reports->count)
        free(queue_pop(reports));
    queue_free(reports);
}

void events_free(struct events *events)
{
    free_reports(&events->on_the_way);
    free_reports(&events->arrived);
}

void events_operator_enters(struct events *events, int index, int64_t value)
{
    struct values *values = events->values;
    values_panel_changes(values, index, value, FROM_OPERATOR);
    struct report_made report = {"value", value, .index = index,
                                 .position = values->histories[index].count - 1};
    report.word = (int64_t)load_be(
        sim_memory(values->scenario->rig->sim, variable_address(values->scenario, FIRST_BIT)), 2);
    for (int bit = 0; bit < BIT_COUNT; bit++) {
        const struct history *history = &values->histories[FIRST_BIT + bit];
        report.bits[bit] = history->on_panel;
        report.flipped[bit] = !is_settled(values->health, history->flip_landed_at);
    }
    queue_push(&events->on_the_way, xmemdup(&report, sizeof report));
}

void events_operator_presses(struct events *events, const char *kind, int number, bool pressed)
{
    struct report_made report = {kind, number, pressed, .index = NO_VARIABLE};
    queue_push(&events->on_the_way, xmemdup(&report, sizeof report));
}

static bool is_of_bit(const struct report_made *report)
{
    return report->index >= 0 && variables[report->index].role == BIT;
}

/* Tolerance: a report does not say which bit was pressed. If the gateway has just flipped a bit,
 * or has missed a flip, it cannot tell from the word whose value that bit has. */
static void bits_arrive(struct events *events, const struct report_made *report)
{
    struct values *values = events->values;
    values_bits_are_reported(values);
    for (int bit = 0; bit < BIT_COUNT; bit++) {
        struct history *history = &values->histories[FIRST_BIT + bit];
        if (report->flipped[bit] || !is_settled(values->health, history->flip_sent_at))
            history->undecided = true;
        history->on_line = report->bits[bit];
    }
}

void events_report_ends(struct events *events, bool arrived)
{
    struct report_made *report = queue_pop(&events->on_the_way);
    assert_non_null(report);
    report->arrived_at = now(events);
    report->required = arrived;
    if (is_of_bit(report)) {
        struct history *history = &events->values->histories[report->index];
        if (arrived)
            bits_arrive(events, report);
        else
            history->undecided = true;
        report->required = !history->undecided;
    }
    /* A value that did not arrive can still be found by a read, at any later time. */
    if (arrived || report->index < 0)
        queue_push(&events->arrived, report);
    else
        free(report);
}

/* Tolerance: what the gateway has not yet taken apart counts as in transit, and is lost. */
void events_gateway_stops(struct events *events)
{
    for (struct report_made *report; (report = queue_pop(&events->arrived)); free(report))
        if (is_of_bit(report) && report->required)
            events->values->histories[report->index].undecided = true;
}

static void drop_oldest(struct events *events)
{
    struct report_made *report = queue_pop(&events->arrived);
    if (report->required)
        scenario_fail(events->values->scenario, TRUE_EVENTS,
                      "a whole report is no event: %s %jd, which arrived at %.3f ms", report->kind,
                      (intmax_t)report->number, (double)report->arrived_at / 1000);
    free(report);
}

static int variable_of(const struct scenario *scenario, const json_t *event)
{
    const char *name = json_get_text(event, "name");
    const char *address = json_get_text(event, "address");
    for (int index = 0; address && index < VARIABLE_COUNT; index++) {
        const char *own = variables[index].name;
        if (variable_exists(scenario, index) &&
            strtoul(address, NULL, 16) == variable_address(scenario, index) &&
            strcmp(name ? name : "", own ? own : "") == 0)
            return index;
    }
    if (address && !name && strtoul(address, NULL, 16) == variable_address(scenario, FIRST_BIT))
        return WHOLE_WORD;
    return NO_VARIABLE;
}

static bool matches(const struct report_made *report, const json_t *event, int index)
{
    const char *kind = json_get_text(event, "kind");
    /* A report in which the gateway sees no bit change is an event of the whole word. */
    if (is_of_bit(report) && !report->required)
        return index == WHOLE_WORD && json_get_integer(event, "value") == report->word;
    if (strcmp(kind, report->kind) != 0 || index != report->index)
        return false;
    if (index >= 0)
        return value_from_json(index, json_object_get(event, "value")) == report->number;
    bool pressed = strcmp(json_get_text(event, "action"), "press") == 0;
    return pressed == report->pressed &&
           json_get_integer(event, strcmp(kind, "key") == 0 ? "key" : "x") == report->number;
}

/* Events keep the order of their reports, so those before this one have been skipped. */
static bool take_report(struct events *events, const json_t *event, int index)
{
    size_t skipped = 0;
    while (skipped < events->arrived.count &&
           !matches(queue_at(&events->arrived, skipped), event, index))
        skipped++;
    if (skipped == events->arrived.count)
        return false;
    for (; skipped; skipped--)
        drop_oldest(events);
    struct report_made *report = queue_pop(&events->arrived);
    if (index >= 0) {
        struct given *input = &events->values->histories[index].all[report->position];
        input->reported = true;
        values_input_is_known(events->values, index, input);
    }
    free(report);
    return true;
}

/* Whether this is the first event for a change that the panel did not report. */
static bool take_finding(struct events *events, const json_t *event, int index)
{
    struct values *values = events->values;
    struct history *history = &values->histories[index];
    int64_t value = value_from_json(index, json_object_get(event, "value"));
    struct given *change = history_find_unreported(history, value);
    if (!change)
        return history->undecided;
    /* Tolerance: a value that a boot has wiped may be an event, unless its restore is pending. */
    if (change->source == FROM_BOOT && values->scenario->canary && !history->may_be_lost &&
        !history->undecided)
        return false;
    change->reported = true;
    if (variables[index].role != BIT)
        values_change_is_found(values, index, change);
    return true;
}

/* Tolerance: when a bit is cleared whose setting the gateway has missed, the report is the same as
 * for a second press of the only bit that is still set. */
static bool looks_pressed_again(const struct events *events, const json_t *event, int index)
{
    if (variables[index].role != BIT || json_get_integer(event, "value") != 1)
        return false;
    for (size_t i = 0; i < events->arrived.count; i++) {
        const struct report_made *report = queue_at(&events->arrived, i);
        if (is_of_bit(report) && !report->required && report->word == 1 << variables[index].bit)
            return true;
    }
    return false;
}

void events_verify(struct events *events, const json_t *event)
{
    int index = variable_of(events->values->scenario, event);
    if (take_report(events, event, index))
        return;
    if (index >= 0 &&
        (take_finding(events, event, index) || looks_pressed_again(events, event, index)))
        return;
    char *text = json_print(event);
    scenario_fail(events->values->scenario, TRUE_EVENTS, "an event is made up or repeated: %s",
                  text);
    free(text);
}

void events_check(struct events *events)
{
    const struct report_made *oldest;
    while ((oldest = queue_at(&events->arrived, 0)) &&
           now(events) > oldest->arrived_at + EVENT_DELAY)
        drop_oldest(events);
}
