#include "rules/actions.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/operands.h"
#include "gateway/parse/parse.h"
#include "rules/failures.h"
#include "rules/graph.h"
#include "rules/loops.h"

/* A disk that is slower than this does not keep an alarm from sounding. */
#define DISK_TIMEOUT SECONDS(1)
#define DISK_POLL MILLISECONDS(2)

/* If the gateway were killed between a message and the save of its rule's state, the rule would
 * send it again after the restart. So the message waits for the disk. */
struct waiting_message {
    char panel[PANEL_ID_SIZE];
    struct target_message message;
    uint64_t save_ticket; /* of the request that saves that state */
    uint64_t sync_ticket; /* of the record store; 0 until that request is answered */
};

/* Returns false, and frees the request, if the panel has no room for it. */
static bool submit(struct live_panel *panel, struct request *request, struct error *error)
{
    request->reply_to = &panel->runtime->slot->inbox;
    if (!panel_handle_submit(panel->handle, request, error)) {
        request_free(request);
        return false;
    }
    panel_wake(panel->handle->panel);
    return true;
}

void actions_write(struct live_panel *panel, struct live_variable *variable, const json_t *value)
{
    struct request *request = request_new(REQUEST_WRITE);
    struct error error;
    request->topic = xstrdup(variable->path);
    request->is_from_source = true;
    request_add_item(request, &variable->config->place, value);
    if (!submit(panel, request, &error))
        failures_report(panel, variable->path, &variable->failure, &error);
}

static bool run_request(struct live_panel *panel, struct live_rule *rule,
                        const struct rule_action *action, struct error *error)
{
    struct request *request = parse_action(panel->handle->spec, action, error);
    if (!request)
        return false;
    request->topic = xstrdup(rule->path);
    request->ticket = rule->firing;
    request->is_urgent =
        action->command && text_is_one_of(action->command->name, "page beep backlight");
    loops_note_request(panel, rule, request);
    return submit(panel, request, error);
}

/* What only this expression reads is not in the graph. */
static json_t *read_operand(void *context, enum operand operand, const char *name)
{
    struct live_panel *panel = context;
    json_t *value = graph_read(panel, operand, name);
    return value ? value : operands_read(panel->handle, operand, name);
}

/* What takes the place of {value}, or NULL. */
static json_t *value_for(struct live_panel *panel, const struct live_rule *rule,
                         const struct target *target, struct error *error)
{
    json_t *is_active = json_boolean(rule->acted == RULE_ACTIVE);
    if (!target->expr)
        return is_active;
    const struct operands operands = {.value = is_active, .read = read_operand, .context = panel};
    json_t *value = operands_run_target(panel->evaluator, target->expr, &operands, error);
    if (!value) {
        metric_add(&panel->handle->metrics, METRIC_EXPRESSION_ERRORS, 1);
        error_wrap(error, "target.expr");
    }
    return value;
}

static void queue_message(struct live_panel *panel, const struct live_rule *rule,
                          const struct target *target, const json_t *value)
{
    struct waiting_message *waiting = xalloc(sizeof *waiting);
    micros now = clock_now();
    memcpy(waiting->panel, panel->id, sizeof waiting->panel);
    waiting->message = target_message_make(target, "rules", rule->config->name, value,
                                           (struct input_time){now, now, now});
    waiting->message.kind = TARGET_PRESS; /* its payload may be a toggle */
    waiting->save_ticket = rule->save_ticket;
    queue_push(&panel->runtime->waiting, waiting);
    loops_note_message(panel->runtime, rule, waiting->message.topic);
}

static bool run_target(struct live_panel *panel, const struct live_rule *rule,
                       const struct target *target, struct error *error)
{
    if (panel->runtime->waiting.count >= QUEUED_MESSAGE_LIMIT)
        return FAIL(error, ERROR_BUSY, "%d messages of rules are waiting for the disk already",
                    QUEUED_MESSAGE_LIMIT);
    json_t *value = value_for(panel, rule, target, error);
    bool ok = value && (json_is_null(value) || target_takes(target, value, error));
    if (ok && !json_is_null(value))
        queue_message(panel, rule, target, value);
    if (!ok)
        metric_add(&panel->handle->metrics, METRIC_DROPPED_TARGETS, 1);
    json_decref(value);
    return ok;
}

