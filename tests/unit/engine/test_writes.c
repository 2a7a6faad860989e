/* Nothing is written that nobody asked for, the newest value wins, and order is kept. */
#include "trial.h"

#define BITS                                                                                       \
    "'variables': [{'name': 'pump', 'address': '$0', 'bit': 0},"                                   \
    "{'name': 'lamp', 'address': '$0', 'bit': 3}]"
#define MOMENTARY "'variables': [{'name': 'start', 'address': '$0', 'momentary': true}]"

/* Word 0 is a key that the program consumes; word 1 is a setpoint that it leaves alone. */
static struct rig *press_a_key(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_act(trial, "program", 0, "'does': 'clear', 'ms': 100");
    trial_enter(trial, 1, 80);
    trial_enter(trial, 0, 1);
    trial_forget_past(trial);
    return rig;
}

static void a_consumed_key_is_not_pressed_after_a_lost_frame(struct trial *trial)
{
    struct rig *rig = press_a_key(trial);
    rig_act(rig, "lose", "{'to': 'panel'}");
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0] + trial->writes[1], 0);
}

static void a_consumed_key_is_not_pressed_after_a_gateway_restart(struct trial *trial)
{
    struct rig *rig = press_a_key(trial);
    rig_restart_gateway(rig, true);
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0] + trial->writes[1], 0);
}

static void after_a_power_cut_a_kept_input_returns_and_a_consumed_key_does_not(struct trial *trial)
{
    press_a_key(trial);
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
    assert_int_equal(trial_held(trial, 1), 80);
    assert_events(trial, "[]");
}

static void a_key_just_before_a_power_cut_is_not_pressed_again(struct trial *trial)
{
    struct rig *rig = press_a_key(trial);
    trial_enter(trial, 0, 1);
    rig_run(rig, MILLISECONDS(50));
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
}

static void a_polled_counter_is_never_written(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'count', 'address': '$0', 'poll_ms': 100}]");
    trial_act(trial, "program", 0, "'does': 'count', 'ms': 150");
    trial_forget_past(trial);
    rig->lose = trial->kind & DGUS ? "5A A5 04 83 00 14" : "AA 32"; /* a heartbeat */
    rig_run(rig, SETTLE);
    assert_null(rig->lose);
    rig_act(rig, "cable", "{'plugged': false}");
    rig_run(rig, SECONDS(3));
    rig_act(rig, "cable", "{'plugged': true}");
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0], 0);
    assert_in_range(trial_held(trial, 0) - trial_state(trial, 0), 0, 1);
}

/* Returns at the moment of the boot. */
static struct rig *restart_with_values(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_write(trial, 0, 250);
    trial_write(trial, 1, 7);
    trial_forget_past(trial);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SECONDS(2));
    return rig;
}

static void an_input_during_a_restore_stands(struct trial *trial)
{
    struct rig *rig = restart_with_values(trial);
    rig_run(rig, SETTLE);
    assert_true(trial->writes[0] > 0);
    micros restored_at = trial->first_write_at[0];
    for (micros lead = MILLISECONDS(-3); lead < MILLISECONDS(20); lead += 400) {
        rig = restart_with_values(trial);
        rig_run(rig, MAX(restored_at - lead - rig->now, 0));
        trial_enter(trial, 0, 80);
        rig_run(rig, SETTLE);
        assert_int_equal(trial_held(trial, 0), 80);
        assert_int_equal(trial_state(trial, 0), 80);
        assert_int_equal(trial_held(trial, 1), 7);
        assert_events(trial, "[80]");
    }
}

static void assert_both_bits_are_set(struct trial *trial)
{
    rig_run(trial->rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), 9);
    assert_int_equal(json_get_integer(trial->rig->states, "var/pump"), 1);
    assert_int_equal(json_get_integer(trial->rig->states, "var/lamp"), 1);
    assert_int_equal(json_array_size(trial->rig->events), 1);
    assert_string_equal(json_get_text(json_array_get(trial->rig->events, 0), "name"), "lamp");
}

static void a_bit_that_is_written_and_one_that_is_entered_both_stand(struct trial *trial)
{
    for (micros gap = 0; gap < MILLISECONDS(5); gap += 200) {
        struct rig *rig = trial_start(trial, BITS);
        rig_write(rig, "pump", "1");
        rig_run(rig, gap);
        trial_act(trial, "enter_bit", 0, "'bit': 3");
        assert_both_bits_are_set(trial);

        rig = trial_start(trial, BITS);
        trial_act(trial, "enter_bit", 0, "'bit': 3");
        rig_run(rig, gap);
        rig_write(rig, "pump", "1");
        assert_both_bits_are_set(trial);
    }
}

static void a_waiting_write_keeps_a_bit_that_is_entered_meanwhile(struct trial *trial)
{
    struct rig *rig = trial_start(trial, BITS);
    trial_command(trial, "read", "{'type': 'n16', 'address': '$*', 'count': 2000}");
    rig_run(rig, MILLISECONDS(10));
    rig_write(rig, "pump", "1");
    rig_run(rig, MILLISECONDS(10));
    trial_act(trial, "enter_bit", 0, "'bit': 3");
    assert_both_bits_are_set(trial);
}

