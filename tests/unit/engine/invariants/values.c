#include "values.h"

/* Without a canary, a shorter power cut may be missed. */
#define NOTICED_SILENCE MILLISECONDS(800)
/* How far the state of a polled variable may lag on a healthy line, however busy it is. */
#define POLL_LAG SECONDS(1)

static micros now(const struct values *values)
{
    return values->scenario->rig->now;
}

static void fail_on(struct values *values, enum invariant invariant, int index, const char *what,
                    int64_t value)
{
    static const char *const givers[] = {"a boot", "a client", "the operator", "the program"};
    const struct history *history = &values->histories[index];
    const struct given *given = history_find(history, value);
    const struct given *newest = history_newest(history);
    char path[PATH_SIZE];
    char text[VALUE_TEXT_SIZE];
    char newest_text[VALUE_TEXT_SIZE];
    variable_path(values->scenario, index, path);
    value_format(index, value, text);
    value_format(index, newest->value, newest_text);
    scenario_fail(values->scenario, invariant, "%s: %s: %s from %s; the newest is %s from %s", what,
                  path, text, given ? givers[given->source] : "nobody", newest_text,
                  givers[newest->source]);
}

void values_init(struct values *values, struct scenario *scenario, struct health *health)
{
    *values = (struct values){.scenario = scenario, .health = health};
    for (int index = 0; index < VARIABLE_COUNT; index++)
        history_add(&values->histories[index], variables[index].initial, FROM_BOOT, 0)->reported =
            true;
}

void values_free(struct values *values)
{
    for (int index = 0; index < VARIABLE_COUNT; index++)
        history_free(&values->histories[index]);
}

void values_client_writes(struct values *values, int index, int64_t value)
{
    struct history *history = &values->histories[index];
    history_make_newest(history, history_add(history, value, FROM_CLIENT, now(values)),
                        now(values));
    history->pending_at = now(values);
    if (history->undecided) /* it is decided by this write, but not until that is confirmed */
        history->flip_sent_at = now(values);
    history->undecided = false;
    /* Tolerance: on ta, a lost drawing frame cannot be noticed. */
    if (values->scenario->protocol == TA)
        history->undecided = !is_settled(values->health, values->health->loss_at);
}

/* Whether nothing is going on that could make the gateway write the variable. */
static bool is_at_rest(const struct values *values, const struct history *history)
{
    const struct health *health = values->health;
    return is_settled(health, history->pending_at) && is_settled(health, history->sent_at) &&
           is_settled(health, health->boot_at) && is_settled(health, health->outage_at);
}

struct given *values_panel_changes(struct values *values, int index, int64_t value,
                                   enum source source)
{
    struct history *history = &values->histories[index];
    struct given *given = history_add(history, value, source, now(values));
    history->on_panel = value;
    given->must_be_polled = variables[index].role == SENSOR && is_at_rest(values, history) &&
                            health_is_good(values->health, now(values));
    if (variables[index].role != BIT)
        return given;
    /* Tolerance: if this report is lost, a kept word has gone to zero as in a restart. */
    if (!load_be(sim_memory(values->scenario->rig->sim, variable_address(values->scenario, index)),
                 2))
        values->may_seem_restarted = true;
    return given;
}

/* A write that is not yet confirmed may land on top of an input, which is then written back. */
static void allow_write_back(struct values *values, struct history *history)
{
    if (!is_settled(values->health, history->sent_at))
        history->pending_at = now(values);
}

void values_input_is_known(struct values *values, int index, const struct given *input)
{
    struct history *history = &values->histories[index];
    const struct given *before = history_newest(history);
    bool replaces_kept_input = before == input - 1 && before->source == FROM_OPERATOR &&
                               variables[index].role == SETPOINT && !history->may_be_lost &&
                               is_settled(values->health, history->known_at) &&
                               is_at_rest(values, history);
    history_make_newest(history, input, now(values));
    history->kept_at_once = replaces_kept_input;
    history->may_be_lost = input->at <= values->health->boot_at;
    allow_write_back(values, history);
}

