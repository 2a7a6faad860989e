/* Everything that is configured about one panel. Any thread may read it, since it never changes,
 * apart from the atomic `end` of a secret. */
#pragma once

#include "base/clock.h"
#include "base/queue.h"
#include "engine/interface/rule.h"
#include "link/link.h"
#include "protocol/core/family.h"
#include "protocol/core/variable.h"

#include <stdatomic.h>

enum acks { ACKS_AUTO, ACKS_ON, ACKS_OFF };
enum { WINDOW_AUTO = 0, WINDOW_LIMIT = 16, VARIABLE_LIMIT = 8192, NAMED_KEY_LIMIT = 4096 };
enum { FRAME_GAP_AUTO = -1 };

enum key_action { KEY_CLICK, KEY_PRESS, KEY_RELEASE };
enum { ANY_NUMBER = -1 };

struct named_key {
    const char *name;
    int page, code;   /* each may be ANY_NUMBER */
    const char *text; /* the text that the key sends, or NULL */
    enum key_action action;
    struct target target;
};

/* A secret variable, and the memory that gives it away. */
struct secret {
    const struct variable *variable;
    /* At first the variable's own end. The engine moves it further once an input has turned out to
     * be longer than the variable. */
    _Atomic uint32_t end;
};

struct panel_spec {
    const char *id;
    struct link_settings link;
    bool simulated;
    struct dialect dialect;
    enum acks acks;
    bool half_duplex;
    unsigned window;
    micros frame_gap; /* or FRAME_GAP_AUTO */
    micros timeout;
    bool has_canary;
    struct place canary;
    bool restore_page;
    micros poll_touch; /* 0: never */
    unsigned allow;    /* bits of enum risk */
    bool trace;
    bool clock_sync;
    struct named_key *keys;
    size_t key_count;
    /* How many of the variables and keys the user has listed. The project's others follow those. */
    size_t own_variable_count, own_key_count;
    /* The virtual variables follow the panel's own in `dialect.variables`, and in the JSON. They
     * are not in the dialect's count, so code that deals with the panel's memory never sees them.
     */
    size_t virtual_count;
    struct queue computed; /* the variables with an `expr`, each after those that it reads */
    struct rule *rules;
    size_t rule_count;
    struct queue expressions; /* all of them; the variables, keys and rules borrow theirs */
    struct queue url_names;   /* one for each source or target with a URL, which borrows it */
    struct secret *secrets;
    size_t secret_count;
    struct variable keyboard_buffer; /* one of the secrets, if no variable is declared there */
    json_t *variable_index;          /* name to index */
    json_t *layout;                  /* the project's pages, or NULL */
    json_t *json;                    /* the resolved configuration, which owns every string above */
};

void spec_free(struct panel_spec *spec);
/* Including the virtual ones. */
size_t spec_variable_count(const struct panel_spec *spec);
/* Whether it has rules or computed variables. */
bool spec_needs_rules(const struct panel_spec *spec);
/* Calls `visit` for each target of a variable, a key or a rule. */
void spec_visit_targets(const struct panel_spec *spec,
                        void (*visit)(void *context, const struct target *target), void *context);
const struct variable *spec_variable(const struct panel_spec *spec, const char *name,
                                     struct error *error);
/* Resolves a path such as "n16/0x080000" or "var/temperature", or a variable's bare name. */
bool spec_place(const struct panel_spec *spec, const char *path, struct place *place,
                struct error *error);
struct span secret_span(const struct secret *secret);
/* Whether the value gives away a secret variable, or a part of one. */
bool spec_hides(const struct panel_spec *spec, const struct place *place);
bool spec_hides_span(const struct panel_spec *spec, struct span span);
/* The same for one value or a list of them, from this place on. */
bool spec_hides_value(const struct panel_spec *spec, const struct place *place,
                      const json_t *value);
/* The same for a frame that reads or reports the span. It checks a margin around the span too,
 * since a read may be made longer than was asked for. */
bool spec_hides_frame(const struct panel_spec *spec, struct span span);
bool spec_allows(const struct panel_spec *spec, enum risk risk, struct error *error);
/* The same for several risks, given as bits of enum risk. */
bool spec_allows_all(const struct panel_spec *spec, unsigned risks, struct error *error);
