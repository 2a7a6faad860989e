/* A key that sends no report can be pressed again and again. */
#include "trial.h"

#define BUTTON "'name': 'b', 'address': '$0', 'momentary': true, 'poll_ms': 500, 'auto_clear': true"
#define TARGET ", 'target': {'topic': 'go'}"

static void press(struct trial *trial, int code, micros pause)
{
    char *params = xformat("'value': %d, 'silent': true", code);
    trial_act(trial, "enter", 0, params);
    rig_run(trial->rig, pause);
    free(params);
}

static void each_press_is_one_event(struct trial *trial)
{
    trial_start(trial, "'variables': [{" BUTTON ", 'read_only': true, 'min': 1}]");
    trial_forget_past(trial);
    for (int i = 0; i < 4; i++)
        press(trial, i == 2 ? 9 : 7, MILLISECONDS(600));
    assert_events(trial, "[7, 7, 9, 7]");
    assert_int_equal(trial_held(trial, 0), 0);
    assert_int_equal(trial_state(trial, 0), 0);
    rig_run(trial->rig, SETTLE);
    assert_int_equal(trial->writes[0], 4);
}

static void each_press_is_one_message(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{" BUTTON TARGET "}]");
    trial_forget_past(trial);
    for (int i = 0; i < 3; i++)
        press(trial, 7, MILLISECONDS(600));
    rig_run(rig, SETTLE);
    assert_int_equal(json_array_size(rig->target_messages), 3);
    assert_int_equal(json_array_size(rig->faults), 0);
}

static void a_code_from_before_the_start_is_cleared_and_no_press(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{" BUTTON TARGET "}]");
    trial_forget_past(trial);
    press(trial, 7, 0);
    rig_restart_gateway(rig, true);
    rig_run(rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), 0);
    assert_int_equal(json_array_size(rig->target_messages), 0);
    press(trial, 7, SETTLE);
    assert_int_equal(json_array_size(rig->target_messages), 1);
}

static void the_other_bits_of_its_word_stay(struct trial *trial)
{
    trial_start(trial, "'variables': [{" BUTTON ", 'bit': 0}]");
    trial_forget_past(trial);
    press(trial, 0x11, SECONDS(1));
    assert_int_equal(trial_held(trial, 0), 0x10);
    press(trial, 0x11, SECONDS(1));
    assert_events(trial, "[1, 1]");
}

int main(void)
{
    static const struct trial_test tests[] = {
        TRIAL(each_press_is_one_event, WITH_VARIABLES),
        TRIAL(each_press_is_one_message, WITH_VARIABLES),
        TRIAL(a_code_from_before_the_start_is_cleared_and_no_press, WITH_VARIABLES),
        TRIAL(the_other_bits_of_its_word_stay, WITH_VARIABLES),
    };
    return trials_run(tests, COUNT_OF(tests));
}
