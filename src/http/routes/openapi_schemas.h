/* The schemas of the OpenAPI document: the fixed ones of schemas.json, and those that follow from
 * the rows of keys and commands. The caller owns each result. Any thread. */
#pragma once

#include "protocol/core/command.h"

json_t *schemas_new(void);
json_t *schema_reference(const char *name);
/* Each adds the command's schema under the name of its `group`, and returns a reference to it. */
json_t *schemas_add_params(json_t *schemas, const char *group, const struct command *command);
json_t *schemas_add_result(json_t *schemas, const char *group, const struct command *command);
/* An object with these members. */
json_t *schema_of_params(const struct param *params);
