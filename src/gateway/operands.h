/* What an expression can read of a running panel, and the expressions of its targets. Any thread
 * that may use the handle, unless a comment says otherwise. */
#pragma once

#include "expression/evaluator.h"
#include "gateway/panel_handle.h"

/* The `read` of struct operands, for a context that is a panel handle. It gives each variable as
 * its state has it. */
json_t *operands_read(void *handle, enum operand operand, const char *name);
/* Runs a target's expression. Returns a new reference, which is null for nil, or NULL. Only for the
 * serial thread. */
json_t *operands_run_target(struct panel_handle *handle, const struct expression *expression,
                            const json_t *value, struct error *error);
/* Call it when the serial thread has ended, before its spec is freed. */
void operands_forget_targets(struct panel_handle *handle);
/* evaluator_run() for a target, which cannot wait for a value that is missing. */
json_t *operands_run_now(struct evaluator *evaluator, struct program *program,
                         const struct operands *operands, struct error *error);
