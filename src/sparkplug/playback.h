/* Sends the history (history.h) from the outbox. QoS 0 has no acknowledgement, so an entry stays
 * there until the broker has answered a later packet. That packet is a harmless UNSUBSCRIBE, and
 * its answer is called the receipt. The node owns the playback. Only the Sparkplug thread. */
#pragma once

#include "sparkplug/devices.h"
#include "sparkplug/node_publisher.h"

enum { UNCONFIRMED_LIMIT = 2048 };

/* The owner sets the first two members, and zeroes the rest. */
struct playback {
    struct devices *devices;
    struct node_publisher *publisher;
    unsigned generation; /* of the devices */
    uint64_t next_id;    /* older entries have been handed to their devices */
    uint64_t unconfirmed[UNCONFIRMED_LIMIT];
    size_t unconfirmed_count;
    size_t asked_count; /* of those, how many the receipt is for */
    int receipt;        /* its message id */
    micros asked_at;
};

/* A data message that is being built. */
struct draft {
    struct device *device;
    struct buffer readings;
    size_t entry_count; /* how many entries of the history it covers */
    int64_t time;       /* of its latest live reading */
};

/* Whatever is unconfirmed will be sent again. */
void playback_restart(struct playback *playback);
/* Hands new entries to their devices, and drops those that fit no metric any more. Returns false if
 * it needs another turn. */
bool playback_distribute(struct playback *playback);
/* Adds the device's waiting entries, as far as there is room. */
void playback_add(struct playback *playback, struct draft *draft);
/* Drops and counts the entries of a draft that could not be sent, or all that wait for a device. */
void playback_drop_draft(struct playback *playback, const struct draft *draft);
void playback_drop_waiting(struct playback *playback, struct device *device);

/* Call it after the messages have been sent. */
void playback_ask_for_receipt(struct playback *playback);
/* Takes each UNSUBACK. */
void playback_take_answer(struct playback *playback, int mid);
/* The broker has answered some other packet, which followed all entries. */
void playback_confirm_all(struct playback *playback);
/* When the receipt was asked for, or NEVER. */
micros playback_wait_since(const struct playback *playback);
