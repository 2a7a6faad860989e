/* Requests that must be refused, frames that never arrive, and records that make no sense. */
#include "trial.h"

#define ON_TOPWAY (TOPWAY | ACKS | NO_CANARY)

/* The rig asks its observer first, and then loses one frame that starts like `lose`. */
static const char *lost_start;

static void lose_again(void *context, const uint8_t *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    ((struct trial *)context)->rig->lose = lost_start;
}

/* Loses every frame that starts like this, or none if `start` is NULL. */
static void lose_all(struct trial *trial, const char *start)
{
    lost_start = start;
    trial->rig->observer.on_send = lose_again;
}

static void set_record(struct rig *rig, const char *key, const char *text)
{
    json_object_set_new(rig->records, key, json_string(text));
}

static void restart_both(struct rig *rig)
{
    rig_act(rig, "power_cycle", "{'ms': 300}");
    rig_restart_gateway(rig, false);
    rig_run(rig, SETTLE);
}

/* Refusals. */

static void a_fresh_read_fails_at_once_while_offline(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_write(trial, 0, 5);
    rig_set_link(rig, false);
    json_array_clear(rig->answers);
    trial_read_fresh(trial, 0);
    assert_string_equal(rig_outcome(rig), "offline");
}

static void a_field_without_a_value_cannot_be_read(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{'name': 'a', 'field': {'x': 1, 'y': 2}}]");
    rig_read_fresh(rig, "var/a");
    assert_string_equal(rig_outcome(rig), "not_found");
}

static void a_fill_must_not_cover_the_canary(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    rig_command(rig, "fill", "{'type': 'n16', 'address': '08EFFE', 'count': 2, 'value': 7}");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "bad_address");
    assert_int_equal(rig_peek(rig, "n16", 0x08EFFE), 0);
}

static void a_command_that_the_panel_rejects_is_refused(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'allow': ['raw']");
    rig_command(rig, "raw", "{'hex': '01'}"); /* no such opcode */
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "refused");
    assert_true(rig->online);
}

/* Frames that never arrive. */

static void a_write_that_never_arrives_fails(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    lose_all(trial, "AA 3D 00 08 A0 00");
    trial_write(trial, 0, 5);
    rig_run(rig, SECONDS(60));
    assert_string_equal(rig_outcome(rig), "refused");
    assert_json(rig->faults, "[['n16/0x08A000', 'refused']]");
    assert_int_not_equal(trial_state(trial, 0), 5);
    assert_true(rig->online);
}

static void a_fill_that_fails_is_not_shown_as_done(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_write(trial, 0, 5);
    trial_forget_past(trial);
    lose_all(trial, "AA 3F");
    trial_command(trial, "fill", "{'type': 'n16', 'address': '$0', 'count': 2, 'value': 7}");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "timeout");
    assert_int_equal(trial_held(trial, 0), 5);
    assert_int_equal(trial_state(trial, 0), 5);
}

static void an_unreadable_word_fails_only_its_own_write(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'lamp', 'address': '$0', 'bit': 1}]");
    lose_all(trial, "AA 3E 00 08 A0 00");
    trial_act(trial, "initial", 0, "'value': 1");
    trial_power_cycle(trial);
    rig_write(rig, "var/lamp", "1"); /* which needs the other bits of the word */
    rig_run(rig, SECONDS(30));
    assert_string_equal(rig_outcome(rig), "timeout");
    assert_int_equal(trial_held(trial, 0), 1);
    trial_write(trial, 1, 6);
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(trial_held(trial, 1), 6);
}

static void values_come_back_although_the_canary_cannot_be_read(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_write(trial, 0, 5);
    trial_write(trial, 1, 6);
    trial_forget_past(trial);
    lose_all(trial, "AA 3E 00 08 F0 00");
    trial_power_cycle(trial);
    rig_run(rig, SECONDS(30));
    assert_true(rig_count(rig, lost_start) > 1);
    assert_true(rig->online);
    assert_int_equal(trial_held(trial, 0), 5);
    assert_int_equal(trial_held(trial, 1), 6);
}