static void each_save_sees_the_write_before_it(struct trial *trial)
{
    const char *save = trial->kind & DGUS ? "nor_save" : "backup";
    struct rig *rig = trial_start(trial, "");
    trial_write(trial, 0, 100);
    trial_command(trial, save, "{'offset': '0', 'address': '$0', 'count': 2}");
    trial_write(trial, 0, 200);
    trial_command(trial, save, "{'offset': '10', 'address': '$0', 'count': 2}");
    trial_write(trial, 0, 300);
    rig_run(rig, SETTLE);
    assert_json(trial->saves, "[100, 200]");
    assert_int_equal(trial_held(trial, 0), 300);
}

static void each_read_sees_the_write_before_it(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    for (int value = 100; value <= 300; value += 100) {
        trial_write(trial, 0, value);
        trial_command(trial, "read", "{'type': 'n16', 'address': '$0'}");
    }
    rig_run(rig, SETTLE);
    json_t *read = json_array();
    size_t index;
    json_t *answer;
    json_array_foreach (rig->answers, index, answer)
        if (json_object_get(answer, "address"))
            json_array_append(read, json_object_get(answer, "value"));
    assert_json(read, "[100, 200, 300]");
    json_decref(read);
}

static void an_acked_write_is_sent_once_although_the_panel_clears_it(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'baud': 9600"); /* any read-back comes too late */
    trial_act(trial, "program", 0, "'does': 'clear', 'ms': 1");
    trial_write(trial, 0, 1);
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0], 1);
    assert_string_equal(rig_outcome(rig), "ok");
}

static void each_momentary_write_is_sent_once_and_never_restored(struct trial *trial)
{
    struct rig *rig = trial_start(trial, MOMENTARY);
    trial_write(trial, 1, 7);
    trial_act(trial, "program", 0, "'does': 'clear', 'ms': 1");
    rig_write(rig, "start", "1");
    rig_write(rig, "start", "1");
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0], 2);
    assert_string_equal(rig_outcome(rig), "ok");

    trial_act(trial, "program", 0, "'does': 'clear', 'ms': 0");
    rig_write(rig, "start", "1");
    rig_run(rig, SETTLE);
    rig_restart_gateway(rig, true);
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 1), 7);
    assert_int_equal(trial->writes[0], 3);
    assert_json(rig->faults, "[]");
    assert_events(trial, "[]");
}

static void a_momentary_write_of_unknown_fate_is_not_repeated(struct trial *trial)
{
    struct rig *rig = trial_start(trial, MOMENTARY);
    trial_write(trial, 1, 7);
    trial_forget_past(trial);
    rig_act(rig, "lose", "{'to': 'host', 'count': 2}");
    rig_write(rig, "start", "1");
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0], 1);
    assert_int_equal(json_array_size(rig->answers), 1);
}

static void a_momentary_write_is_refused_while_offline(struct trial *trial)
{
    struct rig *rig = trial_start(trial, MOMENTARY);
    rig_act(rig, "power", "{'on': false}");
    rig_run(rig, SETTLE);
    rig_write(rig, "start", "1");
    assert_string_equal(rig_outcome(rig), "offline");
    rig_act(rig, "power", "{'on': true}");
    rig_run(rig, SETTLE);
    assert_int_equal(trial->writes[0], 0);
}

static void each_report_of_a_momentary_variable_is_an_event(struct trial *trial)
{
    struct rig *rig = trial_start(trial, MOMENTARY);
    trial_write(trial, 1, 7);
    for (int i = 0; i < 2; i++) {
        trial_enter(trial, 0, 1);
        rig_run(rig, SETTLE);
    }
    trial_power_cycle(trial);
    assert_events(trial, "[1, 1]");
    assert_string_equal(json_get_text(json_array_get(rig->events, 1), "name"), "start");
    assert_int_equal(trial->writes[0], 0);
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(a_consumed_key_is_not_pressed_after_a_lost_frame, WITH_VARIABLES),
        TRIAL(a_consumed_key_is_not_pressed_after_a_gateway_restart, WITH_VARIABLES),
        TRIAL(after_a_power_cut_a_kept_input_returns_and_a_consumed_key_does_not, WITH_VARIABLES),
        TRIAL(a_key_just_before_a_power_cut_is_not_pressed_again, WITH_VARIABLES),
        TRIAL(a_polled_counter_is_never_written, WITH_VARIABLES),
        TRIAL(an_input_during_a_restore_stands, WITH_VARIABLES),
        TRIAL(a_bit_that_is_written_and_one_that_is_entered_both_stand, WITH_VARIABLES),
        TRIAL(a_waiting_write_keeps_a_bit_that_is_entered_meanwhile, WITH_VARIABLES),
        TRIAL(each_save_sees_the_write_before_it, WITH_VARIABLES),
        TRIAL(each_read_sees_the_write_before_it, WITH_VARIABLES),
        TRIAL(an_acked_write_is_sent_once_although_the_panel_clears_it, WITH_VARIABLES & ~NO_ACKS),
        TRIAL(each_momentary_write_is_sent_once_and_never_restored, WITH_VARIABLES),
        TRIAL(a_momentary_write_of_unknown_fate_is_not_repeated, WITH_VARIABLES),
        TRIAL(a_momentary_write_is_refused_while_offline, WITH_VARIABLES),
        TRIAL(each_report_of_a_momentary_variable_is_an_event, WITH_VARIABLES),
    };
    return trials_run(tests, COUNT_OF(tests));
}
