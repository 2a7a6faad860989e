#include "base/error.h"

#include "base/utf8.h"

#include <stdarg.h>
#include <stdio.h>

static const struct {
    const char *name;
    unsigned http_status;
    const char *meaning;
} codes[ERROR_CODE_COUNT] = {
    [ERROR_BAD_REQUEST] = {"bad_request", 400,
                           "The request is malformed: its JSON is broken, or a parameter is "
                           "missing or unknown. Correct it as the message says."},
    [ERROR_BAD_VALUE] = {"bad_value", 400,
                         "The value is of the wrong kind, such as a word for a number. A failed "
                         "expression gives this code too."},
    [ERROR_BAD_ADDRESS] = {"bad_address", 400,
                           "The panel has no such address, or the address does not fit the type. "
                           "Compare it with the editor."},
    [ERROR_OUT_OF_RANGE] =
        {"out_of_range", 400,
         "The value does not fit the variable's type or limits, such as 70000 for an `n16`."},
    [ERROR_UNSUPPORTED] =
        {"unsupported", 400,
         "This panel or family cannot do what was asked, such as an upload to a T5."},
    [ERROR_UNSENDABLE] =
        {"unsendable", 400,
         "The value contains the bytes that end a frame. Use a framing other than `basic`."},
    [ERROR_STALE] = {"stale", 400,
                     "The gateway does not act on something that may be old: a message that may "
                     "have waited at the broker, or a change on the panel that may not be an "
                     "input. Send the message or make the input again."},
    [ERROR_UNAUTHORIZED] = {"unauthorized", 401, "The token is missing or wrong."},
    [ERROR_FORBIDDEN] = {"forbidden", 403,
                         "The request is not permitted. For example, the token may only read, the "
                         "variable is `read_only` or computed, the command needs `allow`, or the "
                         "web site is not in `origins`."},
    [ERROR_NOT_FOUND] = {"not_found", 404,
                         "There is no such panel, variable, command or route. Check its spelling."},
    [ERROR_BAD_METHOD] =
        {"bad_method", 405,
         "The route does not take this HTTP method. The message names those that it takes."},
    [ERROR_TOO_LARGE] =
        {"too_large", 413,
         "The message or file exceeds a limit. Split it, or upload a file over HTTP."},
    [ERROR_BUSY] = {"busy", 429, "A queue is full. Send more slowly, and try again."},
    [ERROR_REFUSED] =
        {"refused", 502,
         "The panel has refused it or does not keep the value, usually because its project lacks "
         "the address. The guards of a dgus upload give this code too."},
    [ERROR_OFFLINE] = {"offline", 503,
                       "The panel does not answer, and its `reason` says why. Send the command "
                       "again when it is online."},
    [ERROR_TIMEOUT] = {"timeout", 504,
                       "No answer came in time, so a command may or may not have run. A message "
                       "that was not delivered to a target gives this code too."},
    [ERROR_SYSTEM] =
        {"system", 503,
         "The gateway's own machine has a fault, such as a full disk or too few file descriptors."},
};

void error_set(struct error *error, enum error_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error->code = code;
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void error_wrap(struct error *error, const char *format, ...)
{
    char context[sizeof error->message];
    struct error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    error_set(error, cause.code, "%s: %s", context, cause.message);
}

const char *error_code_name(enum error_code code)
{
    return codes[code].name;
}

const char *error_code_meaning(enum error_code code)
{
    return codes[code].meaning;
}

unsigned error_http_status(enum error_code code)
{
    return codes[code].http_status;
}

json_t *error_to_json(const struct error *error)
{
    /* A message may quote any bytes, or have been cut inside a character. */
    char *message = utf8_repair(error->message);
    json_t *json = json_pack("{ss ss}", "code", error_code_name(error->code), "message", message);
    free(message);
    return json;
}

const char *errno_text(int number)
{
    static _Thread_local char text[96];
    return strerror_r(number, text, sizeof text);
}
