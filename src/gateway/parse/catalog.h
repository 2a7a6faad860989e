/* Command rows and variables, described as JSON. Any thread; the caller owns the JSON. */
#pragma once

#include "engine/interface/spec.h"

/* A JSON Schema for an object of these parameters. */
json_t *catalog_schema(const struct param *params);
json_t *catalog_command(const struct command *command);
/* All of a family's commands. With a `spec`, each says whether it is "allowed". */
json_t *catalog_commands(const struct family *family, const struct panel_spec *spec);
/* The parameter that can come as the body of an upload, or NULL. */
const struct param *catalog_upload_param(const struct command *command);
