#include "value/calendar.h"

#include <time.h>

/* Where time_t has 32 bits, a time that does not fit is refused. */
static bool to_local(int64_t seconds, struct tm *fields)
{
    time_t narrowed = (time_t)seconds;
    return narrowed == seconds && localtime_r(&narrowed, fields) != NULL;
}

/* Whether the text is an offset such as "+01:00", or empty. */
static bool is_zone_offset(const char *text)
{
    if (*text != '+' && *text != '-')
        return *text == '\0';
    struct tm unused = {0};
    const char *end = strptime(text, "%z", &unused);
    return end && *end == '\0';
}

static bool parse_written(const char *text, struct tm *fields)
{
    const char *rest = strptime(text, "%Y-%m-%d", fields);
    if (!rest || !*rest || !strchr("Tt ", *rest))
        return false;
    rest = strptime(rest + 1, "%H:%M", fields);
    if (rest && *rest == ':')
        rest = strptime(rest, ":%S", fields);
    if (!rest)
        return false;
    if (*rest == '.')
        rest += 1 + strspn(rest + 1, "0123456789");
    int day = fields->tm_mday;
    time_t seconds = timegm(fields);
    /* timegm() moves a day that does not exist, such as 30 February, into the next month. */
    if (fields->tm_mday != day || seconds == -1)
        return false;
    return strcasecmp(rest, "Z") == 0 ? to_local(seconds, fields) : is_zone_offset(rest);
}

static bool parse_fields(const json_t *value, struct tm *fields)
{
    const char *text = json_string_value(value);
    if (json_is_integer(value))
        return to_local(json_integer_value(value), fields);
    if (text && strcasecmp(text, "now") == 0)
        return to_local(time(NULL), fields);
    return text && parse_written(text, fields);
}

bool calendar_parse(const json_t *value, struct buffer *out, int64_t *weekday, struct error *error)
{
    struct tm fields = {0};
    if (!parse_fields(value, &fields))
        return FAIL(error, ERROR_BAD_VALUE,
                    "expected a time such as 2026-01-31T12:00:00, or \"now\"");
    if (fields.tm_year < 100 || fields.tm_year > 199)
        return FAIL(error, ERROR_OUT_OF_RANGE, "a panel's clock holds the years 2000 to 2099");
    const int parts[] = {fields.tm_year - 100, fields.tm_mon + 1, fields.tm_mday,
                         fields.tm_hour,       fields.tm_min,     fields.tm_sec};
    for (size_t i = 0; i < CALENDAR_SIZE; i++)
        buffer_add_number(out, (uint64_t)parts[i], 1);
    *weekday = fields.tm_wday;
    return true;
}

void calendar_format(struct buffer *out, const uint8_t time[CALENDAR_SIZE])
{
    buffer_format(out, "%04d-%02d-%02dT%02d:%02d:%02d", 2000 + time[0], time[1], time[2], time[3],
                  time[4], time[5]);
}

int64_t calendar_seconds(const uint8_t time[CALENDAR_SIZE])
{
    struct tm fields = {.tm_year = 100 + time[0],
                        .tm_mon = time[1] - 1,
                        .tm_mday = time[2],
                        .tm_hour = time[3],
                        .tm_min = time[4],
                        .tm_sec = time[5]};
    return timegm(&fields);
}
