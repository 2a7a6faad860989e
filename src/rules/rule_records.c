#include "rules/rule_records.h"

#include "base/codec.h"
#include "base/json.h"
#include "rules/graph.h"

#include <inttypes.h>

/* A rule is restless after this many changes in a burst, or more than one in each interval. */
#define CALM_INTERVAL SECONDS(30)
enum { CALM_BURST = 60 };

static uint64_t mix(uint64_t hash, const char *text)
{
    return hash * 31 + fingerprint(text, strlen(text));
}

/* `computed` has the fingerprints of the computed variables that the expression may read. */
static uint64_t definition_of(const struct panel_spec *spec, const struct expression *expression,
                              const json_t *computed)
{
    uint64_t hash = expression ? mix(0, expression->text) : 0;
    for (size_t i = 0; expression && i < json_array_size(expression->variables); i++) {
        const char *name = json_string_value(json_array_get(expression->variables, i));
        size_t index = (size_t)json_get_integer(spec->variable_index, name);
        char *entry = json_print(json_array_get(json_object_get(spec->json, "variables"), index));
        hash = mix(hash, entry) + (uint64_t)json_get_integer(computed, name);
        free(entry);
    }
    return hash;
}

static void set_definitions(struct live_panel *panel)
{
    const struct panel_spec *spec = panel->handle->spec;
    json_t *computed = json_object();
    for (size_t i = 0; i < panel->variable_count; i++) {
        const struct variable *variable = panel->variables[i].config;
        uint64_t hash = definition_of(spec, variable->expr, computed);
        json_object_set_new(computed, variable->name, json_integer((json_int_t)(hash >> 1)));
    }
    for (struct live_rule *rule = panel->rules; rule < panel->rules + panel->rule_count; rule++)
        rule->definition = 31 * definition_of(spec, rule->config->when, computed) +
                           definition_of(spec, rule->config->until, computed);
    json_decref(computed);
}

static json_t *definition_to_json(const struct live_rule *rule)
{
    return json_sprintf("%016" PRIx64, rule->definition);
}

static void load_rule(struct live_panel *panel, struct live_rule *rule, const json_t *records)
{
    char *key = xformat(RULE_RECORD_PREFIX "%s", rule->config->name);
    const char *text = json_get_text(records, key);
    json_t *record = text ? json_loads(text, 0, NULL) : NULL;
    json_t *definition = definition_to_json(rule);
    const char *name = json_get_text(record, "state");
    for (enum rule_phase phase = RULE_INACTIVE; name && phase < RULE_PHASE_COUNT; phase++) {
        if (strcmp(name, rule_phase_names[phase]) != 0)
            continue;
        rule->state.phase = phase;
        rule->acted = phase == RULE_ACTIVE ? RULE_ACTIVE : RULE_INACTIVE;
    }
    rule->is_new = !rule->acted || !json_equal(definition, json_object_get(record, "for"));
    json_object_update(panel->keys_left_down, json_object_get(record, "held"));
    json_decref(definition);
    json_decref(record);
    free(key);
}

/* The engine saves the record, together with the values that have led to it. Saved by itself, the
 * state of an alarm could outlive a kill that its cause does not, and the alarm would end at the
 * restart. Takes over the record. Only a request with a ticket is answered. */
static void save(struct live_panel *panel, const char *key, json_t *record, uint64_t ticket,
                 bool may_defer)
{
    struct request *request = request_new(REQUEST_RECORD);
    struct error ignored;
    request->topic = xstrdup(key);
    request->ticket = ticket;
    request->confirm = ticket != 0;
    request->may_defer = may_defer;
    request->reply_to = ticket ? &panel->runtime->slot->inbox : NULL;
    request_add_item(request, &(struct place){0}, record);
    json_decref(record);
    if (!panel_handle_submit(panel->handle, request, &ignored))
        request_free(request);
}

void rule_records_save_input(struct live_panel *panel)
{
    micros input_at = atomic_load(&panel->handle->last_input_at);
    if (input_at == panel->saved_input_at || !graph_is_read(panel, OPERAND_IDLE))
        return;
    panel->saved_input_at = input_at;
    save(panel, IDLE_RECORD, json_integer(clock_unix_ms() - (clock_now() - input_at) / 1000), 0,
         false);
}

/* A restart is no input, and must not wake a panel that has been dimmed for the night. */
static void load_input(struct live_panel *panel, const json_t *records)
{
    enum { LONGEST_IDLE_S = 366 * 86400 };
    const char *text = json_get_text(records, IDLE_RECORD);
    int64_t stored_ms = text ? strtoll(text, NULL, 10) : 0;
    micros no_input_yet = panel->handle->run_id;
    if (stored_ms > 0 && stored_ms < clock_unix_ms()) {
        int64_t idle_ms = MIN(clock_unix_ms() - stored_ms, (int64_t)LONGEST_IDLE_S * 1000);
        micros input_at = clock_now() - MILLISECONDS(idle_ms);
        if (atomic_compare_exchange_strong(&panel->handle->last_input_at, &no_input_yet, input_at))
            panel->saved_input_at = input_at;
    }
    rule_records_save_input(panel);
}

void rule_records_load(struct live_panel *panel)
{
    json_t *records = record_store_copy(&panel->runtime->slot->gateway->record_store, panel->id);
    set_definitions(panel);
    for (size_t i = 0; i < panel->rule_count; i++)
        load_rule(panel, &panel->rules[i], records);
    if (graph_is_read(panel, OPERAND_IDLE))
        load_input(panel, records);
    json_decref(records);
}

/* The keys that are down, or NULL. Their release may come after a restart, and is then no click. */
static json_t *held_codes(const struct live_panel *panel, const struct live_rule *rule)
{
    json_t *codes = NULL;
    const char *code;
    json_t *held;
    json_object_foreach (panel->held_keys, code, held) {
        if (!json_integer_value(json_array_get(held, 1)) ||
            !json_has_text(rule->config->when->keys, json_string_value(json_array_get(held, 0))))
            continue;
        codes = codes ? codes : json_object();
        json_object_set_new(codes, code, json_true());
    }
    return codes;
}

/* The state of a rule that can switch a device is never deferred, or a kill could repeat it. */
bool rule_records_save(struct live_panel *panel, struct live_rule *rule)
{
    micros now = clock_now();
    bool is_restless = rule->restless_until > now + CALM_BURST * CALM_INTERVAL;
    if (!is_restless)
        rule->restless_until = MAX(rule->restless_until, now) + CALM_INTERVAL;
    char *key = xformat(RULE_RECORD_PREFIX "%s", rule->config->name);
    bool can_switch = rule_can_switch(rule->config);
    rule->save_ticket = can_switch ? ++panel->runtime->last_number : 0;
    save(panel, key,
         json_pack("{so ss so*}", "for", definition_to_json(rule), "state",
                   rule_phase_names[rule->state.phase], "held", held_codes(panel, rule)),
         rule->save_ticket, is_restless && !can_switch);
    free(key);
    return is_restless;
}
