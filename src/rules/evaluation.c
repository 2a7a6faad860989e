#include "rules/evaluation.h"

#include "base/json.h"
#include "gateway/journal.h"
#include "protocol/core/adjust.h"
#include "protocol/core/stored_value.h"
#include "rules/actions.h"
#include "rules/failures.h"
#include "rules/graph.h"
#include "rules/loops.h"
#include "rules/rule_records.h"

/* The broker's retained messages come within this time of a start. */
#define SETTLING_TIME SECONDS(10)
#define RETRY_PAUSE SECONDS(1)

static enum evaluation run(struct live_panel *panel, struct program *program, json_t **result,
                           struct error *error)
{
    const struct operands operands = {.read = graph_read, .context = panel};
    return evaluator_run(panel->evaluator, program, &operands, result, error);
}

static void count_error(struct live_panel *panel)
{
    metric_add(&panel->handle->metrics, METRIC_EXPRESSION_ERRORS, 1);
}

/* Its readers see the value as its state will have it. They need not wait for the engine, so no
 * rule ever sees a new operand together with an old result. */
static void compute(struct live_panel *panel, struct live_variable *variable, uint64_t chain)
{
    const struct dialect *dialect = &panel->handle->spec->dialect;
    struct error error;
    json_t *result;
    if (run(panel, variable->program, &result, &error) == EVALUATION_WAITS || json_is_null(result))
        return;
    json_t *adjusted = result ? adjust_value(dialect, variable->config, result) : NULL;
    json_t *value =
        result ? stored_value(dialect, variable->config, adjusted ? adjusted : result, &error)
               : NULL;
    if (!value) {
        count_error(panel);
        error_wrap(&error, "expr");
        failures_report(panel, variable->path, &variable->failure, &error);
    } else if (graph_set(panel, variable->config->name, json_incref(value), chain)) {
        actions_write(panel, variable, value);
    }
    json_decref(value);
    json_decref(adjusted);
    json_decref(result);
}

static enum evaluation test(struct live_panel *panel, struct program *program, const char *key,
                            bool *truth, struct error *error)
{
    json_t *result;
    enum evaluation evaluation = run(panel, program, &result, error);
    *truth = json_is_true(result);
    if (result && !json_is_boolean(result)) {
        error_set(error, ERROR_BAD_VALUE,
                  "it must give true or false; compare the value, as in var.NAME ~= 0");
        evaluation = EVALUATION_FAILED;
    }
    if (evaluation == EVALUATION_FAILED)
        error_wrap(error, "%s", key);
    json_decref(result);
    return evaluation;
}

static enum evaluation judge(struct live_panel *panel, const struct live_rule *rule,
                             struct conditions *conditions, struct error *error)
{
    *conditions = (struct conditions){.has_until = rule->until != NULL};
    enum evaluation evaluation = test(panel, rule->when, "when", &conditions->when, error);
    if (evaluation != EVALUATION_DONE || !rule->until)
        return evaluation;
    evaluation = test(panel, rule->until, "until", &conditions->until, error);
    /* An alarm must not be kept from starting because nobody could end it yet. */
    return evaluation == EVALUATION_WAITS ? EVALUATION_DONE : evaluation;
}

/* A loop ends with the run that is left out. If the condition goes on changing anyway, its cause is
 * outside, and the rule catches up a little later. */
static void stop(struct live_panel *panel, struct live_rule *rule)
{
    struct error error;
    if (rule->is_stopped) {
        rule->retry_at = MIN(rule->retry_at, clock_now() + RETRY_PAUSE);
        return;
    }
    rule->is_stopped = true;
    count_error(panel);
    error_set(&error, ERROR_BUSY,
              "the rule is stopped, since it runs in a loop without end; check what its actions "
              "change, or add for_s or until");
    failures_report_rule(panel, rule, &error);
}

/* Its `then` may have switched something on, and nothing will switch that off now. */
static void report_silent_end(struct live_panel *panel, struct live_rule *rule)
{
    struct error error;
    error_set(&error, ERROR_STALE,
              "the rule was active, and an edit has ended it without switching "
              "anything; check the device");
    failures_report_rule(panel, rule, &error);
}

