#include "rules/live_panel.h"

#include "base/json.h"
#include "gateway/operands.h"
#include "rules/actions.h"
#include "rules/evaluation.h"
#include "rules/failures.h"
#include "rules/graph.h"
#include "rules/loops.h"
#include "rules/rule_records.h"

/* A key that is held may be reported every 100 ms. A press within this gap is such a repeat. */
#define REPEAT_GAP MILLISECONDS(250)
#define CONNECTION_POLL MILLISECONDS(200)

enum { HELD_KEY_LIMIT = 64 };

static void take_values(struct live_panel *panel, const json_t *body)
{
    const char *key;
    json_t *value;
    panel->version = json_get_integer(body, "version");
    panel->has_replay |= json_get_flag(body, "replay");
    json_object_foreach (json_object_get(body, "values"), key, value)
        graph_set(panel, key, json_incref(value), loops_take_cause(panel, key, value));
}

static void take_all_values(struct live_panel *panel)
{
    json_t *all = panel_handle_watched(panel->handle);
    take_values(panel, all);
    json_decref(all);
}

static void add_nodes(struct live_panel *panel)
{
    const struct panel_spec *spec = panel->handle->spec;
    panel->variable_count = spec->computed.count;
    panel->variables = xalloc(panel->variable_count * sizeof *panel->variables);
    for (size_t i = 0; i < panel->variable_count; i++) {
        const struct variable *variable = queue_at(&spec->computed, i);
        panel->variables[i] =
            (struct live_variable){variable, xformat("var/%s", variable->name),
                                   evaluator_compile(panel->evaluator, variable->expr)};
    }
    panel->rule_count = spec->rule_count;
    panel->rules = xalloc(panel->rule_count * sizeof *panel->rules);
    for (size_t i = 0; i < panel->rule_count; i++) {
        const struct rule *rule = &spec->rules[i];
        panel->rules[i] = (struct live_rule){
            rule,
            xformat("rules/%s", rule->name),
            evaluator_compile(panel->evaluator, rule->when),
            rule->until ? evaluator_compile(panel->evaluator, rule->until) : NULL,
            .delay = rule->delay,
            .state.due_at = NEVER,
            .retry_at = NEVER};
    }
}

struct live_panel *live_panel_new(struct runtime *runtime, struct panel_handle *handle)
{
    struct live_panel *panel = xalloc(sizeof *panel);
    *panel = (struct live_panel){runtime,
                                 handle,
                                 .run_id = handle->run_id,
                                 .starts = handle->starts,
                                 .evaluator = evaluator_new(),
                                 .held_keys = json_object(),
                                 .keys_left_down = json_object(),
                                 .causes = json_object(),
                                 .due_at = NEVER,
                                 .is_online = true};
    memcpy(panel->id, handle->id, sizeof panel->id);
    add_nodes(panel);
    graph_init(panel);
    rule_records_load(panel);
    take_all_values(panel);
    for (size_t i = 0; i < panel->rule_count; i++)
        failures_publish_status(panel, &panel->rules[i]);
    return panel;
}

void live_panel_free(struct live_panel *panel)
{
    for (size_t i = 0; i < panel->variable_count; i++) {
        free(panel->variables[i].path);
        free(panel->variables[i].failure.message);
    }
    for (size_t i = 0; i < panel->rule_count; i++) {
        free(panel->rules[i].path);
        free(panel->rules[i].failure.message);
    }
    for (struct request *request; (request = queue_pop(&panel->missed));)
        request_free(request);
    queue_free(&panel->missed);
    graph_destroy(panel);
    evaluator_free(panel->evaluator);
    json_decref(panel->held_keys);
    json_decref(panel->keys_left_down);
    json_decref(panel->causes);
    free(panel->variables);
    free(panel->rules);
    free(panel);
}

void live_panel_inherit(struct live_panel *panel, const struct live_panel *old)
{
    for (const struct live_rule *before = old->rules; before < old->rules + old->rule_count;
         before++)
        for (size_t i = 0; before->state.due_at != NEVER && i < panel->rule_count; i++)
            if (panel->rules[i].definition == before->definition &&
                panel->rules[i].delay == before->delay &&
                strcmp(panel->rules[i].path, before->path) == 0)
                panel->rules[i].inherited_due_at = before->state.due_at;
}

bool live_panel_fits(const struct live_panel *panel, const struct panel_handle *handle)
{
    return handle && handle->run_id == panel->run_id && handle->starts == panel->starts;
}

/* The operands that do not come from the engine. The follow_...() functions return when one of
 * them will change. */

static void set_operand(struct live_panel *panel, enum operand operand, const char *name,
                        json_t *value)
{
    char key[OPERAND_KEY_SIZE];
    graph_key(operand, name, key);
    graph_set(panel, key, value, 0);
}

/* The evaluator reads the clock itself. These values only tell when that is worth doing. */
static micros follow_clock(struct live_panel *panel)
{
    int64_t now_ms = clock_unix_ms();
    bool is_read = false;
    for (enum operand operand = OPERAND_NOW; operand <= OPERAND_WEEKDAY; operand++) {
        if (!graph_is_read(panel, operand))
            continue;
        is_read = true;
        set_operand(panel, operand, NULL,
                    json_integer(now_ms / (operand == OPERAND_NOW ? 1000 : 60000)));
    }
    return is_read ? clock_now() + MILLISECONDS(1000 - now_ms % 1000) : NEVER;
}

