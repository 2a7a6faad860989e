/* The OpenAPI document, made from the routes and the command rows. Any thread. */
#pragma once

#include "http/core/route.h"

#include <jansson.h>

/* `routes` is ended by one without a method. The caller owns the result. */
json_t *openapi_document(const struct route *routes);
