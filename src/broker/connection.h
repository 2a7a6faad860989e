/* The connection to a broker, which is opened again whenever it is lost. Each attempt opens a
 * transport and gets a new libmosquitto client, so that no packet of an earlier connection is left
 * in its queue. The library's own loop never connects if the broker is down at the start, so it is
 * driven from here. One thread owns a connection. */
#pragma once

#include "broker/broker_config.h"
#include "broker/role.h"

/* How long a stop waits for a broker to take the last messages. */
#define SHUTDOWN_TIMEOUT SECONDS(1)

struct connection;

/* The main thread may call these two, while the connection's thread does not run. The arguments are
 * borrowed. */
struct connection *connection_new(struct slot *slot, const struct broker_config *config,
                                  const struct role *role, void *session);
void connection_free(struct connection *connection);

/* Starts an attempt if one is due, or takes its next step. Call it after each wait, without the
 * gateway's lock, since a handshake reads files and takes time to compute. */
void connection_open_if_due(struct connection *connection);
/* What to wait for. Brings `*wake` forward if the connection needs attention sooner. */
struct pollfd connection_pollfd(const struct connection *connection, micros *wake);
/* With the gateway's lock held. Reads and writes as `ready` from poll() allows, and drops a
 * connection that has failed. Returns when there will be more to send. */
micros connection_serve(struct connection *connection, short ready);
/* Whether the broker has accepted the connection. */
bool connection_is_up(const struct connection *connection);
/* Sends DISCONNECT, and lets the kernel deliver what is still unsent. */
void connection_close(struct connection *connection);
/* Closes the connection in the same way, and goes on to the next broker. */
void connection_move_on(struct connection *connection, const char *reason);
/* The index of the broker that is connected, or that is tried next. */
size_t connection_broker(const struct connection *connection);
