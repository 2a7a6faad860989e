/* The self-test on TA panels, whose scratch area is in the RAM for charts. */
#pragma once

#include "selftest/core/suite.h"

extern const struct suite ta_suite;
