/* The adapter that runs the panels' rules and computed variables. rules.c explains how. */
#pragma once

#include "gateway/adapter.h"

extern const struct adapter rules_adapter;
