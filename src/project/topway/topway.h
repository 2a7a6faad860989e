/* Reads TOPWAY editor projects; topway.c explains how. Any thread. The caller owns the files and
 * the project. */
#pragma once

#include "project/core/project.h"
#include "project/topway/topway_page.h"
#include "value/value.h"

enum { TOPWAY_ITEM_LIMIT = 32768 };

/* A project while it is read. */
struct topway {
    struct project *project;
    json_t *variables;  /* the basic variables, by address */
    json_t *names;      /* the names that are in use */
    json_t *facts;      /* what the pages say about each variable, by address */
    json_t *pages_read; /* by number */
    json_t *keys;       /* the named keys, which are those that report */
    size_t elements;
};

bool topway_is_in_folder(const char *folder, const struct project *project);
bool topway_read_folder(const char *folder, struct project *project, struct error *error);

/* The steps, in their order. The layout must have the pictures before the pages are read. */
void topway_begin(struct topway *topway, struct project *project);
bool topway_read_tree(struct topway *topway, const struct project_file *file, struct error *error);
/* Resource/Config.ini, and the .tpj or .tp9 file. */
void topway_read_settings(const struct project_file *ini, const struct project_file *header,
                          struct project *project);
void topway_read_page(struct topway *topway, const struct project_file *file);
/* Fills in the project's entry, and frees the rest. */
void topway_end(struct topway *topway);

/* In topway_variables.c. */

/* The variable at the address, or NULL if there can be none. It is added if it is new. */
json_t *topway_add_variable(struct topway *topway, uint32_t address, const char *label);
/* A copy of the name in which each unusable character has become "_". ASCII letters, digits, "_-."
 * and most characters beyond ASCII are usable. The caller frees it. */
char *topway_usable_name(const char *name);
/* The facts that the pages have given about the variable so far. The caller may add to them. NULL
 * if there can be no variable at the address. */
json_t *topway_facts(struct topway *topway, int address);
/* A key writes this value, so the limits must not shut it out. */
void topway_note_value(json_t *facts, json_int_t value);
void topway_note_limits(struct topway *topway, const struct element *element);
enum value_type topway_type_at(int address);
/* The detailed list of variables, with all the facts applied. */
json_t *topway_detailed_variables(const struct topway *topway);

/* Each notes what the element says of its variable, and returns its item of the layout. */

json_t *topway_display(struct topway *topway, const struct element *element);
json_t *topway_touch(struct topway *topway, const struct element *element, size_t page);
/* NULL if it does nothing that is understood. */
json_t *topway_function(struct topway *topway, const struct element *function);
json_t *topway_color(uint32_t color);
/* {"type", "address"}, or NULL for NO_ADDRESS. */
json_t *topway_place(int address);