/* Tolerance: what a read finds does not beat a write that the gateway may still have to repeat. */
void values_change_is_found(struct values *values, int index, const struct given *change)
{
    struct history *history = &values->histories[index];
    if (change->source != FROM_BOOT && change->at > values->health->boot_at &&
        history_allows(history, change) && is_at_rest(values, history))
        history_make_newest(history, change, now(values));
}

void values_bits_are_reported(struct values *values)
{
    for (int index = FIRST_BIT; index < FIRST_BIT + BIT_COUNT; index++)
        allow_write_back(values, &values->histories[index]);
}

/* Tolerance: until a new engine has read the word, it cannot tell which bit a report changes. */
void values_gateway_reloads(struct values *values)
{
    for (int index = FIRST_BIT; index < FIRST_BIT + BIT_COUNT; index++)
        values->histories[index].flip_sent_at = now(values);
}

void values_page_turns(struct values *values)
{
    for (int index = 0; values->scenario->protocol == TA && index < VARIABLE_COUNT; index++)
        values->histories[index].pending_at = now(values);
}

static bool anchors_hold(const struct values *values)
{
    for (int index = FIRST_ANCHOR; index < VARIABLE_COUNT; index++) {
        const struct history *history = &values->histories[index];
        if (history_newest(history)->source != FROM_CLIENT || history->may_be_lost ||
            !is_settled(values->health, history->known_at))
            return false;
    }
    return true;
}

static bool must_be_restored(const struct values *values, const struct history *history,
                             bool noticed, bool proven)
{
    /* Tolerance: the gateway may have seen the change, and not yet whether the panel keeps it. */
    if (history->may_be_lost || history_has_untold_change(history))
        return false;
    switch (history_newest(history)->source) {
    case FROM_BOOT: return false;
    case FROM_CLIENT: return noticed;
    default:
        return proven && (history->kept_at_once || is_settled(values->health, history->known_at));
    }
}

bool values_panel_boots(struct values *values, micros dark)
{
    const struct scenario *scenario = values->scenario;
    bool noticed = scenario->canary || dark >= NOTICED_SILENCE;
    /* Tolerance: without a canary, only two lost values are sure to prove a restart. */
    bool proven =
        scenario->canary || (noticed && (scenario->protocol == TA || anchors_hold(values)));
    if (!proven)
        values->may_seem_restarted = true;
    for (int index = 0; index < VARIABLE_COUNT; index++) {
        struct history *history = &values->histories[index];
        history->may_be_lost = !must_be_restored(values, history, noticed, proven);
        if (scenario->boot_ms && variables[index].initial)
            history_add(history, 0, FROM_BOOT, now(values));
        history_add(history, variables[index].initial, FROM_BOOT, now(values));
        history->on_panel = variables[index].initial;
        history->flip_sent_at = now(values);
        if (variables[index].role == BIT && history->may_be_lost && history_newest(history)->value)
            history->undecided = true;
    }
    return proven;
}

/* Tolerance: if every kept value has changed unseen, that looks like a restart to initial values.
 */
static bool all_have_changed(const struct values *values)
{
    int changed = 0;
    for (int index = 0; index < VARIABLE_COUNT; index++)
        if (history_has_untold_change(&values->histories[index]))
            changed++;
    return changed >= 2 && !anchors_hold(values);
}

/* Without a canary, clients' values are sent again after an outage, as the guarantees say. */
static bool may_send_again(const struct values *values, enum source source)
{
    const struct health *health = values->health;
    if (!is_settled(health, health->boot_at))
        return true;
    if (values->scenario->canary || is_settled(health, health->outage_at))
        return false;
    return source == FROM_CLIENT || values->may_seem_restarted || all_have_changed(values);
}

static bool has_reason(const struct values *values, int index, const struct given *given)
{
    const struct history *history = &values->histories[index];
    bool is_pending =
        given == history_newest(history) && !is_settled(values->health, history->pending_at);
    return is_pending || may_send_again(values, given->source);
}

