/* Two-wire RS-485, where the adapter echoes and frames that overlap are lost. */
#include "trial.h"

static struct rig *start_on_two_wires(struct trial *trial, const char *keys)
{
    struct rig *rig = trial_start(trial, keys);
    rig_act(rig, "faults", "{'two_wire': true, 'echo': true, 'delay_ms': 3}");
    return rig;
}

static void nothing_is_sent_into_an_answer(struct trial *trial)
{
    struct rig *rig = start_on_two_wires(trial, "'duplex': 'half', 'window': 8");
    for (int turn = 1; turn <= 300; turn++) {
        for (int word = 0; word < TRIAL_WORDS; word += 2)
            trial_write(trial, word, turn);
        if (turn % 50 == 0)
            rig_command(rig, "page", "1");
        if (turn == 125)
            rig_restart_gateway(rig, true);
        rig_run(rig, MILLISECONDS(7));
    }
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 8), 300);
    assert_int_equal(rig_status(rig, "answers_hit"), 0);
}

static void drawing_waits_for_each_handshake(struct trial *trial)
{
    struct rig *rig = start_on_two_wires(
        trial, "'duplex': 'half', 'variables': [{'name': 'n', 'field': {'x': 1, 'y': 2}}]");
    for (int turn = 1; turn <= 300; turn++) {
        rig_writef(rig, "n", "%d", turn);
        rig_run(rig, MILLISECONDS(3));
    }
    rig_run(rig, SETTLE);
    assert_panel(rig, "status", "{}", "/texts", "{'1,2': '300'}");
    assert_int_equal(rig_status(rig, "answers_hit"), 0);
}

static void an_input_is_one_event_with_or_without_its_report(struct trial *trial)
{
    struct rig *rig = start_on_two_wires(
        trial, "'duplex': 'half', 'variables': [{'name': 'key', 'address': '$0'}]");
    trial_forget_past(trial);
    trial_act(trial, "enter", 0, "'value': 1, 'silent': true");
    rig_run(rig, MILLISECONDS(500));
    trial_enter(trial, 0, 2);
    rig_run(rig, SETTLE);
    assert_events(trial, "[1, 2]");
}

static void an_echo_is_not_taken_for_the_reply(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    rig_act(rig, "faults", "{'echo': true}");
    rig_restart_gateway(rig, true);
    rig_act(rig, "enter", "{'type': 'n32', 'address': '020004', 'value': 7, 'silent': true}");
    rig_read_fresh(rig, "n32/020004");
    rig_run(rig, SETTLE);
    assert_json(json_object_get(rig->states, "n32/0x020004"), "7");
}

static void a_key_that_is_cleared_and_pressed_between_two_polls_counts(struct trial *trial)
{
    struct rig *rig = start_on_two_wires(
        trial,
        "'duplex': 'half', 'variables': [{'name': 'key', 'address': '$0', 'momentary': true}]");
    trial_forget_past(trial);
    for (int press = 0; press < 3; press++) {
        trial_act(trial, "enter", 0, "'value': 1, 'silent': true");
        rig_run(rig, MILLISECONDS(300));
        trial_write(trial, 0, 0);
        while (trial_held(trial, 0))
            rig_run(rig, MILLISECONDS(1));
    }
    rig_run(rig, SETTLE);
    assert_events(trial, "[1, 1, 1]");
}

static void a_line_that_only_echoes_is_called_that(struct trial *trial)
{
    struct rig *rig = start_on_two_wires(trial, "");
    rig_act(rig, "power", "{'on': false}");
    rig_run(rig, SETTLE);
    assert_non_null(strstr(rig->reason, "only the echo came"));
}

static void acks_that_were_thought_gone_are_found_again(struct trial *trial)
{
    struct rig *rig = start_on_two_wires(trial, "'duplex': 'half'");
    rig_act(rig, "faults", "{'delay_ms': 0, 'acks': false}");
    for (int turn = 1; turn < 6; turn++) {
        trial_write(trial, 0, turn);
        rig_run(rig, SECONDS(2));
    }
    rig_act(rig, "faults", "{'acks': true}");
    trial_write(trial, 0, 6);
    rig_run(rig, SETTLE);
    rig_command(rig, "backlight", "10");
    rig_run(rig, SETTLE);
    int64_t hits = rig_status(rig, "answers_hit");
    rig_command(rig, "backlight", "20");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(rig_status(rig, "answers_hit"), hits);
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(nothing_is_sent_into_an_answer, WITH_VARIABLES),
        TRIAL(drawing_waits_for_each_handshake, TA),
        TRIAL(an_input_is_one_event_with_or_without_its_report, WITH_VARIABLES),
        TRIAL(an_echo_is_not_taken_for_the_reply, WITH_VARIABLES & ~DGUS),
        TRIAL(a_key_that_is_cleared_and_pressed_between_two_polls_counts,
              WITH_VARIABLES & ~NO_ACKS),
        TRIAL(acks_that_were_thought_gone_are_found_again, WITH_VARIABLES & ~NO_ACKS),
        TRIAL(a_line_that_only_echoes_is_called_that, WITH_VARIABLES | TA),
    };
    return trials_run(tests, COUNT_OF(tests));
}
