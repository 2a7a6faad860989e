/* The self-test on DWIN's DGUS panels. */
#pragma once

#include "selftest/core/suite.h"

extern const struct suite dgus_suite;
