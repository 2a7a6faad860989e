/* What the primary host has said of itself on its STATE topic. Only the Sparkplug thread. */
#pragma once

#include "sparkplug/sparkplug_config.h"

/* Zero it to start. */
struct primary_host {
    size_t broker;  /* the index of the one in use */
    bool is_online; /* at that broker; cleared on each new connection */
    /* The newest timestamp so far, for each broker, because a host stamps its session at each one
     * separately. */
    double timestamps[BROKER_LIMIT];
};

/* Takes a STATE message. Fails for one that is malformed; an outdated one is only logged. */
bool primary_host_take(struct primary_host *host, const char *payload, size_t size,
                       struct error *error);
