/* The keys at the top level of the configuration. Any thread. */
#pragma once

#include "config/keys/keys.h"
#include "gateway/adapter.h"

/* Those that belong to no adapter. They fill a `struct config`. */
extern const struct key gateway_keys[], journal_keys[];

/* One table of those, the adapters' keys and "panels". The caller frees it. */
struct key *top_keys_of(const struct adapter *const *adapters);
