/* What a panel's entry takes from its project. What the entry says itself always wins. */
#pragma once

#include "engine/interface/spec.h"
#include "project/core/project.h"

/* Entries of "variables" as they were given, each with the place to name in an error. */
struct entries {
    json_t *list, *places;
    json_t *project_lengths; /* the indexes of the texts whose length is the project's */
};

/* Reads the entry's project, if it has one, and fills the gaps in its settings. */
bool inherit_settings(json_t *entry, const char *folder, struct project *project,
                      struct error *error);
/* Merges the project's variables into the entries. An entry with the same name or place takes the
 * keys that it lacks, unless it has another type. A variable without such an entry is appended. */
void inherit_variables(const json_t *variables, struct entries *entries);
/* Merges in the same way, but only into entries that have the same name and no address. It appends
 * nothing. */
void inherit_by_name(const json_t *variables, struct entries *entries);
/* A graph without a size takes the size of the project's curve at the same address. */
void inherit_graph_size(const json_t *layout, json_t *graph);
