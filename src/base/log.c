#include "base/log.h"

#include "base/clock.h"
#include "base/codec.h"
#include "base/json.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { REPEATS_PER_WINDOW = 10, LINE_LIMIT = 8192 };
#define REPEAT_WINDOW SECONDS(60)

const char *const log_level_names[] = {"debug", "info", "warning", "error", NULL};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool is_configured;
static enum log_level lowest_level = LOG_INFO;
static enum { STYLE_TEXT, STYLE_JOURNAL, STYLE_JSON } style;
static struct repeat {
    uint64_t key;
    micros since;
    unsigned count;
} repeats[1024];

static bool stderr_is_journal(void)
{
    const char *stream = secure_getenv("JOURNAL_STREAM");
    struct stat status;
    char own[48];
    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, own) == 0;
}

static void choose_style(bool as_json)
{
    style = stderr_is_journal() ? STYLE_JOURNAL : STYLE_TEXT;
    if (as_json)
        style = STYLE_JSON;
}

void log_expect_format(bool as_json)
{
    pthread_mutex_lock(&lock);
    if (!is_configured)
        choose_style(as_json);
    pthread_mutex_unlock(&lock);
}

void log_configure(enum log_level threshold, bool as_json)
{
    pthread_mutex_lock(&lock);
    lowest_level = threshold;
    is_configured = true;
    choose_style(as_json);
    pthread_mutex_unlock(&lock);
}

/* Control characters could forge a line or command a terminal. */
static void add_escaped(struct buffer *line, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool c1_control = at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0;
        if (c1_control)
            at++;
        if (*at < 0x20 || *at == 0x7F || c1_control)
            buffer_format(line, "\\x%02X", *at);
        else
            buffer_add(line, at, 1);
    }
}

static void print_line(enum log_level level, const char *subject, const char *message)
{
    static const int syslog_priority[] = {7, 6, 4, 3};
    struct buffer line = {0};
    char time[TIMESTAMP_SIZE];
    clock_timestamp(time);
    if (style == STYLE_JSON) {
        json_t *entry = json_pack("{ss ss so so}", "time", time, "level", log_level_names[level],
                                  "subject", json_text(subject), "message", json_text(message));
        char *text = json_print(entry);
        buffer_add_text(&line, text);
        free(text);
        json_decref(entry);
    } else {
        if (style == STYLE_JOURNAL)
            buffer_format(&line, "<%d>[%s] ", syslog_priority[level], subject);
        else
            buffer_format(&line, "%s %-7s [%s] ", time, log_level_names[level], subject);
        add_escaped(&line, message);
    }
    buffer_add_text(&line, "\n");
    fputs(buffer_text(&line), stderr);
    buffer_free(&line);
}

static void print_unless_repeating(enum log_level level, const char *subject, const char *format,
                                   const char *message)
{
    uint64_t key = fingerprint(subject, strlen(subject)) ^ fingerprint(format, strlen(format));
    struct repeat *repeat = &repeats[key % COUNT_OF(repeats)];
    micros now = clock_now();
    struct buffer line = {0};
    buffer_add_text(&line, message);
    if (repeat->key != key || now - repeat->since > REPEAT_WINDOW) {
        if (repeat->key == key && repeat->count > REPEATS_PER_WINDOW)
            buffer_format(&line, " (%u like it were not logged)",
                          repeat->count - REPEATS_PER_WINDOW);
        *repeat = (struct repeat){.key = key, .since = now};
    }
    if (++repeat->count == REPEATS_PER_WINDOW)
        buffer_add_text(&line, " (more like it are only counted for a minute)");
    if (repeat->count <= REPEATS_PER_WINDOW)
        print_line(level, subject, buffer_text(&line));
    buffer_free(&line);
}

void log_message(enum log_level level, const char *subject, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&lock);
    if (level >= lowest_level)
        print_unless_repeating(level, subject, format, message);
    pthread_mutex_unlock(&lock);
}

void log_always(enum log_level level, const char *subject, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&lock);
    if (level >= lowest_level)
        print_line(level, subject, message);
    pthread_mutex_unlock(&lock);
}

void log_trace(const char *subject, const char *format, ...)
{
    char message[LINE_LIMIT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&lock);
    print_line(LOG_INFO, subject, message);
    pthread_mutex_unlock(&lock);
}
