/* A restart is noticed, the restore after it is completed, and no sender starves another. */
#include "trial.h"

/* Returns when the panel is back online after a power cut, with a restore ahead. */
static struct rig *restart_with_settings(struct trial *trial, const char *keys, int values)
{
    struct rig *rig = trial_start(trial, keys);
    if (!(trial->kind & TA)) {
        char *fill = xformat("{'type': 'n16', 'address': '$*', 'count': %d, 'value': 9}", values);
        trial_command(trial, "fill", fill);
        free(fill);
        for (int i = 0; i < 20 && !json_array_size(rig->answers); i++)
            rig_run(rig, SETTLE);
        assert_string_equal(rig_outcome(rig), "ok");
    }
    for (int i = 0; i < 20 && metric_get(&rig->metrics, METRIC_PENDING_VALUES); i++)
        rig_run(rig, SETTLE);
    rig_command(rig, "backlight", "10");
    rig_command(rig, "page", "3");
    trial_forget_past(trial);
    assert_int_equal(rig_status(rig, "backlight"), 10);
    rig_act(rig, "power_cycle", "{'ms': 6000}");
    rig_run(rig, SECONDS(6));
    assert_false(rig->online);
    for (int i = 0; i < 10000 && !rig->online; i++)
        rig_run(rig, 500);
    assert_true(rig->online);
    return rig;
}

static void assert_settings_are_back(struct trial *trial)
{
    assert_int_equal(rig_status(trial->rig, "backlight"), 10);
    assert_int_equal(rig_status(trial->rig, "page"), 3);
    assert_int_equal(json_get_integer(trial->rig->states, "page"), 3);
    assert_events(trial, "[]");
}

static void a_replug_during_a_restore_drops_nothing(struct trial *trial)
{
    for (micros delay = 0; delay < MILLISECONDS(500); delay = 2 * delay + 500) {
        struct rig *rig = restart_with_settings(trial, "'restore_page': true", 1000);
        rig_run(rig, delay);
        rig_set_link(rig, false);
        rig_run(rig, MILLISECONDS(200));
        rig_set_link(rig, true);
        rig_run(rig, SETTLE);
        assert_settings_are_back(trial);
    }
}

static void a_restore_of_over_30_s_drops_nothing(struct trial *trial)
{
    struct rig *rig = restart_with_settings(trial, "'restore_page': true, 'baud': 9600", 16000);
    rig_run(rig, SECONDS(150));
    assert_settings_are_back(trial);
    assert_int_equal(
        rig_peek(rig, "n16", trial->kind & DGUS ? 0x1000 + 15999 : 0x080000 + 2 * 15999), 9);
}

static void a_missed_version_read_is_repeated(struct trial *trial)
{
    const char *version_read = trial->kind & DGUS ? "5A A5 04 83 00 0F" : "AA 31";
    struct rig *rig = trial_start(trial, "");
    json_array_clear(rig->sent);
    rig_restart_gateway(rig, true);
    for (int ms = 0; ms < 10000; ms++) {
        rig->lose = version_read;
        rig_run(rig, MILLISECONDS(1));
    }
    rig->lose = NULL;
    assert_true(rig_count(rig, version_read) > 0);
    assert_null(json_object_get(rig->states, "info"));
    rig_run(rig, 2 * SETTLE);
    assert_non_null(json_object_get(rig->states, "info"));
}

static void a_stream_of_commands_leaves_room_for_polls_and_writes(struct trial *trial)
{
    const char *point = trial->kind & DGUS ? "{'channel': 0, 'value': 5}"
                                           : "{'address': '060000', 'size': 100, 'value': 5}";
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'level', 'address': '$0', 'poll_ms': 100}]");
    rig_act(rig, "faults", "{'adapter_ms': 16, 'delay_ms': 1}");
    for (int second = 1; second <= 4; second++) {
        char *change = xformat("'value': %d, 'silent': true", second);
        trial_act(trial, "enter", 0, change);
        free(change);
        trial_write(trial, 1, second);
        for (int frame = 0; frame < 60; frame++) {
            rig_command(rig, "graph_append", point);
            rig_run(rig, SECONDS(1) / 60);
        }
        assert_int_equal(trial_state(trial, 0), second);
        assert_int_equal(trial_held(trial, 1), second);
    }
    assert_true(json_array_size(rig->answers) > 30);
}

static void a_short_power_cut_is_noticed_despite_initial_values(struct trial *trial)
{
    for (micros phase = 0; phase < MILLISECONDS(250); phase += MILLISECONDS(25)) {
        struct rig *rig = trial_start(trial, "");
        trial_act(trial, "initial", 1, "'value': 20");
        trial_write(trial, 0, 250);
        rig_run(rig, SECONDS(1));
        trial_write(trial, 1, 20);
        rig_run(rig, SETTLE + phase);
        rig_act(rig, "power_cycle", "{'ms': 800}");
        rig_run(rig, SETTLE);
        assert_int_equal(trial_held(trial, 0), 250);
    }
}

static void an_input_over_an_initial_value_is_restored(struct trial *trial)
{
    for (int declared = 0; declared < 2; declared++) {
        struct rig *rig =
            trial_start(trial, declared ? "'variables': [{'name': 'level', 'address': '$0'}]" : "");
        trial_act(trial, "initial", 0, "'value': 20");
        trial_power_cycle(trial);
        rig_restart_gateway(rig, true);
        rig_run(rig, SETTLE);
        trial_enter(trial, 0, 80);
        rig_run(rig, SETTLE);
        rig_restart_gateway(rig, true);
        rig_run(rig, SETTLE);
        rig_act(rig, "power_cycle", declared ? "{'ms': 800}" : "{'ms': 4000}");
        rig_run(rig, 2 * SETTLE);
        assert_int_equal(trial_held(trial, 0), 80);
    }
}

static void a_level_that_changed_just_before_a_power_cut_is_restored(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'slider', 'address': '$1', 'poll_ms': 100}]");
    trial_write(trial, 0, 50);
    trial_act(trial, "enter", 1, "'value': 5, 'silent': true");
    rig_run(rig, SECONDS(1));
    trial_enter(trial, 0, 51);
    trial_act(trial, "enter", 1, "'value': 6, 'silent': true");
    rig_run(rig, MILLISECONDS(300));
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 0), 51);
    assert_int_equal(trial_held(trial, 1), 6);
}

static void a_counter_that_returns_to_0_among_lost_frames_proves_nothing(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'count', 'address': '$0', 'poll_ms': 200}]");
    trial_act(trial, "enter", 0, "'value': 5, 'silent': true");
    trial_forget_past(trial);
    rig_act(rig, "lose", "{'to': 'panel', 'count': 2}");
    trial_act(trial, "enter", 0, "'value': 0, 'silent': true");
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0], 0);
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(a_replug_during_a_restore_drops_nothing, WITH_VARIABLES | TA),
        TRIAL(a_restore_of_over_30_s_drops_nothing, WITH_VARIABLES),
        TRIAL(a_missed_version_read_is_repeated, WITH_VARIABLES),
        TRIAL(a_stream_of_commands_leaves_room_for_polls_and_writes, WITH_VARIABLES),
        TRIAL(a_short_power_cut_is_noticed_despite_initial_values, WITH_VARIABLES),
        TRIAL(an_input_over_an_initial_value_is_restored, WITH_VARIABLES),
        TRIAL(a_level_that_changed_just_before_a_power_cut_is_restored, WITH_VARIABLES),
        TRIAL(a_counter_that_returns_to_0_among_lost_frames_proves_nothing, WITH_VARIABLES),
    };
    return trials_run(tests, COUNT_OF(tests));
}
