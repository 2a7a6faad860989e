#include "selftest/trials/person_trials.h"

#include "selftest/core/exchange.h"
#include "selftest/core/scratch.h"
#include "selftest/trials/write_trials.h"

#define TOUCH_TIMEOUT SECONDS(30)
#define POWER_TIMEOUT SECONDS(60)
#define RELEASE_TIME SECONDS(1)
#define POLL_PERIOD MILLISECONDS(20)
/* A boot is over when nothing has changed for so long. */
#define CALM_TIME SECONDS(3)
#define LONGEST_BOOT SECONDS(15)

enum { MISSES_MEAN_OFF = 2, MARK_WORDS = 1 };

/* `bytes` stays empty on a family that has no touch register. */
static bool read_touch_register(struct bench *bench, struct buffer *bytes)
{
    const struct touch_register *touch = bench->dialect.family->touch_register;
    return !touch || scratch_read(bench, touch->address, touch->cells, bytes);
}

static json_t *describe_touch(const struct reports *reports, bool register_changed)
{
    if (!reports->count && !register_changed)
        return json_null();
    return json_pack("{sb sb sb sb so* ss*}", "key", reports->has_key, "coordinates",
                     reports->has_coordinates, "value", reports->has_value, "register",
                     register_changed, "first", reports->count ? bench_hex(&reports->first) : NULL,
                     "framing", reports->count ? framing_names[reports->framing] : NULL);
}

bool try_touch(struct bench *bench)
{
    struct buffer before = {0};
    struct buffer after = {0};
    struct reports *reports = &bench->reports;
    bool ok = read_touch_register(bench, &before);
    buffer_free(&reports->first);
    *reports = (struct reports){0};
    if (ok)
        bench->port->request(bench->port->context, CHORE_TOUCH,
                             "Press a harmless button on the screen, and let it go. The test goes "
                             "on by itself after 30 s.");
    micros deadline = bench_now(bench) + TOUCH_TIMEOUT;
    while (ok && !reports->count && bench_now(bench) < deadline && (ok = bench_may_go_on(bench)))
        exchange_pause(bench, POLL_PERIOD);
    if (ok)
        exchange_pause(bench, RELEASE_TIME);
    ok = ok && read_touch_register(bench, &after);
    if (ok)
        bench_find(bench, "touch",
                   describe_touch(reports, before.size && memcmp(before.data, buffer_text(&after),
                                                                 before.size) != 0));
    if (ok && reports->has_key && bench->suite->note_key)
        bench->suite->note_key(bench, reports->key_opcode);
    buffer_free(&before);
    buffer_free(&after);
    return ok;
}

/* Waits until the panel answers, or is silent, as `answers` says. */
static bool wait_for_panel(struct bench *bench, bool answers)
{
    micros deadline = bench_now(bench) + POWER_TIMEOUT;
    unsigned misses = 0;
    while (bench_now(bench) < deadline && bench_may_go_on(bench)) {
        misses = exchange_try_heartbeat(bench) ? 0 : misses + 1;
        if (answers ? !misses : misses == MISSES_MEAN_OFF)
            return true;
        exchange_pause(bench, POLL_PERIOD);
    }
    return false;
}

/* `changed_at` becomes the time of the last sign of booting. */
static bool watch_boot(struct bench *bench, micros *changed_at)
{
    struct buffer before = {0};
    struct buffer now = {0};
    size_t arrived = 0;
    bool was_up = true;
    micros deadline = *changed_at + LONGEST_BOOT;
    bool ok = !bench->suite->ask_if_up || bench->suite->ask_if_up(bench, &was_up);
    /* Write a mark. Otherwise the variables could all be zero already, and it would not show if the
     * panel zeroed them later in its boot. */
    ok = ok && write_pattern(bench, MARK_WORDS, &now, &arrived);
    if (!arrived)
        *changed_at = bench_now(bench);
    while (ok && bench_now(bench) < MIN(*changed_at + CALM_TIME, deadline)) {
        bool is_up = true;
        ok = (!bench->suite->ask_if_up || bench->suite->ask_if_up(bench, &is_up)) &&
             scratch_read(bench, bench->scratch, SCRATCH_WORDS, &now);
        if (ok && (!was_up || (before.size && memcmp(before.data, now.data, now.size) != 0)))
            *changed_at = bench_now(bench);
        was_up = is_up;
        buffer_truncate(&before, 0);
        buffer_add(&before, now.data, now.size);
        exchange_pause(bench, POLL_PERIOD);
    }
    buffer_free(&before);
    buffer_free(&now);
    return ok;
}

static bool check_return(struct bench *bench, const struct buffer *mark)
{
    micros answered_at = bench_now(bench);
    micros changed_at = answered_at;
    size_t kept = 0;
    bool ok = scratch_compare(bench, mark, &kept) && (kept || watch_boot(bench, &changed_at));
    bench->may_be_booting = !ok;
    if (ok && kept)
        bench_note(bench,
                   "the panel was silent but has kept its variables, so it has not restarted");
    if (ok)
        bench_find(bench, "boot_ms",
                   kept ? json_null() : json_integer((changed_at - answered_at) / MILLISECONDS(1)));
    return ok;
}

bool try_power_cycle(struct bench *bench)
{
    struct buffer mark = {0};
    size_t arrived;
    if (bench->has_no_memory)
        return true;
    bool ok = write_pattern(bench, MARK_WORDS, &mark, &arrived);
    bench->may_be_booting = ok;
    if (ok)
        bench->port->request(
            bench->port->context, CHORE_POWER_CYCLE,
            "Switch the panel off, wait two seconds, and switch it on. It loses "
            "its values, as at any power cut. The test goes on by itself after 60 s.");
    if (ok && !wait_for_panel(bench, false)) {
        ok = bench_may_go_on(bench);
        bench->may_be_booting = !ok;
        bench_find(bench, "boot_ms", json_null());
    } else if (ok) {
        bench->port->say(bench->port->context,
                         "  the panel is silent; waiting for it to come back");
        ok = wait_for_panel(bench, true)
                 ? check_return(bench, &mark)
                 : bench_may_go_on(bench) &&
                       FAIL(&bench->error, ERROR_OFFLINE, "the panel has not come back");
    }
    buffer_free(&mark);
    return ok;
}
