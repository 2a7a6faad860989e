/* Web origins. As in a browser, letter case does not count, and a missing port is the default one
 * of the scheme. Any thread. */
#pragma once

#include "base/net.h"

struct origin {
    char scheme[32];
    struct endpoint endpoint; /* a host that starts with "*." stands for all its subdomains */
};

bool origin_parse(const char *text, struct origin *origin, struct error *error);
bool origin_covers(const struct origin *listed, const struct origin *actual);
bool origin_has_name(const struct origin *origin, const char *name);
/* Whether a browser that asks this origin sends `host` as its Host header. */
bool origin_has_host(const struct origin *origin, const char *host);
