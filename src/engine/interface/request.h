/* What an adapter asks of a panel. Whoever holds a request owns it: first the adapter, then the
 * panel's thread, then the sink that is told how it has ended. */
#pragma once

#include "engine/interface/target_message.h"
#include "protocol/core/command.h"

enum { COMMAND_QUEUE_LIMIT = 256, WAITING_WRITE_LIMIT = 1024 };

enum request_kind {
    REQUEST_WRITE,
    REQUEST_READ,
    REQUEST_COMMAND,
    REQUEST_DELIVERY, /* says what has become of a target message; it is not answered */
    REQUEST_FLUSH,    /* sends the target messages that are held back, and ends every `hold` */
    /* Saves the value of its one item under the key `topic`, together with the engine's own
     * records. With `confirm` that is done at once, instead of at the next save. */
    REQUEST_RECORD,
};

/* The purpose of an internal request, which is one that the engine gives itself. */
enum internal_purpose {
    INTERNAL_RESTORE,
    INTERNAL_TREND,
    INTERNAL_CLOCK,
    INTERNAL_BINDING,
    INTERNAL_CLEAR,
};

struct item {
    struct place place;
    json_t *value; /* NULL in a read */
};

/* How a write relates to a broker's retained store. */
enum retention {
    RETENTION_NONE,
    RETENTION_KEPT,     /* a live message, which the broker may replay later */
    RETENTION_UNCLEAR,  /* may be live or replayed, so it is applied only if it is new */
    RETENTION_REPLAYED, /* from the retained store, so it is applied only if it is new */
};

/* Whether a request may have waited at a broker. A broker queues messages while the gateway is
 * away, and also sends again those for which it has not seen an acknowledgement. */
enum freshness {
    FRESH,
    FRESHNESS_UNKNOWN, /* it runs unless it needs permission */
    STALE,             /* it runs only if it is harmless and can be repeated */
};

struct request {
    enum request_kind kind;
    void *reply_to; /* means nothing to the engine; NULL if nobody waits for the answer */
    enum internal_purpose purpose; /* valid only if `reply_to` is NULL */
    uint64_t ticket;               /* for the adapter, to find the client that waits */
    char *topic;                   /* where it came from, or NULL */
    char *client;                  /* the network address that it came from, or NULL */
    json_t *request_id;            /* or NULL */
    char *response_topic;          /* where the answer goes too, or NULL */
    struct buffer correlation;     /* the correlation data to send with that answer */
    enum freshness freshness;
    struct item *items;
    size_t item_count;
    bool confirm;        /* answer a write once the panel has it, not once it is accepted */
    bool is_from_source; /* its values are adjusted to fit, and may set read-only variables */
    bool is_unavailable; /* the source has no value, so the item is the variable's fallback */
    bool is_urgent;      /* a command that need not wait for the writes and commands before it */
    bool may_defer;      /* of a REQUEST_RECORD: the store need not write it soon */
    bool fresh;          /* read the panel even if the shadow knows */
    enum retention retention;
    /* For a retained message: the key under which it is remembered, and its payload's
     * fingerprint. */
    char *retention_key;
    uint64_t payload_print;
    const struct command *command;
    struct args *args;
    /* For a REQUEST_DELIVERY, whose `topic` is the path of the message. */
    uint64_t message_id;
    enum delivery delivery;
};

struct request *request_new(enum request_kind kind);
/* NULL if the family has no such command, or the parameters do not fit it. */
struct request *request_new_command(const struct family *family, const char *name,
                                    const json_t *params);
struct request *request_new_delivery(const struct target_message *message, enum delivery delivery);
bool request_is_internal(const struct request *request, enum internal_purpose purpose);
void request_free(struct request *request);
/* Copies `value`. */
void request_add_item(struct request *request, const struct place *place, const json_t *value);
