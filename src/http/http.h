/* The HTTP adapter: REST, WebSocket and the web page. The main thread starts and stops it. */
#pragma once

#include "gateway/adapter.h"
#include "http/core/http_config.h"

extern const struct adapter http_adapter;

/* NULL if HTTP is turned off. */
const struct http_config *http_config_of(const struct config *config);
