/* Writes metrics in Prometheus's text format. Each name gets the prefix "hmtgw_". Any thread. */
#pragma once

#include "base/buffer.h"

/* The two comment lines that come before a metric's samples. */
void prometheus_add_head(struct buffer *text, const char *name, const char *suffix,
                         const char *type, const char *help);
/* These add a whole metric that has one sample. */
void prometheus_add_gauge(struct buffer *text, const char *name, const char *help, uint64_t value);
void prometheus_add_counter(struct buffer *text, const char *name, const char *help,
                            uint64_t value);
