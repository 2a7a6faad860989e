/* What a client needs to draw a panel's screen. */
#pragma once

#include "http/core/call.h"

void serve_layout(struct http_call *call);
void serve_background(struct http_call *call);
void serve_picture(struct http_call *call);
void serve_drawn(struct http_call *call);