static void verify_setpoint(struct values *values, int index, struct given *given)
{
    const struct history *history = &values->histories[index];
    const struct given *newest = history_newest(history);
    /* Tolerance: a client's write may be held back behind a command that must not see it. */
    bool newest_waits = newest->source == FROM_CLIENT && !newest->times_sent;
    given->times_sent++;
    bool is_written_back = given->source == FROM_OPERATOR && !is_settled(values->health, given->at);
    if (newest_waits &&
        (given->source == FROM_CLIENT || is_written_back || may_send_again(values, given->source)))
        return;
    if (!history_allows(history, given))
        fail_on(values, NEWEST_WINS, index, "an outdated value is written", given->value);
    else if (!has_reason(values, index, given))
        fail_on(values, ONLY_ASKED_WRITES, index, "a value is written without a reason",
                given->value);
}

static void verify_write(struct values *values, int index, int64_t value)
{
    struct history *history = &values->histories[index];
    struct given *given = history_find(history, value);
    enum role role = variables[index].role;
    if (!given) {
        fail_on(values, ONLY_ASKED_WRITES, index, "a value is made up", value);
    } else if (role == KEY || (role == TRIGGER && given->source != FROM_CLIENT)) {
        fail_on(values, ONLY_ASKED_WRITES, index, "the gateway presses a key", value);
    } else if (role == TRIGGER) {
        if (++given->times_sent > 1)
            fail_on(values, AT_MOST_ONCE, index, "a momentary write is sent twice", value);
    } else if (role == COUNTER) {
        if (!may_send_again(values, FROM_PROGRAM))
            fail_on(values, ONLY_ASKED_WRITES, index, "a running counter is written", value);
    } else {
        verify_setpoint(values, index, given);
    }
}

static void verify_bits(struct values *values, const uint8_t *word)
{
    bool any_reason = false;
    for (int index = FIRST_BIT; index < FIRST_BIT + BIT_COUNT; index++) {
        struct history *history = &values->histories[index];
        struct given *newest = history_newest(history);
        int64_t value = value_from_bytes(index, word, 2);
        /* Tolerance: as for a whole value, a client's bit may still be waiting for its turn, also
         * behind a momentary write and an older write of the same value. */
        bool may_be_held =
            values->scenario->features & MOMENTARY && !is_settled(values->health, newest->at);
        bool newest_waits = newest->source == FROM_CLIENT && (!newest->times_sent || may_be_held);
        if (value == newest->value)
            newest->times_sent++;
        else if (!history->undecided && !newest_waits)
            fail_on(values, NEWEST_WINS, index, "an outdated bit is written", value);
        if (value != history->on_line)
            history->flip_sent_at = now(values);
        history->on_line = value;
        any_reason = any_reason || has_reason(values, index, newest) ||
                     (history->undecided && may_send_again(values, FROM_CLIENT));
    }
    if (!any_reason)
        fail_on(values, ONLY_ASKED_WRITES, FIRST_BIT, "bits are written without a reason",
                value_from_bytes(FIRST_BIT, word, 2));
}

/* `bytes` is NULL if the write starts inside the variable. */
static void verify_piece(struct values *values, int index, const uint8_t *bytes, size_t size)
{
    int64_t value = bytes ? value_from_bytes(index, bytes, size) : -1;
    /* Tolerance: a text may take several frames. Then it is checked by what the panel ends with. */
    if (value >= 0)
        verify_write(values, index, value);
    else if (variables[index].type != TYPE_STR)
        fail_on(values, NEWEST_WINS, index, "half of a number is written", value);
}

/* In bytes, from the start of a write; it may be negative. */
static int64_t offset_of(const struct values *values, uint32_t address, uint32_t start)
{
    return ((int64_t)address - start) * (values->scenario->protocol == DGUS ? 2 : 1);
}

static int64_t size_of(const struct values *values, int index)
{
    if (variables[index].type != TYPE_STR)
        return (int64_t)type_size(variables[index].type);
    return values->scenario->protocol == DGUS ? DGUS_TEXT_BYTES : 128;
}

static bool is_system_write(const struct scenario *scenario, uint32_t address, size_t size)
{
    const struct panel_spec *spec = scenario->rig->spec;
    if (spec->has_canary && address == spec->canary.address && size == 2)
        return true;
    return scenario->protocol == DGUS ? address < 0x1000 : address >= 0xFFFF00;
}

