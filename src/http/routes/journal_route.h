/* GET /api/v1/journal. Only the HTTP thread, with the gateway's lock held. */
#pragma once

#include "http/core/call.h"

extern const struct query_param journal_params[];

void serve_journal(struct http_call *call);
