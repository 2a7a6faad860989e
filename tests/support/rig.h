/* An engine joined to a simulated panel, on a fake clock. */
#pragma once

#include "base/json.h"
#include "base/queue.h"
#include "engine/engine.h"
#include "gateway/parse/foreign.h"
#include "gateway/parse/parse.h"
#include "sim/sim.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

/* For a test that follows what happens as it happens. Every function is optional. */
struct rig_observer {
    void *context;
    /* The gateway's side. `ticket` is what rig->next_ticket was when the request was made. */
    void (*on_send)(void *context, const uint8_t *bytes, size_t size);
    void (*on_status)(void *context, bool online);
    void (*on_event)(void *context, const json_t *event);
    void (*on_answer)(void *context, uint64_t ticket, const json_t *result,
                      const struct error *error);
    /* Takes over the message, and has to tell the engine what becomes of it. */
    void (*on_target_message)(void *context, struct target_message *message);
    /* The panel's side, as in struct sim_options. */
    memory_observer *on_write, *on_program, *on_save;
    report_observer *on_report;
    void (*on_boot)(void *context);
};

struct rig {
    struct panel_spec *spec;
    struct engine *engine;
    struct sim *sim;
    struct panel_metrics metrics;
    struct rig_observer observer;
    uint64_t next_ticket;
    micros now;
    micros link_up_at;      /* NEVER while the link or the gateway is down */
    unsigned restart_count; /* of the gateway */
    bool online;
    char reason[512];
    json_t *states, *events, *answers, *faults, *records;
    /* With `defers`, deferred records wait in `deferred` until another record changes, as in the
     * store. `commits` counts how often `records` has changed. */
    bool defers;
    json_t *deferred;
    unsigned commits;
    json_t *late;            /* records that the store has not given yet, or NULL */
    bool is_locked;          /* it cannot give them yet */
    enum durability disk;    /* what becomes of records that must be on the disk at once */
    json_t *target_messages; /* each as its topic and its payload */
    enum delivery delivery;  /* what becomes of them; only the delivered ones are listed */
    struct queue deliveries; /* the requests that will tell the engine so */
    const char *name;        /* optional; marks its frames when a test has several rigs */
    struct buffer *trace;    /* optional */
    json_t *sent;            /* each frame, in hex */
    const char *lose;        /* the next frame that starts like this never arrives */
    bool deaf;               /* nothing arrives from the panel */
    /* Optional. May change what the panel sends. */
    void (*filter)(struct rig *rig, struct buffer *bytes);
};

/* JSON with ' for ". */
json_t *test_json(const char *text);
struct panel_spec *test_spec(const char *keys);
void assert_json(const json_t *actual, const char *expected);
/* Runs one of sim_actions, which must succeed. The caller frees the result. */
json_t *test_act(struct sim *sim, const char *name, const char *params, micros now);
/* A number from the environment. */
uint64_t test_setting(const char *name, uint64_t fallback);
uint32_t test_random(uint64_t *state, uint32_t below);

/* `keys` are members of a panel's configuration. The panel is online when this returns. */
struct rig *rig_new(const char *keys, bool panel_acks);
/* With a simulated variant of the family's panel, and before any time has passed. */
struct rig *rig_new_variant(const char *keys, const char *variant);
/* The same with an observer, and before any time has passed. */
struct rig *rig_start(const char *keys, bool panel_acks, const struct rig_observer *observer);
void rig_free(struct rig *rig);
/* For a test that leaves its rig in `*state`. */
int rig_teardown(void **state);
#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_teardown)
/* Starts a new engine from the records that have been saved, as after a kill or a clean stop. */
void rig_restart_gateway(struct rig *rig, bool cleanly);
/* A clean stop, and a start at which the store cannot be read until `is_locked` is cleared. */
void rig_restart_locked(struct rig *rig);
/* A clean stop, and a start with these keys instead. */
void rig_reload(struct rig *rig, const char *keys);
/* As when the adapter is unplugged, or the connection to a device server breaks. */
void rig_set_link(struct rig *rig, bool up);
void rig_run(struct rig *rig, micros duration);
void rig_receive(struct rig *rig, const char *hex);

void rig_write(struct rig *rig, const char *path, const char *payload);
PRINTF(3, 4) void rig_writef(struct rig *rig, const char *path, const char *format, ...);
/* A message on the topic that the variable follows. Returns what became of it in the parser. */
enum pick rig_source(struct rig *rig, const char *name, const char *payload);
enum pick rig_source_retained(struct rig *rig, const char *name, const char *payload,
                              enum retention retention);
/* A write that the broker retains: live, or replayed after a new subscription. */
void rig_write_retained(struct rig *rig, const char *path, const char *payload,
                        enum retention retention);
void rig_read_fresh(struct rig *rig, const char *path);
void rig_command(struct rig *rig, const char *name, const char *params);
/* The same as a rule gives it. */
void rig_urgent_command(struct rig *rig, const char *name, const char *params);
/* Uploads a file of so many bytes 03, with these further parameters. */
void rig_upload(struct rig *rig, const char *keys, size_t size);
void rig_act(struct rig *rig, const char *action, const char *params);
PRINTF(3, 4) void rig_actf(struct rig *rig, const char *action, const char *format, ...);
int64_t rig_peek(struct rig *rig, const char *type, uint32_t address);
int64_t rig_status(struct rig *rig, const char *key);
void assert_panel(struct rig *rig, const char *action, const char *params, const char *pointer,
                  const char *expected);

/* The index of the first frame sent that starts like this, or -1. */
int rig_find(const struct rig *rig, const char *start);
int rig_count(const struct rig *rig, const char *start);
/* The last answer's error code, or "ok". */
const char *rig_outcome(const struct rig *rig);
