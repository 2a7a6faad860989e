#include "gateway/state/prometheus.h"

#include <inttypes.h>

void prometheus_add_head(struct buffer *text, const char *name, const char *suffix,
                         const char *type, const char *help)
{
    buffer_format(text, "# HELP hmtgw_%s%s %s\n# TYPE hmtgw_%s%s %s\n", name, suffix, help, name,
                  suffix, type);
}

void prometheus_add_gauge(struct buffer *text, const char *name, const char *help, uint64_t value)
{
    prometheus_add_head(text, name, "", "gauge", help);
    buffer_format(text, "hmtgw_%s %" PRIu64 "\n", name, value);
}

void prometheus_add_counter(struct buffer *text, const char *name, const char *help, uint64_t value)
{
    prometheus_add_head(text, name, "", "counter", help);
    buffer_format(text, "hmtgw_%s %" PRIu64 "\n", name, value);
}