static micros follow_operands(struct live_panel *panel)
{
    micros wake = follow_clock(panel);
    micros now = clock_now();
    if (graph_is_read(panel, OPERAND_IDLE)) {
        micros idle = now - atomic_load(&panel->handle->last_input_at);
        set_operand(panel, OPERAND_IDLE, NULL, operands_read(panel->handle, OPERAND_IDLE, NULL));
        rule_records_save_input(panel);
        wake = MIN(wake, now + SECONDS(1) - idle % SECONDS(1));
    }
    if (graph_is_read(panel, OPERAND_CONNECTED)) {
        set_operand(panel, OPERAND_CONNECTED, NULL,
                    operands_read(panel->handle, OPERAND_CONNECTED, NULL));
        wake = MIN(wake, now + CONNECTION_POLL);
    }
    return wake;
}

/* Keys. */

static void set_key(struct live_panel *panel, const char *name, bool is_held)
{
    set_operand(panel, OPERAND_KEY, name, json_boolean(is_held));
    evaluation_run(panel);
}

static const char *name_of_held(const json_t *held)
{
    return json_string_value(json_array_get(held, 0));
}

/* Several keys may share a name, which is held as long as any of them is. */
static void release_key(struct live_panel *panel, const char *code)
{
    json_t *released = json_incref(json_object_get(panel->held_keys, code));
    bool is_still_held = false;
    const char *other;
    json_t *held;
    json_object_del(panel->held_keys, code);
    json_object_foreach (panel->held_keys, other, held)
        is_still_held |= released && strcmp(name_of_held(held), name_of_held(released)) == 0;
    if (released && !is_still_held)
        set_key(panel, name_of_held(released), false);
    json_decref(released);
}

/* A key may report its press, its release or both. A release alone is a click. A second press
 * without a release ends the first. */
static void take_key(struct live_panel *panel, const json_t *event)
{
    const char *name = json_get_text(event, "name");
    const json_t *number = json_object_get(event, "key");
    char *code = json_print(json_is_integer(number) ? number : json_object_get(event, "text"));
    const json_t *held = json_object_get(panel->held_keys, code);
    bool is_press = strcmp(json_get_text(event, "action"), "press") == 0;
    bool is_same = name && held && strcmp(name_of_held(held), name) == 0;
    bool is_repeat = is_same && is_press && panel->handle->spec->dialect.family->repeats_keys &&
                     clock_now() - json_integer_value(json_array_get(held, 1)) < REPEAT_GAP;
    bool is_click = json_object_del(panel->keys_left_down, code) != 0 && !is_press && !is_same;
    if (!is_repeat)
        release_key(panel, code);
    if (name && (is_press || is_click) && json_object_size(panel->held_keys) < HELD_KEY_LIMIT) {
        json_object_set_new(panel->held_keys, code,
                            json_pack("[sI]", name, (json_int_t)(is_press ? clock_now() : 0)));
        set_key(panel, name, true);
    }
    if (!is_press)
        release_key(panel, code);
    free(code);
}

void live_panel_take(struct live_panel *panel, struct notification *notification)
{
    const json_t *body = notification->body;
    json_int_t version = json_get_integer(body, "version");
    if (notification->kind == NOTIFICATION_ANSWER) {
        actions_take_answer(panel, notification);
        return;
    }
    if (notification->kind == NOTIFICATION_FAULT) {
        failures_take_fault(panel, json_string_value(body), notification->error);
        return;
    }
    follow_operands(panel);
    if (notification->kind == NOTIFICATION_EVENT) {
        if (strcmp(json_get_text(body, "kind"), "key") == 0)
            take_key(panel, body);
    } else if (version == panel->version + 1) {
        take_values(panel, body);
    } else if (version > panel->version) { /* the inbox was full */
        take_all_values(panel);
    }
    evaluation_run(panel);
}

/* A panel that is away cannot report a release. One that is back may have lost what is not
 * restored. */
static void follow_status(struct live_panel *panel)
{
    bool is_online = panel_handle_online(panel->handle);
    bool is_back = is_online && !panel->is_online;
    panel->is_online = is_online;
    while (!is_online && json_object_size(panel->held_keys)) {
        char *code = xstrdup(json_object_iter_key(json_object_iter(panel->held_keys)));
        release_key(panel, code);
        free(code);
    }
    for (size_t i = 0; is_back && i < panel->variable_count; i++) {
        struct live_variable *variable = &panel->variables[i];
        const json_t *value = json_object_get(panel->values, variable->config->name);
        if (value && !variable->config->restore)
            actions_write(panel, variable, value);
    }
    if (is_back)
        actions_catch_up(panel);
}

micros live_panel_tick(struct live_panel *panel)
{
    struct slot *slot = panel->runtime->slot;
    follow_status(panel);
    /* The last change may be among the notifications for which there was no room. */
    uint64_t dropped = atomic_load(&slot->inbox.dropped);
    if (dropped != panel->dropped && !mailbox_count(&slot->inbox.notifications)) {
        panel->dropped = dropped;
        take_all_values(panel);
    }
    micros wake = follow_operands(panel);
    evaluation_mark_due(panel, clock_now());
    evaluation_run(panel);
    return MIN(wake, panel->due_at);
}
