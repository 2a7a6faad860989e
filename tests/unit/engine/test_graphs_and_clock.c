/* What the engine keeps up by itself: graphs, the clock, and the state of the backlight. */
#include "trial.h"

#define NOON_MS 1797854400000 /* 2026-12-21T12:00:00 */

enum { TOPWAY_POINTS = 6, CHANNEL_START = 0x1800 };

static struct rig *start_with_graph(struct trial *trial, const char *more)
{
    char *keys =
        xformat("'variables': [{'name': 'v', 'address': '$0', 'graph': {'every_ms': 20000, %s}%s}]",
                trial->kind & DGUS ? "'channel': 1" : "'address': '060010', 'size': 6", more);
    if (trial->rig)
        trial_reload(trial, keys);
    else
        trial_start(trial, keys);
    free(keys);
    return trial->rig;
}

/* The points that the panel shows, oldest first, without the zeros before them. */
static void assert_curve(struct trial *trial, const char *expected)
{
    bool is_dgus = trial->kind & DGUS;
    int64_t count = is_dgus ? rig_peek(trial->rig, "u16", 0x0303) : TOPWAY_POINTS;
    json_t *points = json_array();
    for (uint32_t i = 0; i < count; i++) {
        int64_t point = rig_peek(trial->rig, "n16", is_dgus ? CHANNEL_START + i : 0x060010 + 2 * i);
        if (point || json_array_size(points))
            json_array_append_new(points, json_integer(point));
    }
    assert_json(points, expected);
    json_decref(points);
}

static void write_for_a_period(struct rig *rig, const char *value)
{
    rig_write(rig, "v", value);
    rig_run(rig, SECONDS(20));
}

static void a_graph_gets_its_history_back(struct trial *trial)
{
    struct rig *rig = start_with_graph(trial, ", 'scale': 0.1");
    write_for_a_period(rig, "21.5");
    write_for_a_period(rig, "-3");
    assert_curve(trial, "[215, -30]");
    rig_act(rig, "power", "{'on': false}");
    write_for_a_period(rig, "4");
    rig_act(rig, "power", "{'on': true}");
    rig_run(rig, SETTLE);
    assert_curve(trial, "[215, -30, 40]");

    /* Both lose their power. The new engine takes its first sample at once. */
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_restart_gateway(rig, false);
    rig_run(rig, SETTLE);
    assert_curve(trial, "[215, -30, 40, 40]");
    assert_json(rig->events, "[]");
}

static void a_history_in_another_scale_is_dropped(struct trial *trial)
{
    struct rig *rig = start_with_graph(trial, "");
    write_for_a_period(rig, "5");
    write_for_a_period(rig, "6");
    start_with_graph(trial, ", 'scale': 0.5");
    trial_power_cycle(trial);
    assert_curve(trial, "[12]");
}

static void a_fast_graph_keeps_its_last_points_through_losses(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial,
        "'variables': [{'name': 'v', 'address': '$0', 'graph': {'every_ms': 20, 'channel': 1}}]");
    rig_act(rig, "faults", "{'lose_to_panel': 0.02, 'adapter_ms': 16}");
    for (int value = 1; value <= 60; value++) {
        trial_write(trial, 0, value);
        rig_run(rig, SECONDS(1));
    }
    rig_act(rig, "faults", "{'lose_to_panel': 0}");
    rig_restart_gateway(rig, true);
    trial_power_cycle(trial);
    assert_int_equal(rig_peek(rig, "u16", 0x0303), 2048);
    uint32_t next = (uint32_t)rig_peek(rig, "u16", 0x0302);
    assert_in_range(rig_peek(rig, "n16", CHANNEL_START + next), 20, 40);
    assert_int_equal(rig_peek(rig, "n16", CHANNEL_START + (next + 2047) % 2048), 60);
    assert_in_range(json_object_size(rig->records), 32, 40);
}

static int clock_sets(const struct trial *trial)
{
    const char *start = trial->kind & DGUS ? "5A A5 0B 82 00 9C" : "AA E7";
    return rig_count(trial->rig, trial->kind & TOPWAY ? "AA 9C" : start);
}

static void run_with_clock(struct rig *rig, int64_t *local_ms, int seconds)
{
    for (; seconds; seconds--, *local_ms += 1000) {
        engine_note_local_time(rig->engine, *local_ms, rig->now);
        rig_run(rig, SECONDS(1));
    }
}

static void the_clock_is_set_when_it_may_be_wrong(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'clock_sync': true");
    int64_t local_ms = 86400000;
    run_with_clock(rig, &local_ms, 5);
    assert_int_equal(clock_sets(trial), 0); /* the host's is not set yet */
    local_ms = NOON_MS;
    run_with_clock(rig, &local_ms, 60);
    assert_int_equal(clock_sets(trial), 1);
    local_ms -= 3600000;
    run_with_clock(rig, &local_ms, 5);
    assert_int_equal(clock_sets(trial), 2);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    run_with_clock(rig, &local_ms, 10);
    assert_int_equal(clock_sets(trial), 3);

    json_array_clear(rig->sent);
    rig_set_link(rig, false);
    rig->now += SECONDS(86400);
    local_ms += 86400000;
    rig_set_link(rig, true);
    run_with_clock(rig, &local_ms, 10);
    assert_int_equal(clock_sets(trial), 1);
}

static void the_clock_is_set_daily(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'clock_sync': true");
    int64_t local_ms = NOON_MS;
    run_with_clock(rig, &local_ms, 5);
    rig_command(rig, "clock_read", "");
    rig_run(rig, SECONDS(86390));
    assert_int_equal(clock_sets(trial), 1);
    rig_run(rig, SECONDS(10));
    assert_int_equal(clock_sets(trial), 2);
    assert_non_null(
        strstr(json_get_text(json_array_get(rig->answers, 0), "time"), "2026-12-21T12:00"));
}

static void the_backlight_is_state(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_command(trial, "backlight", "40");
    rig_run(rig, SECONDS(1));
    rig_restart_gateway(rig, true);
    assert_json(json_object_get(rig->states, "backlight"), "40");
    if (!(trial->kind & TA))
        return;
    rig_run(rig, SECONDS(1));
    trial_command(trial, "backlight_off", "");
    rig_run(rig, SECONDS(1));
    assert_json(json_object_get(rig->states, "backlight"), "0");
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(a_graph_gets_its_history_back, WITH_VARIABLES),
        TRIAL(a_history_in_another_scale_is_dropped, WITH_VARIABLES),
        TRIAL(a_fast_graph_keeps_its_last_points_through_losses, DGUS | ANY_ACKS | CANARY),
        TRIAL(the_clock_is_set_when_it_may_be_wrong, WITH_VARIABLES | TA),
        TRIAL(the_clock_is_set_daily, TOPWAY | ACKS | NO_CANARY),
        TRIAL(the_backlight_is_state, WITH_VARIABLES | TA),
    };
    return trials_run(tests, COUNT_OF(tests));
}
