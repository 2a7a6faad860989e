/* The self-test on TOPWAY panels. */
#pragma once

#include "selftest/core/suite.h"

extern const struct suite topway_suite;
