/* Errors as users see them: a stable code, and a message that names the cause and the remedy. The
 * caller supplies the storage. Any thread. */
#pragma once

#include "base/memory.h"

#include <jansson.h>
#include <stdbool.h>

enum error_code {
    ERROR_BAD_REQUEST,
    ERROR_BAD_VALUE,
    ERROR_BAD_ADDRESS,
    ERROR_OUT_OF_RANGE,
    ERROR_UNSUPPORTED,
    ERROR_UNSENDABLE,
    ERROR_STALE,
    ERROR_UNAUTHORIZED,
    ERROR_FORBIDDEN,
    ERROR_NOT_FOUND,
    ERROR_BAD_METHOD,
    ERROR_TOO_LARGE,
    ERROR_BUSY,
    ERROR_REFUSED,
    ERROR_OFFLINE,
    ERROR_TIMEOUT,
    ERROR_SYSTEM,
    ERROR_CODE_COUNT,
};

struct error {
    enum error_code code;
    char message[512];
};

PRINTF(3, 4) void error_set(struct error *error, enum error_code code, const char *format, ...);
/* Puts "context: " before the message. */
PRINTF(2, 3) void error_wrap(struct error *error, const char *format, ...);

/* For `return FAIL(error, ...)` in functions that answer whether they succeeded. */
#define FAIL(...) (error_set(__VA_ARGS__), false)
#define FAIL_IN(...) (error_wrap(__VA_ARGS__), false)

const char *error_code_name(enum error_code code);
/* Sentences in Markdown, for the OpenAPI document and the reference. */
const char *error_code_meaning(enum error_code code);
unsigned error_http_status(enum error_code code);
json_t *error_to_json(const struct error *error);
/* strerror, safe in any thread. */
const char *errno_text(int number);
