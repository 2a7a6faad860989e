#include "requests.h"

/* A request that takes longer has had to queue. */
#define PROMPT MILLISECONDS(500)
/* The limit for a write is documented as 10 s. That for a command only stands for "not for ever".
 */
#define WRITE_LIMIT SECONDS(11)
#define COMMAND_LIMIT SECONDS(120)

static const char *const kind_names[] = {"write",     "beep", "save",        "read",
                                         "backlight", "page", "graph_append"};

static micros now(const struct requests *requests)
{
    return requests->values->scenario->rig->now;
}

static void fail_on(struct requests *requests, enum invariant invariant, const struct asked *asked,
                    const char *what)
{
    scenario_fail(requests->values->scenario, invariant, "%s: the %s from %.3f ms", what,
                  kind_names[asked->kind], (double)asked->at / 1000);
}

void requests_free(struct requests *requests)
{
    free(requests->all);
}

uint64_t requests_add(struct requests *requests, struct asked asked)
{
    const struct health *health = requests->values->health;
    asked.at = now(requests);
    asked.line_was_good = health_is_good(health, asked.at);
    for (int i = 0; i < 2; i++) {
        const struct history *history = &requests->values->histories[FIRST_SAVED + i];
        /* Tolerance: a command can reach the panel before the gateway has noticed a boot. */
        bool wiped = history->may_be_lost || !is_settled(health, health->boot_at);
        asked.expected[i] = wiped ? -1 : history_newest(history)->value;
    }
    requests->all = xgrow(requests->all, requests->count, sizeof asked);
    requests->all[requests->count] = asked;
    return requests->count++;
}

bool requests_any_open(const struct requests *requests, enum asked_kind kind)
{
    for (size_t i = requests->oldest_open; i < requests->count; i++)
        if (requests->all[i].kind == kind && !requests->all[i].ended)
            return true;
    return false;
}

static bool was_undisturbed(const struct requests *requests, const struct asked *asked)
{
    return asked->line_was_good && requests->values->health->fault_at < asked->at;
}

/* Tolerance: without acks, nothing shows that the one frame of a command was lost. */
bool requests_success_is_proof(const struct requests *requests, const struct asked *asked)
{
    return scenario_acks_are_certain(requests->values->scenario) ||
           was_undisturbed(requests, asked);
}

static void verify_seen(struct requests *requests, const struct asked *asked, int64_t first,
                        int64_t second)
{
    const int64_t seen[] = {first, second};
    if (requests->values->health->boot_at >= asked->at)
        return;
    for (int i = 0; i < 2; i++)
        if (asked->expected[i] >= 0 && seen[i] != asked->expected[i])
            scenario_fail(requests->values->scenario, COMMANDS_IN_ORDER,
                          "a command is out of turn: the %s from %.3f ms sees %jd instead of %jd",
                          kind_names[asked->kind], (double)asked->at / 1000, (intmax_t)seen[i],
                          (intmax_t)asked->expected[i]);
}

void requests_verify_save(struct requests *requests, uint32_t offset, const uint8_t *bytes)
{
    assert_true(offset / 4 < requests->count);
    struct asked *asked = &requests->all[offset / 4];
    /* Tolerance: a save that was reported as failed can still run when a stall ends. */
    if (!asked->ended || asked->saved)
        verify_seen(requests, asked, (int64_t)load_be(bytes, 2), (int64_t)load_be(bytes + 2, 2));
    asked->saved = true;
}

/* By their length. The caller frees the list. */
static json_t *beeps_of(struct sim *sim, micros time)
{
    json_t *status = test_act(sim, "status", "{}", time);
    json_t *beeps = json_incref(json_object_get(status, "beeps_by_length"));
    json_decref(status);
    return beeps;
}

static bool has_beeped(const struct requests *requests, int64_t length)
{
    json_t *beeps = beeps_of(requests->values->scenario->rig->sim, now(requests));
    bool found = false;
    size_t index;
    json_t *pair;
    json_array_foreach (beeps, index, pair)
        if (json_integer_value(json_array_get(pair, 0)) == length)
            found = true;
    json_decref(beeps);
    return found;
}

void requests_verify_beeps(struct requests *requests, struct sim *listener)
{
    json_t *beeps = beeps_of(listener, 0);
    size_t index;
    json_t *pair;
    json_array_foreach (beeps, index, pair)
        if (json_integer_value(json_array_get(pair, 1)) > 1)
            scenario_fail(requests->values->scenario, AT_MOST_ONCE,
                          "a beep was sent twice: that of length %d",
                          (int)json_integer_value(json_array_get(pair, 0)));
    json_decref(beeps);
}

static bool write_is_done(const struct requests *requests, const struct asked *asked)
{
    const struct history *history = &requests->values->histories[asked->index];
    const struct given *given = history_find(history, asked->number);
    if (variables[asked->index].role == TRIGGER)
        return given->landed_after || !requests_success_is_proof(requests, asked);
    /* Bits and fields are checked by what the panel ends with, since they cannot be traced. */
    if (variables[asked->index].role == BIT || requests->values->scenario->protocol == TA)
        return true;
    return given->landed_after || given != history_newest(history);
}

static bool is_done(const struct requests *requests, const struct asked *asked)
{
    /* Tolerance: a dgus panel acks a save before it runs, and after a boot it looks finished. */
    bool booted = requests->values->health->boot_at >= asked->at;
    if (asked->kind == ASKED_WRITE)
        return write_is_done(requests, asked);
    if (!requests_success_is_proof(requests, asked))
        return true;
    if (asked->kind == ASKED_SAVE)
        return asked->saved || booted;
    return asked->kind != ASKED_BEEP || has_beeped(requests, asked->number);
}

void requests_verify_answer(struct requests *requests, uint64_t ticket, const json_t *result,
                            const struct error *error)
{
    assert_true(ticket < requests->count);
    struct asked *asked = &requests->all[ticket];
    const json_t *read = json_object_get(result, "value");
    if (asked->ended)
        fail_on(requests, EVERYTHING_ENDS, asked, "a request is answered twice");
    asked->ended = true;
    if (now(requests) > asked->at + PROMPT)
        requests->values->health->busy_at = now(requests);

    if (error || json_get_flag(result, "pending")) {
        if (was_undisturbed(requests, asked))
            fail_on(requests, EVERYTHING_ENDS, asked, "a request fails on a healthy line");
    } else if (!is_done(requests, asked)) {
        fail_on(requests, EVERYTHING_ENDS, asked, "a request is confirmed but was not executed");
    } else if (asked->kind == ASKED_READ) {
        verify_seen(requests, asked, json_integer_value(json_array_get(read, 0)),
                    json_integer_value(json_array_get(read, 1)));
    }
}

void requests_check(struct requests *requests)
{
    while (requests->oldest_open < requests->count && requests->all[requests->oldest_open].ended)
        requests->oldest_open++;
    for (size_t i = requests->oldest_open; i < requests->count; i++) {
        const struct asked *asked = &requests->all[i];
        bool is_plain_write = asked->kind == ASKED_WRITE && variables[asked->index].role != TRIGGER;
        if (asked->ended)
            continue;
        if (now(requests) > asked->at + PROMPT)
            requests->values->health->busy_at = now(requests);
        if (now(requests) > asked->at + (is_plain_write ? WRITE_LIMIT : COMMAND_LIMIT))
            fail_on(requests, EVERYTHING_ENDS, asked, "a request gets no answer");
    }
}
