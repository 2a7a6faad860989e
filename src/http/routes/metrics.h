/* The route that gives the counters as Prometheus text. Only the HTTP thread, with the gateway's
 * lock held. */
#pragma once

#include "http/core/call.h"

void serve_metrics(struct http_call *call);
