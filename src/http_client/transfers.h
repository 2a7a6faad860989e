/* HTTP requests that run side by side, on libcurl's multi interface. Nothing here blocks but
 * transfers_wait(). Only the HTTP client's thread. */
#pragma once

#include "base/buffer.h"
#include "base/thread.h"

#include <jansson.h>

enum { ANSWER_SIZE_LIMIT = 1 << 20 };

struct transfers;

/* All of it is copied. */
struct transfer_request {
    const char *url, *method;
    const json_t *headers; /* or NULL */
    const char *body;      /* or NULL */
    micros deadline;
    bool keeps_answer;
    bool is_once_only; /* it must not reach the server twice */
};

/* Its owner looks at it after each transfers_run(). */
struct transfer {
    bool is_done;
    bool was_sent; /* a connection was made, so the server may have the request */
    /* The rest is valid once it is done. */
    long status;          /* 0 if there was no answer */
    char failure[200];    /* empty after a status of 2xx; it quotes nothing of the request */
    struct buffer answer; /* with `keeps_answer` */

    /* These are for transfers.c. */
    struct transfers *transfers;
    void *easy;
    struct curl_slist *headers;
    bool keeps_answer;
    size_t received;
};

struct transfers *transfers_new(void);
/* Free each transfer first. */
void transfers_free(struct transfers *transfers);
/* Waits for the sockets, the worker's wakeup, `other_fd` or the deadline. */
void transfers_wait(struct transfers *transfers, struct worker *worker, int other_fd,
                    micros deadline);
/* Does what the last wait has made possible. */
void transfers_run(struct transfers *transfers);

struct transfer *transfer_start(struct transfers *transfers,
                                const struct transfer_request *request);
/* Cuts it off if it is not done. Takes NULL too. */
void transfer_free(struct transfer *transfer);
/* Whether the answer was a 4xx, other than those that only ask to come back later. */
bool transfer_is_refused(const struct transfer *transfer);
