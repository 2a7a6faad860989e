#include "http/core/login_throttle.h"

#include <poll.h>

#define WAIT_PER_FAILURE MILLISECONDS(250)
#define LONGEST_WAIT SECONDS(2)

enum { HELD_PER_ADDRESS = 64, HELD_IN_ALL = CONNECTION_LIMIT / 2 };

/* Of all addresses if `address` is NULL. */
static unsigned count_held(const struct login_throttle *throttle, const char *address)
{
    unsigned count = 0;
    for (const struct http_call *call = throttle->first; call; call = call->next_waiting)
        if (!address || strcmp(call->address, address) == 0)
            count++;
    return count;
}

static bool has_hung_up(const struct http_call *call)
{
    struct pollfd fd = {connection_of(call->connection)->fd, POLLRDHUP, 0};
    return poll(&fd, 1, 0) > 0;
}

/* Ends one call whose client has disconnected, so that such calls cannot take every connection. The
 * socket is shut down first, because a client that has closed only its sending side could otherwise
 * read the answer early. */
static void drop_one_abandoned(struct login_throttle *throttle)
{
    for (struct http_call *call = throttle->first; call; call = call->next_waiting) {
        if (call->held_until && has_hung_up(call)) {
            shutdown(connection_of(call->connection)->fd, SHUT_RDWR);
            call->held_until = 0;
            call->must_close = true;
            return;
        }
    }
}

bool login_throttle_hold(struct login_throttle *throttle, struct http_call *call)
{
    struct connection *connection = connection_of(call->connection);
    unsigned held = count_held(throttle, call->address);
    if (call->access == ACCESS_NONE) {
        call_log_refusal(call, "a wrong token");
        connection->is_trusted = false;
    } else if (held < HELD_PER_ADDRESS || connection->is_trusted) {
        connection->is_trusted = true;
        return false;
    }
    if (count_held(throttle, NULL) >= HELD_IN_ALL)
        drop_one_abandoned(throttle);
    call->held_until = clock_now() + MIN(WAIT_PER_FAILURE * (1 + held), LONGEST_WAIT);
    call->next_waiting = throttle->first;
    throttle->first = call;
    MHD_suspend_connection(call->connection);
    return true;
}

void login_throttle_release(struct login_throttle *throttle, micros now)
{
    for (struct http_call **link = &throttle->first; *link;) {
        struct http_call *call = *link;
        if (call->held_until <= now) {
            *link = call->next_waiting;
            MHD_resume_connection(call->connection);
        } else {
            link = &call->next_waiting;
        }
    }
}

micros login_throttle_next_due(const struct login_throttle *throttle)
{
    micros due = NEVER;
    for (const struct http_call *call = throttle->first; call; call = call->next_waiting)
        due = MIN(due, call->held_until);
    return due;
}
