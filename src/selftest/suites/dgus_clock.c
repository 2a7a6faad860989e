#include "selftest/suites/dgus_clock.h"

#include "selftest/core/exchange.h"
#include "selftest/core/scratch.h"

#include <time.h>

/* A hardware clock overwrites what is written to the software clock's place once a second. */
#define REFRESH_TIME MILLISECONDS(1200)

enum { CLOCK = 0x0010, CLOCK_REQUEST = 0x009C, CLOCK_WORDS = 4, REQUEST_MARK = 0x5A };
enum { SHIFT_S = 3600, TRIES = 2, SETTING_BACK_TRIES = 5, NO_TIME = -1 };
enum clock_kind { HARDWARE, SOFTWARE, KIND_COUNT };

/* What the panel's clock showed, and when. */
struct reading {
    time_t time;
    micros at;
};

bool dgus_keep_request(struct bench *bench, uint32_t address, size_t words)
{
    struct kept *kept = scratch_keep(bench, address, words);
    if (kept && kept->bytes.data[0] == REQUEST_MARK)
        kept->bytes.data[0] = 0;
    return kept != NULL;
}

/* Year, month, day, weekday, hour, minute and second. */
static time_t parse_time(const uint8_t *bytes)
{
    struct tm parts = {.tm_year = bytes[0] + 100,
                       .tm_mon = bytes[1] - 1,
                       .tm_mday = bytes[2],
                       .tm_hour = bytes[4],
                       .tm_min = bytes[5],
                       .tm_sec = bytes[6]};
    time_t time = timegm(&parts);
    bool is_valid = bytes[0] < 100 && parts.tm_mon == bytes[1] - 1 && parts.tm_mday == bytes[2] &&
                    parts.tm_hour == bytes[4] && parts.tm_min == bytes[5];
    return is_valid ? time : NO_TIME;
}

static bool read_clock(struct bench *bench, struct reading *reading)
{
    struct buffer bytes = {0};
    bool ok = scratch_read(bench, CLOCK, CLOCK_WORDS, &bytes);
    *reading = (struct reading){ok ? parse_time(bytes.data) : NO_TIME, bench_now(bench)};
    buffer_free(&bytes);
    return ok;
}

/* What the clock would show now if nobody had set it. */
static time_t true_time(const struct bench *bench, const struct reading *start)
{
    return start->time + (bench_now(bench) - start->at + SECONDS(1) / 2) / SECONDS(1);
}

static bool set_clock(struct bench *bench, enum clock_kind kind, time_t time)
{
    struct tm at;
    struct buffer body = {0};
    gmtime_r(&time, &at);
    const int parts[] = {at.tm_year - 100, at.tm_mon + 1, at.tm_mday, at.tm_wday,
                         at.tm_hour,       at.tm_min,     at.tm_sec,  0};
    wire_expand(&body, kind == HARDWARE ? "82 009C 5AA5" : "82 0010", NULL);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (kind == SOFTWARE || (i != 3 && i != 7)) /* the hardware takes no weekday or filling */
            buffer_add_number(&body, (uint64_t)parts[i], 1);
    bool ok = exchange_write(bench, &body);
    buffer_free(&body);
    return ok;
}

static bool ask_if_ahead(struct bench *bench, const struct reading *start, bool *is_ahead)
{
    struct reading reading;
    exchange_pause(bench, REFRESH_TIME);
    if (!read_clock(bench, &reading))
        return false;
    *is_ahead = llabs(reading.time - true_time(bench, start)) > SHIFT_S / 2;
    return true;
}

static bool set_back(struct bench *bench, enum clock_kind kind, const struct reading *start)
{
    const struct error error = bench->error;
    bool is_ahead = true;
    bench->is_putting_back = true;
    for (unsigned i = 0; is_ahead && i < SETTING_BACK_TRIES; i++)
        if (exchange_heartbeat(bench) && set_clock(bench, kind, true_time(bench, start)))
            ask_if_ahead(bench, start, &is_ahead);
    bench->is_putting_back = false;
    bench->error = error;
    if (!is_ahead)
        return true;
    bench_note_left_changed(bench,
                            "the panel's clock may be an hour ahead; `clock_set` corrects it");
    return FAIL(&bench->error, ERROR_REFUSED, "the clock could not be set back");
}

static bool try_setting(struct bench *bench, enum clock_kind kind, const struct reading *start,
                        bool *follows)
{
    bool ok = bench_may_go_on(bench);
    if (!ok)
        return false;
    for (unsigned i = 0; ok && !*follows && i < TRIES; i++) {
        ok = set_clock(bench, kind, true_time(bench, start) + SHIFT_S);
        bool has_arrived = bench->result.acks > 0;
        ok = ok && ask_if_ahead(bench, start, follows);
        if (has_arrived)
            break;
    }
    return ((ok && !*follows) || set_back(bench, kind, start)) && ok;
}

bool dgus_find_clock(struct bench *bench)
{
    static const char *const names[2][2] = {{"none", "software"}, {"hardware", "both"}};
    struct reading first;
    struct reading start;
    bool follows[KIND_COUNT] = {false};
    if (!read_clock(bench, &first) || !read_clock(bench, &start))
        return false;
    /* The clock is changed only if it can be put back. That needs a valid date, and two readings
     * that agree. */
    if (llabs(start.time - true_time(bench, &first)) > 2 &&
        (first.time != NO_TIME || start.time != NO_TIME)) {
        bench_find(bench, "clock", json_null());
        return true;
    }
    if (start.time == NO_TIME)
        bench_note(bench, "the clock shows no date, so it was not tried; if it has only never been "
                          "set, use `clock_set` and test again");
    else if (!dgus_keep_request(bench, CLOCK_REQUEST, CLOCK_WORDS) ||
             !try_setting(bench, HARDWARE, &start, &follows[HARDWARE]) ||
             !try_setting(bench, SOFTWARE, &start, &follows[SOFTWARE]))
        return false;
    bench_find(bench, "clock", json_string(names[follows[HARDWARE]][follows[SOFTWARE]]));
    return true;
}
