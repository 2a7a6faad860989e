/* The self-test on TOPWAY panels. */
#pragma once

#include "selftest/suite.h"

extern const struct suite topway_suite;
