/* What is sent to WebSocket clients: a snapshot, and then the updates that they have chosen. The
 * feed owns their subscriptions and the latest events, and borrows their sockets. Only the HTTP
 * thread, with the gateway's lock held for every call that takes a socket or sends. */
#pragma once

#include "gateway/gateway.h"
#include "http/websocket/socket.h"

struct feed;

struct feed *feed_new(struct slot *slot);
/* Every socket must have been forgotten. */
void feed_free(struct feed *feed);

/* Replaces the socket's subscription by `choice`, which is {"panels", "kinds", "since"}. Sends it a
 * snapshot, and then the events that it has missed. */
bool feed_subscribe(struct feed *feed, struct socket *socket, const json_t *choice,
                    struct error *error);
/* Call it before the socket is freed. */
void feed_forget(struct feed *feed, const struct socket *socket);

/* Passes on an event, a fault, progress or a trace. The notification is borrowed. */
void feed_notification(struct feed *feed, const struct notification *notification);
/* Sends the statuses that have changed, and new snapshots after a reload. */
void feed_send_statuses(struct feed *feed);

/* The descriptor that becomes readable when a value changes, or -1 while that is of no interest. */
int feed_state_fd(const struct feed *feed);
/* Call it when that descriptor is readable. */
void feed_state_changed(struct feed *feed);
/* Sends the values that have changed, unless it is too soon. Returns when to call again. */
micros feed_send_state(struct feed *feed);
