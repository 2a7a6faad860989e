/* A client of libmosquitto, and the pump between it and a transport.
 *
 * The library is used for MQTT alone. Left to open the network itself, it blocks in the name
 * look-up, tries one address, stalls or spins in the TLS handshake, and reads messages of any size.
 * So its socket is one end of a socket pair, and this module moves the bytes at the other end:
 *
 *     libmosquitto <-> socket pair <-> size guard (inbound) <-> transport <-> broker
 *
 * Only the connection's thread. The functions that return an int give a result of the library. */
#pragma once

#include "broker/brokers.h"
#include "broker/size_guard.h"
#include "broker/transport.h"

/* Zero it to start. */
struct client {
    struct mosquitto *library; /* NULL until client_init() has succeeded */
    struct transport *transport;
    int fd; /* our end of the pair */
    struct size_guard guard;
    struct buffer received; /* has passed the guard, and waits for room in the pair */
};

/* For the current broker, with what is asked of it. The transport is open, and is borrowed.
 * `context` is given to the library's callbacks. */
int client_init(struct client *client, struct transport *transport, const struct brokers *brokers,
                void *context);
/* Queues the CONNECT. */
int client_connect(struct client *client, const struct brokers *brokers, const struct will *will);
void client_destroy(struct client *client);
/* Gives the library what the broker has sent, which makes it call back, and counts the packets.
 * It stops after about 1,024 of them or 1 MiB, so that the thread's other work gets a turn. */
int client_read(struct client *client, size_t *packets);
/* Sends what the library has written, as far as the network takes it. */
int client_write(struct client *client);
