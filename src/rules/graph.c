#include "rules/graph.h"

#include <stdio.h>

enum { WORD_BITS = 64 };

void graph_key(enum operand operand, const char *name, char key[OPERAND_KEY_SIZE])
{
    if (operand == OPERAND_VARIABLE)
        snprintf(key, OPERAND_KEY_SIZE, "%s", name);
    else
        snprintf(key, OPERAND_KEY_SIZE, "/%s%s%s", operand_names[operand], name ? "/" : "",
                 name ? name : "");
}

static size_t node_count(const struct live_panel *panel)
{
    return panel->variable_count + panel->rule_count;
}

static void add_reader(struct live_panel *panel, enum operand operand, const char *name,
                       size_t node)
{
    char key[OPERAND_KEY_SIZE];
    graph_key(operand, name, key);
    if (!json_object_get(panel->readers, key))
        json_object_set_new(panel->readers, key, json_array());
    json_array_append_new(json_object_get(panel->readers, key), json_integer((json_int_t)node));
}

static void add_expression(struct live_panel *panel, const struct expression *expression,
                           size_t node)
{
    size_t index;
    json_t *name;
    json_array_foreach (expression->variables, index, name)
        add_reader(panel, OPERAND_VARIABLE, json_string_value(name), node);
    json_array_foreach (expression->keys, index, name)
        add_reader(panel, OPERAND_KEY, json_string_value(name), node);
    for (enum operand operand = OPERAND_PAGE; operand < OPERAND_COUNT; operand++)
        if (expression->operands & OPERAND_BIT(operand))
            add_reader(panel, operand, NULL, node);
    graph_mark(panel, node, 0);
}

void graph_init(struct live_panel *panel)
{
    panel->values = json_object();
    panel->readers = json_object();
    panel->stale = xalloc((node_count(panel) / WORD_BITS + 1) * sizeof *panel->stale);
    panel->chains = xalloc(node_count(panel) * sizeof *panel->chains);
    for (size_t i = 0; i < panel->variable_count; i++)
        add_expression(panel, panel->variables[i].config->expr, i);
    for (size_t i = 0; i < panel->rule_count; i++) {
        const struct rule *rule = panel->rules[i].config;
        add_expression(panel, rule->when, panel->variable_count + i);
        if (rule->until)
            add_expression(panel, rule->until, panel->variable_count + i);
    }
}

void graph_destroy(struct live_panel *panel)
{
    json_decref(panel->values);
    json_decref(panel->readers);
    free(panel->stale);
    free(panel->chains);
}

bool graph_is_read(const struct live_panel *panel, enum operand operand)
{
    char key[OPERAND_KEY_SIZE];
    graph_key(operand, NULL, key);
    return json_object_get(panel->readers, key) != NULL;
}

void graph_mark(struct live_panel *panel, size_t node, uint64_t chain)
{
    uint64_t bit = UINT64_C(1) << node % WORD_BITS;
    if (chain || !(panel->stale[node / WORD_BITS] & bit))
        panel->chains[node] = chain;
    panel->stale[node / WORD_BITS] |= bit;
    panel->has_stale = true;
}

bool graph_set(struct live_panel *panel, const char *key, json_t *value, uint64_t chain)
{
    const json_t *old = json_object_get(panel->values, key);
    if (old == value || json_equal(old, value)) {
        json_decref(value);
        return false;
    }
    if (value)
        json_object_set_new(panel->values, key, value);
    else
        json_object_del(panel->values, key);
    const json_t *readers = json_object_get(panel->readers, key);
    for (size_t i = 0; i < json_array_size(readers); i++)
        graph_mark(panel, (size_t)json_integer_value(json_array_get(readers, i)), chain);
    return true;
}

bool graph_take_stale(struct live_panel *panel, size_t *node)
{
    for (size_t word = *node / WORD_BITS; word <= node_count(panel) / WORD_BITS; word++) {
        if (!panel->stale[word])
            continue;
        *node = word * WORD_BITS + (size_t)__builtin_ctzll(panel->stale[word]);
        panel->stale[word] &= panel->stale[word] - 1;
        return true;
    }
    panel->has_stale = false;
    return false;
}

json_t *graph_read(void *panel, enum operand operand, const char *name)
{
    const struct live_panel *live = panel;
    char key[OPERAND_KEY_SIZE];
    if (operand == OPERAND_VARIABLE)
        return json_incref(json_object_get(live->values, name));
    graph_key(operand, name, key);
    json_t *value = json_object_get(live->values, key);
    return !value && operand == OPERAND_KEY ? json_false() : json_incref(value);
}