void values_write_is_sent(struct values *values, uint32_t address, const uint8_t *bytes,
                          size_t size)
{
    int64_t explained = 0;
    for (int index = 0; index < VARIABLE_COUNT; index++) {
        int64_t offset = offset_of(values, variable_address(values->scenario, index), address);
        int64_t overlap = MIN(offset + size_of(values, index), (int64_t)size) - MAX(offset, 0);
        if (overlap <= 0 || !variable_exists(values->scenario, index))
            continue;
        values->histories[index].sent_at = now(values);
        if (variables[index].role == BIT && index != FIRST_BIT)
            continue;
        explained += overlap;
        if (index == FIRST_BIT)
            verify_bits(values, bytes + offset);
        else
            verify_piece(values, index, offset < 0 ? NULL : bytes + offset, (size_t)overlap);
    }
    if (explained < (int64_t)size && !is_system_write(values->scenario, address, size))
        scenario_fail(values->scenario, ONLY_ASKED_WRITES,
                      "a write is to no variable: %zu bytes at 0x%X", size, address);
}

void values_write_lands(struct values *values, uint32_t address, size_t size)
{
    for (int index = 0; index < VARIABLE_COUNT; index++) {
        struct history *history = &values->histories[index];
        int64_t offset = offset_of(values, variable_address(values->scenario, index), address);
        if (offset + size_of(values, index) <= 0 || offset >= (int64_t)size)
            continue;
        int64_t value = value_on_panel(values->scenario, index);
        struct given *given = history_find(history, value);
        if (given && !given->landed_after)
            given->landed_after = history->count;
        if (value != history->on_panel)
            history->flip_landed_at = now(values);
        history->on_panel = value;
    }
}

static int64_t published(const struct values *values, int index)
{
    char path[PATH_SIZE];
    variable_path(values->scenario, index, path);
    return value_from_json(index, json_object_get(values->scenario->rig->states, path));
}

static void check_counter(struct values *values, int index)
{
    int64_t lag = value_on_panel(values->scenario, index) - published(values, index);
    if (lag < 0 || lag > POLL_LAG / COUNTER_PERIOD)
        fail_on(values, EVERYTHING_ENDS, index, "a polled state is stuck",
                published(values, index));
}

static void check_setpoint(struct values *values, int index)
{
    const struct history *history = &values->histories[index];
    const struct given *newest = history_newest(history);
    int64_t value = value_on_panel(values->scenario, index);
    const struct given *given = value == newest->value ? newest : history_find(history, value);
    bool is_told =
        !history->may_be_lost && !history_has_untold_change(history) && newest->source != FROM_BOOT;
    if (given && given->source == FROM_BOOT && history->may_be_lost) {
        /* It is rightly as after the boot. */
    } else if (given != newest &&
               (!given || variables[index].role == BIT || !history_allows(history, given))) {
        fail_on(values, NEWEST_WINS, index, "the panel ends with the wrong value", value);
    } else if (given->must_be_polled && !given->reported && given->at > values->health->fault_at) {
        fail_on(values, TRUE_EVENTS, index, "a polled change is no event", value);
    }
    if ((is_told || variables[index].role == SENSOR) && published(values, index) != value)
        fail_on(values, NEWEST_WINS, index, "the state is not what the panel holds",
                published(values, index));
}

void values_check(struct values *values)
{
    const struct health *health = values->health;
    if (!health_is_good(health, now(values)))
        return;
    for (int index = 0; index < VARIABLE_COUNT; index++) {
        struct history *history = &values->histories[index];
        enum role role = variables[index].role;
        if (!variable_exists(values->scenario, index) || role == KEY || role == TRIGGER)
            continue;
        /* Tolerance: on ta, a lost drawing frame cannot be noticed. */
        if (values->scenario->protocol == TA && health->loss_at >= history->known_at)
            history->undecided = true;
        if (role == COUNTER)
            check_counter(values, index);
        else if (!history->undecided && is_at_rest(values, history) &&
                 is_settled(health, history->all[history->count - 1].at) &&
                 is_settled(health, history->known_at))
            check_setpoint(values, index);
    }
}
