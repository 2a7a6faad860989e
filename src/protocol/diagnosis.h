/* What the bytes from a panel that does not answer say about the cause. The gateway and `probe`
 * both explain a silence with this. The function is pure. */
#pragma once

#include "protocol/core/family.h"

/* Appends words that go on from "received 5A A5 ...": what the bytes are, and what to check. `own`
 * is the dialect that was asked in, or NULL if all were. False, and appends nothing, if the bytes
 * hold no frame. */
bool diagnose(const struct dialect *own, const uint8_t *bytes, size_t size, struct buffer *advice);
