/* The adapter that calls URLs: targets, sources and webhooks. cli/adapters.c lists it, and
 * adapter.h says which thread may call each member. */
#pragma once

#include "gateway/adapter.h"

extern const struct adapter http_client_adapter;
