/* What the files of this folder share. No file outside it includes this. All of it belongs to the
 * rules thread, which uses it only while it holds the gateway's lock. */
#pragma once

#include "expression/evaluator.h"
#include "gateway/gateway.h"
#include "rules/rule_state.h"

/* The last failure of an expression or an action. */
struct failure_note {
    char *message; /* or NULL */
    micros reported_at;
};

struct live_rule {
    const struct rule *config;
    char *path; /* "rules/<name>" */
    struct program *when, *until;
    micros delay; /* a copy, which outlives the spec */
    struct rule_state state;
    enum rule_phase acted; /* RULE_ACTIVE or RULE_INACTIVE, by the branch that has last run */
    uint64_t firing;       /* the number of that run, which is the ticket of its requests */
    char since[TIMESTAMP_SIZE];
    struct failure_note failure;
    char failed_at[TIMESTAMP_SIZE];
    bool is_failing; /* its last evaluation has failed */

    uint64_t definition;     /* a fingerprint of all that its conditions depend on */
    bool is_new;             /* no state was stored for this definition, and it has none yet */
    micros settles_until;    /* until then, a replayed message still belongs to its start */
    uint64_t save_ticket;    /* of the request that saves its state */
    micros inherited_due_at; /* `for_s` was running before a reload, and ends then; or 0 */
    micros restless_until;   /* see rule_records.c */

    /* See loops.c. */
    uint64_t chain;
    unsigned runs_in_chain;
    micros paid_until;
    bool is_stopped;
    micros retry_at;
};

struct live_variable {
    const struct variable *config;
    char *path; /* "var/<name>" */
    struct program *program;
    struct failure_note failure;
};

/* The computed variables and the rules of one panel. Together they are its *nodes*: first the
 * variables, each after those that it reads, and then the rules. */
struct live_panel {
    struct runtime *runtime;
    struct panel_handle *handle;
    /* These three tell whether the handle still has the spec that this was made for. */
    char id[PANEL_ID_SIZE];
    int64_t run_id;
    unsigned starts;

    struct evaluator *evaluator;
    struct live_variable *variables;
    size_t variable_count;
    struct live_rule *rules;
    size_t rule_count;

    /* See graph.h. */
    json_t *values, *readers;
    uint64_t *stale;  /* a bit for each node */
    uint64_t *chains; /* for each stale node, the chain that has made it so, or 0 */
    bool has_stale;
    bool has_replay; /* a change since the last evaluation is from a replayed message */

    json_int_t version; /* of the handle's watched values */
    uint64_t dropped;   /* the count of the inbox when all of them were last read */
    json_t *held_keys;  /* by the key's code: [name, time of the last press, or 0 for a click] */
    json_t *keys_left_down; /* a set of codes, which were held before a restart or a reload */
    micros saved_input_at;
    micros due_at; /* no rule has a timer that ends before this */
    bool is_online;
    json_t *causes;      /* see loops.c */
    struct queue missed; /* commands that have failed because the panel was away */
};

struct runtime {
    struct slot *slot;
    struct worker worker;
    bool has_stopped;    /* only the main thread uses this */
    unsigned generation; /* of the panel handles */
    struct live_panel **panels;
    size_t panel_count;
    uint64_t last_number; /* of a firing or a chain */
    struct queue waiting; /* target messages, until their rule's state is on the disk */
};
