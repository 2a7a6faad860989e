/* A message from a panel's thread to one adapter. A notification belongs to one thread at a time:
 * whoever takes it from the inbox frees it, with all that it points to. */
#pragma once

#include "engine/interface/request.h"

enum { PANEL_ID_SIZE = 65 };

enum notification_kind {
    NOTIFICATION_ANSWER, /* `request` has ended with `error`, or else with the result in `body` */
    NOTIFICATION_FAULT,  /* a write has failed for good: `body` is its path */
    NOTIFICATION_EVENT,
    NOTIFICATION_PROGRESS,
    NOTIFICATION_TRACE,
    NOTIFICATION_BEEP,      /* the panel has been made to beep */
    NOTIFICATION_WITHDRAWN, /* `body` lists topics, below the panel's, that no longer exist */
    /* `body` has the "values" of watched variables that have changed, the "version" of the handle's
     * `watched` after that, and "replay" as in struct engine_sink. */
    NOTIFICATION_WATCHED,
};

#define NOTIFICATION_BIT(kind) (1U << (kind))

struct notification {
    enum notification_kind kind;
    char panel[PANEL_ID_SIZE];
    struct request *request;
    json_t *body;
    struct error *error;
};

/* Takes the reference to `body`, and copies `error`. */
struct notification *notification_new(enum notification_kind kind, const char *panel, json_t *body,
                                      const struct error *error);
void notification_free(struct notification *notification);

/* {"request_id", "command", "ok", "result" or "error"}. Everything is borrowed and may be NULL. */
json_t *result_to_json(json_t *request_id, const char *command, json_t *result,
                       const struct error *error);
