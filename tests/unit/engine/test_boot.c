/* Panels that answer before they have loaded their initial values. */
#include "trial.h"

#define KEYS                                                                                       \
    "'restore_page': true, 'variables': [{'name': 'level', 'address': '$2', 'poll_ms': 100,"       \
    " 'target': {'topic': 'pump/set'}}, {'name': 'lamp', 'address': '$3', 'bit': 0}]"

static const int delays_ms[] = {20, 100, 300, 1000, 3000};

static struct rig *start(struct trial *trial, int delay_ms, bool clears)
{
    struct rig *rig = trial_start(trial, KEYS);
    rig_actf(rig, "firmware", "{'boot_ms': %d, 'boot_clears': %d}", delay_ms, clears);
    trial_act(trial, "initial", 0, clears ? "'value': 0" : "'value': 50");
    trial_act(trial, "initial", 1, "'value': 60");
    trial_act(trial, "initial", 2, "'value': 70");
    trial_act(trial, "initial", 3, "'value': 4");
    return rig;
}

static void give_everything(struct trial *trial)
{
    trial_write(trial, 0, 215);
    trial_enter(trial, 1, 33);
    rig_write(trial->rig, "lamp", "1");
    rig_command(trial->rig, "backlight", "10");
    rig_command(trial->rig, "page", "3");
    trial_forget_past(trial);
}

static void assert_everything_is_back(struct trial *trial)
{
    assert_int_equal(trial_held(trial, 0), 215);
    assert_int_equal(trial_state(trial, 0), 215);
    assert_int_equal(trial_held(trial, 1), 33);
    assert_int_equal(trial_held(trial, 2), 70);
    assert_int_equal(trial_state(trial, 2), 70);
    assert_int_equal(trial_held(trial, 3), 5);
    assert_int_equal(rig_status(trial->rig, "backlight"), 10);
    assert_int_equal(rig_status(trial->rig, "page"), 3);
    assert_events(trial, "[]");
    assert_json(trial->rig->target_messages, "[]");
}

static void a_restore_outlasts_late_initial_values(struct trial *trial)
{
    for (size_t i = 0; i < 2 * COUNT_OF(delays_ms); i++) {
        struct rig *rig = start(trial, delays_ms[i / 2], i % 2);
        give_everything(trial);
        trial_power_cycle(trial);
        assert_everything_is_back(trial);
        trial_act(trial, "enter", 2, "'value': 71, 'silent': true");
        rig_run(rig, SECONDS(1));
        assert_events(trial, "[71]");
    }
}

static void the_gateway_starts_while_the_panel_boots(struct trial *trial)
{
    for (size_t i = 0; i < COUNT_OF(delays_ms); i++) {
        struct rig *rig = start(trial, delays_ms[i], false);
        give_everything(trial);
        rig_act(rig, "power_cycle", "{'ms': 1}");
        rig_restart_gateway(rig, true);
        rig_run(rig, SETTLE);
        assert_everything_is_back(trial);
    }
}

static void a_reload_does_not_end_the_watch(struct trial *trial)
{
    struct rig *rig = start(trial, 3000, false);
    give_everything(trial);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SECONDS(4));
    trial_reload(trial, KEYS);
    rig_run(rig, SETTLE);
    assert_everything_is_back(trial);
    assert_null(json_object_get(rig->records, "booting"));
}

static void a_write_during_the_boot_is_not_lost(struct trial *trial)
{
    struct rig *rig = start(trial, 3000, false);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SECONDS(4));
    assert_true(rig->online);
    trial_write(trial, 0, 215);
    rig_command(rig, "backlight", "10");
    rig_command(rig, "page", "3");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_status(rig, "page"), 3);
    assert_int_equal(trial_held(trial, 0), 215);
    assert_int_equal(rig_status(rig, "backlight"), 10);
    assert_events(trial, "[]");
}

static void a_version_of_0_shows_a_long_boot(struct trial *trial)
{
    struct rig *rig = start(trial, 9000, false);
    give_everything(trial);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SECONDS(5));
    rig_restart_gateway(rig, true);
    rig_run(rig, SETTLE);
    assert_everything_is_back(trial);
    assert_null(json_string_value(json_object_get(json_object_get(rig->states, "info"), "model")));
}

static void an_input_during_the_watch_is_an_input(struct trial *trial)
{
    struct rig *rig = start(trial, 100, false);
    give_everything(trial);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SECONDS(4));
    trial_enter(trial, 0, 216);
    trial_act(trial, "enter", 2, "'value': 71, 'silent': true");
    rig_run(rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), 216);
    assert_events(trial, "[216, 71]");
}

#define UNRESTORED                                                                                 \
    "'variables': [{'name': 'word', 'address': '$0', 'restore': false},"                           \
    " {'name': 'old', 'address': '$1', 'restore': false},"                                         \
    " {'name': 'kept', 'address': '$3', 'bit': 0},"                                                \
    " {'name': 'bit', 'address': '$3', 'bit': 1, 'restore': false}]"

static void a_write_since_the_restart_stands_without_restore(struct trial *trial)
{
    for (int i = 0; i < 4; i++) {
        bool waits_offline = i % 2;
        struct rig *rig = trial_start(trial, UNRESTORED);
        rig_actf(rig, "firmware", "{'boot_ms': 3000, 'boot_clears': %d}", i / 2);
        trial_act(trial, "initial", 0, "'value': 50");
        trial_act(trial, "initial", 1, "'value': 60");
        trial_act(trial, "initial", 3, "'value': 4");
        rig_write(rig, "old", "1");
        rig_write(rig, "kept", "1");
        trial_write(trial, 2, 215);
        trial_forget_past(trial);
        rig_act(rig, "power_cycle", "{'ms': 4000}");
        rig_run(rig, waits_offline ? MILLISECONDS(3500) : SECONDS(6));
        assert_int_equal(rig->online, !waits_offline);
        rig_write(rig, "word", "103");
        rig_write(rig, "bit", "1");
        rig_run(rig, 2 * SETTLE);
        assert_int_equal(trial_held(trial, 0), 103);
        assert_int_equal(trial_held(trial, 1), 60);
        assert_int_equal(trial_held(trial, 3), 7);
        assert_events(trial, "[]");

        trial_power_cycle(trial);
        assert_int_equal(trial_held(trial, 0), 50);
        assert_int_equal(trial_held(trial, 3), 5);
    }
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(a_restore_outlasts_late_initial_values, WITH_VARIABLES),
        TRIAL(the_gateway_starts_while_the_panel_boots, WITH_VARIABLES),
        TRIAL(a_reload_does_not_end_the_watch, WITH_VARIABLES),
        TRIAL(a_write_during_the_boot_is_not_lost, WITH_VARIABLES),
        TRIAL(a_version_of_0_shows_a_long_boot, DGUS | ANY_ACKS | ANY_CANARY),
        TRIAL(an_input_during_the_watch_is_an_input, WITH_VARIABLES),
        TRIAL(a_write_since_the_restart_stands_without_restore, WITH_VARIABLES),
    };
    return trials_run(tests, COUNT_OF(tests));
}
