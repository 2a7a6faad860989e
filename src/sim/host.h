/* A simulated panel in a thread of its own, at the far end of a socket, a pty or a TCP port. The
 * host owns the panel, and guards it with a lock. */
#pragma once

#include "base/net.h"
#include "sim/sim.h"

struct sim_host;

/* Each of these three returns a running panel, or NULL with an error. */
struct sim_host *sim_host_on_socket(const struct sim_options *options, int *near_end,
                                    struct error *error);
/* `path` becomes a symlink to the pty. The panel hears noise unless the pty is set to its rate. */
struct sim_host *sim_host_on_pty(const struct sim_options *options, const char *path,
                                 struct error *error);
/* A new client replaces the one before. */
struct sim_host *sim_host_on_port(const struct sim_options *options, struct endpoint *endpoint,
                                  struct error *error);
void sim_host_stop(struct sim_host *host);

/* Any thread. Runs one of sim_actions. */
json_t *sim_host_act(struct sim_host *host, const struct command *action, const struct args *args,
                     struct error *error);
