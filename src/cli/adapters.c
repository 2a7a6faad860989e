#include "cli/adapters.h"

#include "http/http.h"
#include "http_client/http_client.h"
#include "mqtt/mqtt.h"
#include "rules/rules.h"
#include "sparkplug/sparkplug.h"

/* The rules come first, so that they have stopped before the brokers' connections do. */
const struct adapter *const adapters[] = {&rules_adapter,     &mqtt_adapter, &http_client_adapter,
                                          &sparkplug_adapter, &http_adapter, NULL};

_Static_assert(COUNT_OF(adapters) - 1 <= ADAPTER_LIMIT, "raise ADAPTER_LIMIT");
