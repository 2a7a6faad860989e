/* Which nodes read which operands, so that a change makes only its readers stale.
 *
 * Each operand has a key. That of a variable is its name. The others start with a slash, which no
 * name has: "/page", "/idle_s", "/key/<name>". */
#pragma once

#include "rules/runtime.h"

enum { OPERAND_KEY_SIZE = 80 };

/* `name` is that of a variable or a key, and otherwise NULL. */
void graph_key(enum operand operand, const char *name, char key[OPERAND_KEY_SIZE]);
/* All nodes start as stale. */
void graph_init(struct live_panel *panel);
void graph_destroy(struct live_panel *panel);
bool graph_is_read(const struct live_panel *panel, enum operand operand);
/* Takes over the value, which is NULL if there is none. Returns whether it is a change. */
bool graph_set(struct live_panel *panel, const char *key, json_t *value, uint64_t chain);
void graph_mark(struct live_panel *panel, size_t node, uint64_t chain);
/* Takes the first stale node at or after `*node`. Returns false if there is none. */
bool graph_take_stale(struct live_panel *panel, size_t *node);
/* The `read` of struct operands, for a context that is a live panel. */
json_t *graph_read(void *panel, enum operand operand, const char *name);
