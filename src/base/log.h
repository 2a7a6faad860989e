/* The log, on stderr: one line a message, whatever the message holds. Any thread.
 * A message that keeps repeating (the same call about the same subject) is counted, not printed. */
#pragma once

#include "base/memory.h"

#include <stdbool.h>

enum log_level { LOG_DEBUG, LOG_INFO, LOG_WARNING, LOG_ERROR };

/* "debug" to "error", ended by NULL. */
extern const char *const log_level_names[];

/* Sets the format early, so that warnings about the first configuration already have it. Does
 * nothing once log_configure() has been called. */
void log_expect_format(bool as_json);
void log_configure(enum log_level threshold, bool as_json);
/* `subject` is a panel's id or a part's name, such as "mqtt". */
PRINTF(3, 4) void log_message(enum log_level level, const char *subject, const char *format, ...);
/* For the answer to something that a person has just done: never held back as a repeat. */
PRINTF(3, 4) void log_always(enum log_level level, const char *subject, const char *format, ...);
/* For a trace that the user asked for: printed at any level and never held back. */
PRINTF(2, 3) void log_trace(const char *subject, const char *format, ...);

#define log_debug(...) log_message(LOG_DEBUG, __VA_ARGS__)
#define log_info(...) log_message(LOG_INFO, __VA_ARGS__)
#define log_warning(...) log_message(LOG_WARNING, __VA_ARGS__)
#define log_error(...) log_message(LOG_ERROR, __VA_ARGS__)
