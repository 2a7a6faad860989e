/* The routes below one panel, whose handle is in the call. Only the HTTP thread, with the gateway's
 * lock held. */
#pragma once

#include "http/core/call.h"

void serve_panel(struct http_call *call);
void serve_values(struct http_call *call);
void serve_variables(struct http_call *call);
void serve_sources(struct http_call *call);
void serve_rules(struct http_call *call);
void serve_read(struct http_call *call);
void serve_write(struct http_call *call);
void serve_set(struct http_call *call);
void serve_commands(struct http_call *call);
void serve_command(struct http_call *call);
void serve_upload(struct http_call *call);
void serve_actions(struct http_call *call);
void serve_action(struct http_call *call);

/* Whether the upload that the call's headers announce may begin. */
bool upload_may_begin(struct http_call *call, struct error *error);
