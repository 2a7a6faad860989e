/* The baud rate codes 0 to 7, which TOPWAY and the TA set share. */
#pragma once

#include "protocol/core/param.h"

extern const struct choice standard_bauds[];

unsigned standard_baud_rate(int64_t code);