static void the_clock_is_set_again_after_a_failure(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'clock_sync': true");
    lose_all(trial, "AA 9C");
    engine_note_local_time(rig->engine, 2000000000000, rig->now); /* 18 May 2033 */
    rig_run(rig, SETTLE);
    assert_true(rig_count(rig, "AA 9C") > 0);
    lose_all(trial, NULL);
    rig_run(rig, SECONDS(120));
    rig_command(rig, "clock_read", "{}");
    rig_run(rig, SETTLE);
    const json_t *answer = json_array_get(rig->answers, json_array_size(rig->answers) - 1);
    assert_true(text_starts_with(json_get_text(answer, "time"), "2033-05-18"));
}

static void the_reason_for_silence_quotes_no_bytes_if_there_are_secrets(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'pin', 'address': '$0', 'secret': true}]");
    rig->deaf = true;
    for (int i = 0; i < 100; i++) {
        rig_receive(rig, "31323334");
        rig_run(rig, MILLISECONDS(200));
    }
    assert_false(rig->online);
    assert_non_null(strstr(rig->reason, "received something"));
    assert_null(strstr(rig->reason, "31 32"));
}

static void a_stop_answers_the_writes_behind_a_command(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    rig->deaf = true;
    rig_command(rig, "backup", "{'offset': '0', 'address': '08A000', 'count': 1}");
    rig_write(rig, "n16/08A000", "5");
    rig_restart_gateway(rig, true);
    assert_int_equal(json_array_size(rig->answers), 2);
    rig->deaf = false;
    rig_run(rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), 5);
}

static void a_button_bit_leaves_the_other_bits_of_its_word(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial, "'variables': [{'name': 'go', 'address': '$0', 'bit': 0, 'momentary': true}]");
    trial_act(trial, "enter", 0, "'value': 6, 'silent': true");
    rig_write(rig, "var/go", "1");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(trial_held(trial, 0), 7);
}

static void a_fill_over_a_button_is_not_sent_twice(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'go', 'address': '$0', 'momentary': true}]");
    rig->lose = "AA 3F";
    trial_command(trial, "fill", "{'type': 'n16', 'address': '$0', 'count': 2, 'value': 1}");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "timeout");
    assert_int_equal(trial->writes[0], 0);
}

/* Records. */

static void bad_records_do_not_cost_the_good_ones(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    set_record(rig, "settings", "{not JSON");
    set_record(rig, "cells/08A000",
               "[[565248, \"0005\", \"n16\", \"\"],"          /* word 0 is good */
               " [565280, \"0006\", \"n16\"],"                /* no flags */
               " [565312, \"XYZ\", \"n16\", \"\"],"           /* no hex */
               " [565344, \"0008\", \"n16\", \"\", \"XYZ\"]," /* a mask that is no hex */
               " [16777215, \"0009\", \"n16\", \"\"]]");      /* no such address */
    restart_both(rig);
    assert_int_equal(trial_held(trial, 0), 5);
    for (int word = 1; word <= 3; word++)
        assert_int_equal(trial_held(trial, word), 0);
}

static void a_stored_page_that_cannot_exist_is_reported_once(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'restore_page': true");
    trial_write(trial, 0, 5);
    trial_forget_past(trial);
    set_record(rig, "page", "5000");
    restart_both(rig);
    trial_power_cycle(trial);
    assert_json(rig->faults, "[['cmd/page', 'out_of_range']]");
    assert_int_equal(trial_held(trial, 0), 5);
}

