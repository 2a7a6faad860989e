#include "rules/failures.h"

#include "base/json.h"

void failures_report(struct live_panel *panel, const char *path, struct failure_note *note,
                     const struct error *error)
{
    micros now = clock_now();
    if (note->message && strcmp(note->message, error->message) == 0 &&
        now - note->reported_at < SECONDS(1))
        return;
    free(note->message);
    *note = (struct failure_note){xstrdup(error->message), now};
    panel_handle_report(panel->handle, path, error);
}

void failures_report_rule(struct live_panel *panel, struct live_rule *rule,
                          const struct error *error)
{
    failures_report(panel, rule->path, &rule->failure, error);
    clock_timestamp(rule->failed_at);
    failures_publish_status(panel, rule);
}

void failures_take_fault(struct live_panel *panel, const char *path, const struct error *error)
{
    if (!path || !text_starts_with(path, "rules/"))
        return;
    for (struct live_rule *rule = panel->rules; rule < panel->rules + panel->rule_count; rule++) {
        if (strcmp(rule->path, path) != 0)
            continue;
        free(rule->failure.message);
        rule->failure.message = xstrdup(error->message);
        clock_timestamp(rule->failed_at);
        failures_publish_status(panel, rule);
    }
}

static const char *state_of(const struct live_rule *rule)
{
    return rule->state.due_at != NEVER ? "pending" : rule_phase_names[rule->state.phase];
}

void failures_publish_status(const struct live_panel *panel, const struct live_rule *rule)
{
    const char *message = rule->failure.message;
    panel_handle_set_rule(panel->handle, rule->config->name,
                          json_pack("{ss ss ss ss? so? ss? sb}", "name", rule->config->name, "when",
                                    rule->config->when->text, "state", state_of(rule), "since",
                                    *rule->since ? rule->since : NULL, "error",
                                    message ? json_text(message) : NULL, "error_time",
                                    message ? rule->failed_at : NULL, "failing",
                                    rule->is_failing || rule->is_stopped));
}
