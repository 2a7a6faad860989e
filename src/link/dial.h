/* Opens a TCP connection, to a broker or a device server, in a task.
 *
 * A name often has several addresses, of which only some work: "localhost" is ::1 first, and an
 * IPv6 route may lead nowhere. So each address gets a head start of 250 ms before the next is tried
 * beside it, and the first to answer wins (RFC 8305). The look-up takes as long as the system's
 * resolver allows, since the first name server may be dead and the second one fine. */
#pragma once

#include "base/net.h"
#include "base/task.h"

/* Starts connecting. The first `skipped` addresses are tried last. A caller raises that number when
 * an address has accepted a connection that turned out to be useless. On failure, returns NULL and
 * sets the error. */
struct task *dial_start(const struct endpoint *endpoint, unsigned skipped, struct error *error);
/* Call it once the task is done. Returns a connected, non-blocking socket, which the caller closes.
 * On failure it returns -1, and the error says why without naming the endpoint. */
int dial_take_socket(struct task *task, struct error *error);
