/* The routes that give a client what it needs to draw a panel's screen. Only the HTTP thread, with
 * the gateway's lock held. */
#pragma once

#include "http/core/call.h"

void serve_layout(struct http_call *call);
void serve_background(struct http_call *call);
void serve_picture(struct http_call *call);
void serve_drawn(struct http_call *call);