static void a_value_is_dropped_when_its_address_becomes_the_canary(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "");
    trial_write(trial, 0, 5);
    trial_write(trial, 1, 6);
    trial_forget_past(trial);
    trial_reload(trial, "'canary': '$0'");
    trial_power_cycle(trial);
    assert_true(rig->online);
    assert_int_not_equal(trial_held(trial, 0), 5);
    assert_int_equal(trial_held(trial, 1), 6);
}

static void a_value_is_dropped_when_its_variable_becomes_a_button(struct trial *trial)
{
    trial_start(trial, "'variables': [{'name': 'a', 'address': '$0'}]");
    trial_write(trial, 0, 1);
    trial_write(trial, 1, 6);
    trial_forget_past(trial);
    trial_reload(trial, "'variables': [{'name': 'a', 'address': '$0', 'momentary': true}]");
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 0), 0);
    assert_int_equal(trial_held(trial, 1), 6);
}

static void a_new_variable_does_not_get_half_of_a_removed_one(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'old', 'address': '1000', 'type': 'n32'}]");
    rig_write(rig, "var/old", "65538");
    trial_write(trial, 1, 6);
    trial_forget_past(trial);
    trial_reload(trial, "'variables': [{'name': 'new', 'address': '1001'}]");
    trial_power_cycle(trial);
    assert_int_equal(rig_peek(rig, "n16", 0x1001), 0);
    assert_int_equal(trial_held(trial, 1), 6);
}

static void a_field_that_is_no_longer_restored_loses_its_value(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{'name': 'a', 'field': {'x': 1, 'y': 2}}]");
    rig_write(rig, "var/a", "5");
    trial_forget_past(trial);
    trial_reload(trial,
                 "'variables': [{'name': 'a', 'field': {'x': 1, 'y': 2}, 'restore': false}]");
    rig_read_fresh(rig, "var/a");
    assert_string_equal(rig_outcome(rig), "not_found");
}

int main(void)
{
    const unsigned with_canary = TOPWAY | ACKS | CANARY;
    const struct trial_test tests[] = {
        TRIAL(a_fresh_read_fails_at_once_while_offline, WITH_VARIABLES),
        TRIAL(a_field_without_a_value_cannot_be_read, TA),
        TRIAL(a_fill_must_not_cover_the_canary, with_canary),
        TRIAL(a_command_that_the_panel_rejects_is_refused, ON_TOPWAY),
        TRIAL(a_write_that_never_arrives_fails, TOPWAY | ANY_ACKS | NO_CANARY),
        TRIAL(a_fill_that_fails_is_not_shown_as_done, ON_TOPWAY),
        TRIAL(an_unreadable_word_fails_only_its_own_write, ON_TOPWAY),
        TRIAL(values_come_back_although_the_canary_cannot_be_read, with_canary),
        TRIAL(the_clock_is_set_again_after_a_failure, ON_TOPWAY),
        TRIAL(the_reason_for_silence_quotes_no_bytes_if_there_are_secrets, WITH_VARIABLES),
        TRIAL(a_stop_answers_the_writes_behind_a_command, ON_TOPWAY),
        TRIAL(a_button_bit_leaves_the_other_bits_of_its_word, WITH_VARIABLES),
        TRIAL(a_fill_over_a_button_is_not_sent_twice, ON_TOPWAY),
        TRIAL(bad_records_do_not_cost_the_good_ones, ON_TOPWAY),
        TRIAL(a_stored_page_that_cannot_exist_is_reported_once, ON_TOPWAY),
        TRIAL(a_value_is_dropped_when_its_address_becomes_the_canary,
              TOPWAY | DGUS | ANY_ACKS | NO_CANARY),
        TRIAL(a_value_is_dropped_when_its_variable_becomes_a_button, WITH_VARIABLES),
        TRIAL(a_new_variable_does_not_get_half_of_a_removed_one, DGUS | ANY_ACKS | ANY_CANARY),
        TRIAL(a_field_that_is_no_longer_restored_loses_its_value, TA),
    };
    return trials_run(tests, COUNT_OF(tests));
}
