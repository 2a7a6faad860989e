/* The list of adapters. A new one is added here. */
#pragma once

#include "gateway/adapter.h"

/* It ends with NULL. An adapter may read the settings of those before it. */
extern const struct adapter *const adapters[];