static void act(struct live_panel *panel, struct live_rule *rule, bool may_switch, bool is_restless)
{
    rule->acted = rule->state.phase == RULE_ACTIVE ? RULE_ACTIVE : RULE_INACTIVE;
    rule->is_stopped = false;
    bool is_idle_start =
        !may_switch && !rule_branch(rule->config, rule->acted == RULE_ACTIVE)->count;
    if (!is_restless && !is_idle_start)
        journal_add(panel->runtime->slot->gateway, panel->id, "rule",
                    json_pack("{ss ss}", "name", rule->config->name, "action",
                              rule->acted == RULE_ACTIVE ? "then" : "else"));
    actions_run(panel, rule, may_switch);
}

/* The rule has a new phase, or its first one under this definition. */
static void follow_phase(struct live_panel *panel, struct live_rule *rule, uint64_t chain)
{
    bool is_active = rule->state.phase == RULE_ACTIVE;
    micros now = clock_now();
    /* Without a stored state, the first value may only be the 0 of a fresh panel, and the retained
     * message that follows is no news either. */
    bool is_start = rule->is_new || (panel->has_replay && now < rule->settles_until);
    bool is_ended_by_edit = rule->is_new && rule->acted == RULE_ACTIVE && !is_active;
    if (is_ended_by_edit && rule_can_switch(rule->config))
        report_silent_end(panel, rule);
    if (rule->is_new)
        rule->settles_until = now + SETTLING_TIME;
    rule->is_new = false;
    clock_timestamp(rule->since);
    bool is_restless = rule_records_save(panel, rule);
    if (rule->acted == (is_active ? RULE_ACTIVE : RULE_INACTIVE))
        return;
    if (!chain || is_start)
        chain = loops_new_chain(panel->runtime, is_start);
    if (loops_admit(rule, rule_branch(rule->config, is_active), chain))
        act(panel, rule, !loops_chain_is_start(chain), is_restless);
    else
        stop(panel, rule);
}

static void evaluate_rule(struct live_panel *panel, struct live_rule *rule, uint64_t chain)
{
    const struct rule_state before = rule->state;
    bool was_failing = rule->is_failing;
    micros now = clock_now();
    struct conditions conditions;
    struct error error;
    enum evaluation evaluation = judge(panel, rule, &conditions, &error);
    bool retries = now >= rule->retry_at;
    if (retries)
        rule->retry_at = NEVER;
    rule->is_failing = evaluation == EVALUATION_FAILED;
    if (evaluation == EVALUATION_DONE && rule->inherited_due_at) {
        rule->state.due_at = rule->inherited_due_at;
        rule->inherited_due_at = 0;
    }
    if (evaluation == EVALUATION_DONE)
        rule_state_step(&rule->state, conditions, rule->config->delay, now);
    else /* nobody knows whether `when` has stayed true */
        rule->state.due_at = NEVER;
    if (rule->is_failing) {
        count_error(panel);
        failures_report_rule(panel, rule, &error);
    }
    bool is_settled = evaluation == EVALUATION_DONE && rule->state.due_at == NEVER;
    bool has_news = is_settled && (rule->state.phase != before.phase || rule->is_new || retries);
    if (has_news)
        follow_phase(panel, rule, chain);
    if (has_news || rule->state.due_at != before.due_at || rule->is_failing != was_failing)
        failures_publish_status(panel, rule);
    panel->due_at = MIN(panel->due_at, MIN(rule->state.due_at, rule->retry_at));
}

void evaluation_run(struct live_panel *panel)
{
    for (size_t node = 0; panel->has_stale && graph_take_stale(panel, &node);) {
        if (node < panel->variable_count)
            compute(panel, &panel->variables[node], panel->chains[node]);
        else
            evaluate_rule(panel, &panel->rules[node - panel->variable_count], panel->chains[node]);
    }
    panel->has_replay = false;
}

void evaluation_mark_due(struct live_panel *panel, micros now)
{
    if (now < panel->due_at)
        return;
    panel->due_at = NEVER;
    for (size_t i = 0; i < panel->rule_count; i++) {
        micros due_at = MIN(panel->rules[i].state.due_at, panel->rules[i].retry_at);
        if (due_at <= now)
            graph_mark(panel, panel->variable_count + i, 0);
        else
            panel->due_at = MIN(panel->due_at, due_at);
    }
}
