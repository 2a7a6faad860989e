#include "selftest/core/bench.h"

#include "base/codec.h"
#include "base/json.h"

#include <stdarg.h>

micros bench_now(const struct bench *bench)
{
    return bench->port->now(bench->port->context);
}

bool bench_may_go_on(struct bench *bench)
{
    if (bench->is_putting_back || !bench->port->is_stopped(bench->port->context))
        return true;
    return FAIL(&bench->error, ERROR_REFUSED, "the test was interrupted");
}

static void say(const struct bench *bench, char *line)
{
    bench->port->say(bench->port->context, line);
    free(line);
}

void bench_find(struct bench *bench, const char *name, json_t *value)
{
    char *text = json_is_null(value) ? xstrdup("unknown") : json_print_plain(value);
    say(bench, xformat("  %s: %s", name, text));
    free(text);
    json_object_set_new(bench->findings, name, value);
}

void bench_advise(struct bench *bench, const char *key, json_t *value)
{
    json_object_set_new(bench->entry, key, value);
}

PRINTF(4, 0)
static void add_sentence(const struct bench *bench, json_t *list, const char *label,
                         const char *format, va_list arguments)
{
    json_t *sentence = json_vsprintf(format, arguments);
    say(bench, xformat("%s%s", label, json_string_value(sentence)));
    json_array_append_new(list, sentence);
}

void bench_note(struct bench *bench, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(bench, bench->notes, "  note: ", format, arguments);
    va_end(arguments);
}

void bench_note_left_changed(struct bench *bench, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(bench, bench->left_changed, "NOT PUT BACK: ", format, arguments);
    va_end(arguments);
}

json_t *bench_hex(const struct buffer *bytes)
{
    struct buffer text = {0};
    hex_encode(&text, bytes->data, bytes->size);
    json_t *hex = json_string(buffer_text(&text));
    buffer_free(&text);
    return hex;
}

json_t *bench_milliseconds(micros time)
{
    micros tenths = (time + 50) / 100;
    return json_decimal((double)tenths / 10);
}
