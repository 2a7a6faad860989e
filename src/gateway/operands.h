/* What an expression can read of a running panel. Any thread that may use the handle. */
#pragma once

#include "expression/evaluator.h"
#include "gateway/panel_handle.h"

/* The `read` of struct operands, for a context that is a panel handle. It gives each variable as
 * its state has it. */
json_t *operands_read(void *handle, enum operand operand, const char *name);
/* Runs a target's expression, which cannot wait for a value that is missing. Returns a new
 * reference, which is null for nil, or NULL. */
json_t *operands_run_target(struct evaluator *evaluator, const struct expression *expression,
                            const struct operands *operands, struct error *error);
