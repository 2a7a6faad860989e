/* Where an adapter asks the main thread for a reload, and later finds its outcome. The adapter must
 * not wait for it, because the reload needs the gateway's lock, and may even stop that adapter.
 * Requests that come while a reload runs share the next one. The gateway owns the box. Any thread,
 * unless a comment names one. */
#pragma once

#include "base/error.h"
#include "base/thread.h"

enum reload_state { RELOAD_WAITING, RELOAD_RUNNING, RELOAD_DONE, RELOAD_FAILED };

/* What a stopped adapter has left to do once the outcome is known. */
struct reload_follow_up {
    void (*run)(void *context);
    void *context;
};

struct reload_box {
    struct wakeup wakeup;              /* of the main thread */
    struct reload_follow_up follow_up; /* only for the main thread */
    pthread_mutex_t lock;              /* guards the members below */
    uint64_t asked, begun, ended;      /* the latest ticket that has got so far */
    json_t *origin;                    /* of the latest request */
    bool has_failed;
    struct error error;
};

void reload_box_init(struct reload_box *box);
void reload_box_destroy(struct reload_box *box);
/* Returns a ticket. Takes the reference to `origin`, the fields that tell the journal who asks. */
uint64_t reload_box_ask(struct reload_box *box, json_t *origin);
/* Sets the error if the reload has failed. */
enum reload_state reload_box_state(struct reload_box *box, uint64_t ticket, struct error *error);

/* For the main thread. The first hands over the origin, or returns NULL if nobody has asked. The
 * second takes NULL for a success, and runs the follow-up. */
json_t *reload_box_begin(struct reload_box *box);
void reload_box_end(struct reload_box *box, const struct error *error);
