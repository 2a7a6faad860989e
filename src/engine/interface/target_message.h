/* A message to a variable's or a key's `target`: an operator's input, in the form that a device
 * expects. It belongs to one thread at a time. */
#pragma once

#include "base/clock.h"
#include "value/target.h"

/* A message leaves within this time of its input, or never. Later, it could switch a device when
 * the operator is no longer standing beside it. */
#define TARGET_MESSAGE_LIFETIME SECONDS(10)
/* By then the adapter has said what became of a message, unless the gateway was killed. */
#define DELIVERY_TIMEOUT (TARGET_MESSAGE_LIFETIME + SECONDS(4))

/* When an input was made. Panels do not say, so it is only known within limits. */
struct input_time {
    micros earliest;      /* the message's lifetime counts from here */
    micros assumed;       /* for comparing it with other inputs; the worst case if there is doubt */
    micros latest;        /* when the gateway learned of it */
    bool follows_silence; /* it was made while the panel was not heard */
};

enum target_kind {
    TARGET_VALUE,    /* may be sent again, if it is unknown whether it has arrived */
    TARGET_PRESS,    /* is never sent again, since that would be two presses */
    TARGET_HOLD,     /* the press of a `hold` button */
    TARGET_HOLD_END, /* the 0 after that press, which is never too old */
};

/* What has become of a message. */
enum delivery {
    DELIVERY_DONE,    /* the broker or the server has taken it */
    DELIVERY_FAILED,  /* it has certainly not arrived */
    DELIVERY_UNKNOWN, /* it was sent, but has had no answer */
};

struct target_message {
    enum target_kind kind;
    uint64_t id; /* comes back in a REQUEST_DELIVERY; 0 if the engine need not be told */
    struct input_time time;
    char *topic, *payload;
    char *path; /* of the variable or key, such as "var/lamp" */
    bool retain;
    /* NULL for a topic. For a URL it is {"url", "method", "headers", "value"}, in which the URL
     * still has its marks, and `topic` is only a name. It holds secrets, so never show it. */
    json_t *call;
};

/* A TARGET_VALUE with the path "prefix/name". The caller owns its strings. */
struct target_message target_message_make(const struct target *target, const char *prefix,
                                          const char *name, const json_t *value,
                                          struct input_time time);
/* The 0 of a `hold` button is kept in a record until it is delivered. The record's key is this
 * prefix and the variable's name. */
#define HOLD_RECORD_PREFIX "hold/"
/* A record goes to the disk, so its "call" lacks the headers, and any URL that could hold a secret.
 * It then has a "check" instead of the "url", to recognise that URL in the configuration. */
json_t *hold_record_make(const struct target *target, const json_t *blank);
json_int_t hold_record_check(const char *url);
bool hold_record_is_whole(const json_t *record);
/* The TARGET_HOLD_END for a whole record. The caller owns its strings. */
struct target_message hold_record_message(const json_t *record, const char *name, micros now);

/* Frees the strings, but not the struct. */
void target_message_destroy(struct target_message *message);
