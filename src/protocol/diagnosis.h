/* What the bytes from a panel that does not answer say about the cause. The gateway and `probe`
 * both explain a silence with this. The function is pure. */
#pragma once

#include "protocol/core/family.h"

/* Appends the rest of a sentence that starts with "received 5A A5 ...": what the bytes are, and
 * what to check. `own` is the dialect in which the panel was asked, or NULL if all were tried.
 * Returns false, and appends nothing, if the bytes hold no frame. */
bool diagnose(const struct dialect *own, const uint8_t *bytes, size_t size, struct buffer *advice);
