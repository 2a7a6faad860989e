/* Every event happened on the panel, and every report that arrived whole is one event. */
#include "trial.h"

#define POLLED                                                                                     \
    "'variables': [{'name': 'start', 'address': '$0', 'poll_ms': 100},"                            \
    "{'name': 'level', 'address': '$1', 'poll_ms': 100}]"

/* A fault is tried at many moments between two heartbeats, to meet every kind of request. */
#define PHASES MILLISECONDS(500)
#define PHASE_STEP 23700

static void stall_changes_nothing(struct trial *trial, const char *stall)
{
    for (micros phase = 0; phase < PHASES; phase += PHASE_STEP) {
        struct rig *rig = trial_start(trial, POLLED);
        trial_act(trial, "enter", 0, "'value': 1, 'silent': true");
        trial_write(trial, 1, 250);
        trial_forget_past(trial);
        rig_run(rig, phase);
        rig_act(rig, "stall", stall);
        rig_run(rig, SETTLE);
        assert_events(trial, "[]");
        assert_int_equal(trial->writes[0] + trial->writes[1], 0);
    }
}

static void replies_after_a_stall_are_no_events(struct trial *trial)
{
    stall_changes_nothing(trial, "{'ms': 1000}");
}

static void replies_that_were_held_back_are_no_events(struct trial *trial)
{
    stall_changes_nothing(trial, "{'ms': 1000, 'executes': true}");
}

static void an_input_during_a_stall_is_one_event_and_a_write_is_none(struct trial *trial)
{
    for (micros phase = 0; phase < PHASES; phase += PHASE_STEP) {
        struct rig *rig = trial_start(trial, POLLED);
        rig_run(rig, phase);
        trial_write(trial, 1, 250);
        rig_act(rig, "stall", "{'ms': 1000}");
        rig_run(rig, MILLISECONDS(900));
        trial_enter(trial, 0, 1);
        rig_run(rig, SETTLE);
        assert_events(trial, "[1]");
        assert_int_equal(trial_held(trial, 0), 1);
        assert_int_equal(trial_held(trial, 1), 250);
    }
}

static void an_input_after_a_lost_read_is_an_event(struct trial *trial)
{
    static const char *const losses[] = {"{'to': 'panel'}", "{'to': 'host'}"};
    for (size_t i = 0; i < COUNT_OF(losses); i++) {
        struct rig *rig = trial_start(trial, "");
        trial_write(trial, 0, 250);
        trial_forget_past(trial);
        rig_act(rig, "lose", losses[i]);
        trial_read_fresh(trial, 0);
        rig_run(rig, SECONDS(2));
        assert_json(rig->answers, "[{'value': 250}]");
        trial_enter(trial, 0, 80);
        rig_run(rig, SECONDS(1));
        assert_events(trial, "[80]");
        assert_int_equal(trial_state(trial, 0), 80);
    }
}

static void a_cut_report_is_not_completed_by_the_next_frame(struct trial *trial)
{
    for (int bytes = 1; bytes <= 8; bytes++) {
        for (micros phase = 0; phase < PHASES; phase += PHASE_STEP) {
            struct rig *rig = trial_start(trial, "");
            rig_run(rig, phase);
            rig_actf(rig, "cut", "{'bytes': %d}", bytes);
            trial_enter(trial, 0, 21);
            rig_run(rig, SECONDS(3));
            bool found_later = json_array_size(rig->events) > 0;
            assert_events(trial, found_later ? "[21]" : "[]");
            assert_int_equal(trial_held(trial, 0), 21);
            trial_power_cycle(trial);
            assert_true(trial_held(trial, 0) == 0 || trial_held(trial, 0) == 21);
        }
    }
}

static void a_cut_report_does_not_swallow_the_next(struct trial *trial)
{
    for (int bytes = 1; bytes <= 8; bytes++) {
        struct rig *rig = trial_start(trial, "");
        rig_actf(rig, "cut", "{'bytes': %d}", bytes);
        trial_enter(trial, 0, 21);
        trial_enter(trial, 0, 22);
        rig_run(rig, SECONDS(1));
        assert_events(trial, "[22]");
    }
}

