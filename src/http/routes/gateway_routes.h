/* The routes about the gateway as a whole. Only the HTTP thread, with the gateway's lock held. */
#pragma once

#include "http/core/call.h"

void serve_asset(struct http_call *call);
void serve_embed(struct http_call *call);
void serve_health(struct http_call *call);
void serve_access(struct http_call *call);
void serve_gateway(struct http_call *call);
void serve_panels(struct http_call *call);
