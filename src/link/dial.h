/* Opens a TCP connection, to a broker or a device server, in a task.
 *
 * A name often has several addresses, of which only some work: "localhost" is ::1 first, and an
 * IPv6 route may lead nowhere. So each address gets a head start of 250 ms before the next is tried
 * beside it, and the first to answer wins (RFC 8305). The look-up takes as long as the system's
 * resolver allows, since the first name server may be dead and the second one fine. */
#pragma once

#include "base/net.h"
#include "base/task.h"

/* Starts with the address that comes after `skipped` others, and goes round. A caller raises that
 * number when an address has accepted a connection that turned out to be useless. NULL comes with
 * an error. */
struct task *dial_start(const struct endpoint *endpoint, unsigned skipped, struct error *error);
/* Once the task is done: a connected, non-blocking socket for the caller to close. Or -1, and the
 * error says why without naming the endpoint. */
int dial_take_socket(struct task *task, struct error *error);
