/* What a front end asks of a panel. Whoever holds a request owns it: the front end, then the
 * panel, then the sink that is told how it ended. */
#pragma once

#include "protocol/core/command.h"

enum { COMMAND_QUEUE_LIMIT = 256, WAITING_WRITE_LIMIT = 1024 };

enum request_kind { REQUEST_WRITE, REQUEST_READ, REQUEST_COMMAND };

/* Why the engine has given itself a command. */
enum internal_purpose { INTERNAL_RESTORE, INTERNAL_TREND, INTERNAL_CLOCK };

struct item {
    struct place place;
    json_t *value; /* NULL in a read */
};

/* How a write relates to a broker's retained store. */
enum retention {
    RETENTION_NONE,
    RETENTION_KEPT,     /* live, and the broker may hand it over again later */
    RETENTION_UNCLEAR,  /* either of its neighbours, so also applied only if it has not been seen */
    RETENTION_REPLAYED, /* from the store: applied only if it has not been seen */
};

/* Whether a request may have waited at a broker, which also keeps those that it has delivered and
 * not seen acknowledged. */
enum freshness {
    FRESH,
    FRESHNESS_UNKNOWN, /* it runs unless it needs permission */
    STALE,             /* it runs only if it is harmless and can be repeated */
};

struct request {
    enum request_kind kind;
    void *reply_to; /* means nothing to the engine; NULL if nobody waits for the answer */
    enum internal_purpose purpose; /* without `reply_to` */
    uint64_t ticket;               /* the sender's own mark */
    char *topic;                   /* where it came from, or NULL */
    json_t *request_id;            /* or NULL */
    char *response_topic;          /* where the answer goes too, or NULL */
    struct buffer correlation;     /* what goes with it */
    enum freshness freshness;
    struct item *items;
    size_t item_count;
    bool confirm;        /* answer a write once the panel has it, not once it is accepted */
    bool is_from_source; /* so its values are adjusted to fit, and may be read-only */
    bool reverts;        /* its one item goes back to what its source has last said */
    bool fresh;          /* read the panel even if the shadow knows */
    enum retention retention;
    char *retention_key;
    uint64_t payload_print;
    const struct command *command;
    struct args *args;
};

struct request *request_new(enum request_kind kind);
/* NULL if the family has no such command, or the parameters do not fit it. */
struct request *request_new_command(const struct family *family, const char *name,
                                    const json_t *params);
bool request_is_internal(const struct request *request, enum internal_purpose purpose);
void request_free(struct request *request);
/* Copies `value`. */
void request_add_item(struct request *request, const struct place *place, const json_t *value);
