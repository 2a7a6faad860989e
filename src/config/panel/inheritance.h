/* What a panel's entry takes from its project. What the entry says itself always wins. */
#pragma once

#include "engine/interface/spec.h"
#include "project/core/project.h"

/* Entries of "variables" as they were given, each with the place to name in an error. */
struct entries {
    json_t *list, *places;
};

/* Reads the entry's project, if it has one, and fills the gaps in its settings. */
bool inherit_settings(json_t *entry, const char *folder, struct project *project,
                      struct error *error);
/* An entry with the name or the place of one of these variables adds to it. The others are
 * appended. */
void inherit_variables(const json_t *variables, struct entries *entries);
/* The same for entries that have nothing but the name to go by. Appends none. */
void inherit_by_name(const json_t *variables, struct entries *entries);
/* A graph without a size takes that of the project's. */
void inherit_graph_size(const json_t *layout, json_t *graph);
