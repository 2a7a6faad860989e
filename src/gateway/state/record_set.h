/* A set of records is a JSON object, {owner: {key: text}}. In a set of changes, null in place of
 * the text says that the record is removed. Texts are copied, so no two sets share a value, and
 * each may belong to another thread. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* One owner's records, which are created if there are none. */
json_t *record_set_section(json_t *set, const char *owner);
/* NULL if the set does not have it. */
json_t *record_set_get(const json_t *set, const char *owner, const char *key);
void record_set_put(json_t *set, const char *owner, const char *key, const json_t *text);
/* Returns whether the set had it. An owner goes with its last record. */
bool record_set_remove(json_t *set, const char *owner, const char *key);
/* Puts all of `newer` into the set. */
void record_set_add(json_t *set, json_t *newer);
/* The same, but a null removes the record from the set. */
void record_set_apply(json_t *set, json_t *changes);