static void a_cut_touch_does_not_swallow_the_next(struct trial *trial)
{
    for (int bytes = 1; bytes <= 9; bytes++) {
        struct rig *rig = trial_start(trial, "");
        rig_actf(rig, "cut", "{'bytes': %d}", bytes);
        rig_act(rig, "touch", "{'x': 5, 'y': 6}");
        rig_run(rig, SECONDS(1));
        assert_json(rig->events, "[{'kind': 'touch', 'action': 'release', 'x': 5, 'y': 6}]");
    }
}

static void a_pause_inside_a_report_loses_nothing(struct trial *trial)
{
    static const int pauses[] = {16, 50, 200};
    for (size_t i = 0; i < COUNT_OF(pauses); i++) {
        for (int bytes = 1; bytes <= 8; bytes++) {
            struct rig *rig = trial_start(trial, POLLED);
            rig_actf(rig, "pause", "{'ms': %d, 'bytes': %d}", pauses[i], bytes);
            trial_enter(trial, 2, 0x5A); /* it ends as a dgus frame begins */
            rig_run(rig, SECONDS(1));
            assert_events(trial, "[90]");
        }
    }
}

static void an_echo_is_no_event(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    rig_act(rig, "faults", "{'echo': true}");
    if (trial->kind & TA) {
        rig_command(rig, "page", "3");
    } else {
        trial_write(trial, 0, 0x3A3E); /* a topway ack */
        trial_read_fresh(trial, 1);
    }
    rig_command(rig, "beep", "100");
    rig_run(rig, SETTLE);
    assert_events(trial, "[]");
    assert_int_equal(json_array_size(rig->answers), trial->kind & TA ? 2 : 3);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(rig_status(rig, "beeps"), 1);
    rig_act(rig, "power", "{'on': false}");
    rig_run(rig, SETTLE);
    assert_false(rig->online);
}

static void a_reply_to_the_gateway_before_is_no_event(struct trial *trial)
{
    for (micros phase = 0; phase < MILLISECONDS(50); phase += MILLISECONDS(10)) {
        struct rig *rig =
            trial_start(trial, "'variables': [{'name': 'start', 'address': '$0', 'poll_ms': 50}]");
        trial_act(trial, "enter", 0, "'value': 1");
        trial_act(trial, "enter", 4, "'value': -1, 'silent': true"); /* as at the end of a text */
        trial_forget_past(trial);
        rig_run(rig, phase);
        rig_act(rig, "stall", "{'ms': 1000}");
        rig_run(rig, MILLISECONDS(100));
        rig_restart_gateway(rig, true);
        rig_run(rig, SETTLE);
        assert_events(trial, "[]");
    }
}

static void a_second_press_of_a_bit_presses_no_other_that_is_still_set(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial, "'variables': [{'name': 'a', 'address': '$0', 'bit': 0, 'momentary': true},"
               "{'name': 'b', 'address': '$0', 'bit': 1, 'momentary': true}]");
    trial_act(trial, "enter_bit", 0, "'bit': 0");
    trial_act(trial, "enter_bit", 0, "'bit': 1");
    trial_forget_past(trial);
    trial_act(trial, "enter_bit", 0, "'bit': 1");
    rig_run(rig, SETTLE);
    assert_events(trial, "[3]");
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(replies_after_a_stall_are_no_events, WITH_VARIABLES),
        TRIAL(replies_that_were_held_back_are_no_events, WITH_VARIABLES),
        TRIAL(an_input_during_a_stall_is_one_event_and_a_write_is_none, WITH_VARIABLES),
        TRIAL(an_input_after_a_lost_read_is_an_event, WITH_VARIABLES),
        TRIAL(a_cut_report_is_not_completed_by_the_next_frame, WITH_VARIABLES),
        TRIAL(a_cut_report_does_not_swallow_the_next, WITH_VARIABLES),
        TRIAL(a_cut_touch_does_not_swallow_the_next, (WITH_VARIABLES | TA) & ~DGUS),
        TRIAL(a_pause_inside_a_report_loses_nothing, WITH_VARIABLES),
        TRIAL(a_reply_to_the_gateway_before_is_no_event, WITH_VARIABLES),
        TRIAL(a_second_press_of_a_bit_presses_no_other_that_is_still_set, WITH_VARIABLES),
        TRIAL(an_echo_is_no_event, WITH_VARIABLES | TA),
    };
    return trials_run(tests, COUNT_OF(tests));
}
