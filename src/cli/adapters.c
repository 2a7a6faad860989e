#include "cli/adapters.h"

#include "http/http.h"
#include "mqtt/mqtt.h"
#include "sparkplug/sparkplug.h"

const struct adapter *const adapters[] = {&mqtt_adapter, &sparkplug_adapter, &http_adapter, NULL};

_Static_assert(COUNT_OF(adapters) - 1 <= ADAPTER_LIMIT, "raise ADAPTER_LIMIT");