/* An alarm that does not sound needs attention. Leaving out `else` is usual at a first start. */
static void log_left_out(const struct live_panel *panel, const struct live_rule *rule,
                         const struct rule_action *action)
{
    bool is_active = rule->acted == RULE_ACTIVE;
    log_message(
        is_active ? LOG_WARNING : LOG_INFO, panel->id,
        "the rule \"%s\" switches nothing this time, since it or the rule that triggered it "
        "is new or edited; \"%s\" is run without %s%s",
        rule->config->name, is_active ? "then" : "else",
        action->target.topic ? "its message to " : "the command ",
        action->target.topic ? action->target.topic : action->command->name);
}

void actions_run(struct live_panel *panel, struct live_rule *rule, bool may_switch)
{
    const struct branch *branch = rule_branch(rule->config, rule->acted == RULE_ACTIVE);
    rule->firing = ++panel->runtime->last_number;
    for (size_t i = 0; i < branch->count; i++) {
        const struct rule_action *action = &branch->actions[i];
        struct error error;
        if (!may_switch && rule_action_can_switch(action)) {
            log_left_out(panel, rule, action);
            continue;
        }
        bool ok = action->target.topic ? run_target(panel, rule, &action->target, &error)
                                       : run_request(panel, rule, action, &error);
        if (!ok) {
            error_wrap(&error, "%s[%zu]", rule->acted == RULE_ACTIVE ? "then" : "else", i);
            failures_report_rule(panel, rule, &error);
        }
    }
}

/* The rule that has made the request, unless it has run again since. */
static struct live_rule *rule_of(const struct live_panel *panel, const struct request *request)
{
    for (size_t i = 0; request->ticket && i < panel->rule_count; i++)
        if (panel->rules[i].firing == request->ticket)
            return &panel->rules[i];
    return NULL;
}

/* Only the last run of each rule is kept, which also bounds the queue. */
static void drop_outdated(struct live_panel *panel)
{
    for (size_t left = panel->missed.count; left; left--) {
        struct request *request = queue_pop(&panel->missed);
        if (rule_of(panel, request))
            queue_push(&panel->missed, request);
        else
            request_free(request);
    }
}

static void note_save(struct runtime *runtime, uint64_t save_ticket)
{
    struct gateway *gateway = runtime->slot->gateway;
    uint64_t sync_ticket = record_store_request_sync(&gateway->record_store);
    wakeup_signal(&gateway->store_wakeup);
    for (size_t i = 0; i < runtime->waiting.count; i++) {
        struct waiting_message *waiting = queue_at(&runtime->waiting, i);
        if (waiting->save_ticket == save_ticket)
            waiting->sync_ticket = sync_ticket;
    }
}

void actions_take_answer(struct live_panel *panel, struct notification *answer)
{
    struct request *request = answer->request;
    struct error *error = answer->error;
    if (request->kind == REQUEST_RECORD) {
        note_save(panel->runtime, request->ticket);
        return;
    }
    struct live_rule *rule = error ? rule_of(panel, request) : NULL;
    if (error && request->command)
        error_wrap(error, "%s", request->command->name);
    if (error && !rule)
        panel_handle_report(panel->handle, request->topic, error);
    if (!rule)
        return;
    /* An alarm's page should show when the panel is back. A beep would be too late. */
    bool is_away = error->code == ERROR_OFFLINE || error->code == ERROR_TIMEOUT;
    if (is_away && request->is_urgent && request->command && request->command->repeatable) {
        drop_outdated(panel);
        queue_push(&panel->missed, request);
        answer->request = NULL;
    }
    failures_report_rule(panel, rule, error);
}

void actions_catch_up(struct live_panel *panel)
{
    drop_outdated(panel);
    for (struct request *request; (request = queue_pop(&panel->missed));) {
        struct live_rule *rule = rule_of(panel, request);
        struct error error;
        if (!submit(panel, request, &error))
            failures_report_rule(panel, rule, &error);
    }
}

micros actions_send_waiting(struct runtime *runtime, bool is_last_chance)
{
    struct gateway *gateway = runtime->slot->gateway;
    micros now = clock_now();
    for (struct waiting_message *waiting; (waiting = queue_at(&runtime->waiting, 0));) {
        bool is_pending = !waiting->sync_ticket ||
                          record_store_durability(&gateway->record_store, waiting->sync_ticket) ==
                              DURABILITY_PENDING;
        if (is_pending && !is_last_chance && now < waiting->message.time.earliest + DISK_TIMEOUT)
            return now + DISK_POLL;
        struct panel_handle *handle = gateway_find(gateway, waiting->panel, NULL);
        if (handle)
            panel_handle_send(handle, &waiting->message);
        else
            target_message_destroy(&waiting->message);
        free(queue_pop(&runtime->waiting));
    }
    return NEVER;
}
