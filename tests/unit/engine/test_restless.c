/* Values that change all the time are saved late, and a kill then does no harm. */
#include "engine/context/restless.h"
#include "trial.h"

#define TWO "'variables': [{'name': 'a', 'address': '$0'}, {'name': 'b', 'address': '$1'}]"

static struct rig *start(struct trial *trial, const char *keys)
{
    struct rig *rig = trial_start(trial, keys);
    rig->defers = true;
    return rig;
}

static void publish(struct rig *rig, const char *path, int value, enum retention retention)
{
    char *payload = xformat("%d", value);
    rig_write_retained(rig, path, payload, retention);
    free(payload);
}

/* Gives a and b a new retained value each second, from `first` to `last`. */
static void stir(struct rig *rig, int first, int last)
{
    for (int value = first; value <= last; value++) {
        publish(rig, "var/a", value, RETENTION_KEPT);
        publish(rig, "var/b", value, RETENTION_KEPT);
        rig_run(rig, SECONDS(1));
    }
}

static void kill_gateway(struct trial *trial)
{
    json_array_clear(trial->rig->events);
    json_array_clear(trial->rig->target_messages);
    memset(trial->writes, 0, sizeof trial->writes);
    rig_restart_gateway(trial->rig, false);
    rig_run(trial->rig, SETTLE);
}

/* The gateway and the panel lose power together. */
static void cut_power(struct trial *trial)
{
    rig_act(trial->rig, "power_cycle", "{'ms': 300}");
    kill_gateway(trial);
}

static void the_eleventh_change_is_the_last_that_is_saved_at_once(struct trial *trial)
{
    stir(start(trial, TWO), 1, 12);
    unsigned commits = trial->rig->commits;
    stir(trial->rig, 13, 700);
    assert_int_equal(trial->rig->commits, commits);
    cut_power(trial);
    assert_int_equal(trial_held(trial, 0), 11);
}

static void ten_changes_in_ten_minutes_are_calm(struct trial *trial)
{
    struct rig *rig = start(trial, TWO);
    for (int value = 1; value <= 14; value++) {
        rig_run(rig, SECONDS(60));
        stir(rig, value, value);
    }
    cut_power(trial);
    assert_int_equal(trial_held(trial, 0), 14);
}

static void a_clean_stop_saves_everything(struct trial *trial)
{
    stir(start(trial, TWO), 1, 30);
    rig_act(trial->rig, "power_cycle", "{'ms': 300}");
    rig_restart_gateway(trial->rig, true);
    assert_non_null(json_object_get(trial->rig->records, "retained/var/a"));
    rig_run(trial->rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), 30);
}

static void a_value_that_calms_down_is_saved_as_before(struct trial *trial)
{
    stir(start(trial, TWO), 1, 30);
    rig_run(trial->rig, SECONDS(11 * 60));
    assert_non_null(json_object_get(trial->rig->records, "retained/var/a"));
    stir(trial->rig, 31, 31);
    cut_power(trial);
    assert_int_equal(trial_held(trial, 0), 31);
}

static void stale_values_are_no_restart_and_no_input(struct trial *trial)
{
    struct rig *rig = start(trial, "'variables': [{'name': 'a', 'address': '$0', 'poll_ms': 200, "
                                   "'target': {'topic': 't'}}, {'name': 'b', 'address': '$1'}]");
    stir(rig, 1, 30);
    kill_gateway(trial);
    assert_int_equal(trial->writes[0] + trial->writes[1], 0);
    assert_int_equal(trial_state(trial, 0), 30);
    assert_events(trial, "[]");
    assert_json(rig->target_messages, "[]");
}

static void polled_inputs_for_a_target_are_saved_at_once(struct trial *trial)
{
    struct rig *rig = start(trial, "'variables': [{'name': 'a', 'address': '$0', 'poll_ms': 200, "
                                   "'target': {'topic': 't'}}]");
    for (int value = 1; value <= 16; value++) {
        rig_actf(rig, "enter", "{'type': 'n16', 'address': '%X', 'value': %d, 'silent': true}",
                 rig->spec->dialect.variables->place.address, value);
        rig_run(rig, SECONDS(1));
    }
    cut_power(trial);
    assert_int_equal(trial_held(trial, 0), 16);
}

static void a_retained_message_is_applied_again_whatever_was_saved(struct trial *trial)
{
    /* 11 is the value on the disk, and 30 the one on the panel. */
    for (int value = 10; value <= 12; value++) {
        stir(start(trial, TWO), 1, 30);
        kill_gateway(trial);
        publish(trial->rig, "var/a", value, RETENTION_REPLAYED);
        rig_run(trial->rig, SECONDS(1));
        assert_int_equal(trial_held(trial, 0), value);
    }
}

static void an_input_is_saved_at_once_and_not_undone(struct trial *trial)
{
    stir(start(trial, TWO), 1, 30);
    trial_enter(trial, 0, 77);
    rig_run(trial->rig, MILLISECONDS(300));
    cut_power(trial);
    publish(trial->rig, "var/a", 30, RETENTION_REPLAYED);
    rig_run(trial->rig, SECONDS(1));
    assert_int_equal(trial_held(trial, 0), 77);
}

static void forget_is_saved_at_once(struct trial *trial)
{
    stir(start(trial, TWO), 1, 30);
    trial_command(trial, "forget", "{'path': 'var/a'}");
    rig_run(trial->rig, MILLISECONDS(300));
    cut_power(trial);
    assert_int_equal(trial_held(trial, 0), 0);
}

static void a_blinking_bit_does_not_delay_its_neighbour(struct trial *trial)
{
    struct rig *rig = start(trial, "'variables': [{'name': 'lamp', 'address': '$0', 'bit': 0}, "
                                   "{'name': 'pump', 'address': '$0', 'bit': 1}]");
    for (int second = 0; second < 30; second++) {
        rig_writef(rig, "var/lamp", "%d", second % 2);
        rig_run(rig, SECONDS(1));
    }
    rig_write(rig, "var/pump", "1");
    rig_run(rig, MILLISECONDS(300));
    cut_power(trial);
    assert_int_equal(trial_held(trial, 0), 3);
}

/* Nothing may be saved promptly once `step` has run each second for a while. */
static void assert_comes_to_rest(struct rig *rig, void (*step)(struct rig *rig, int second))
{
    unsigned commits = 0;
    for (int second = 0; second < 200; second++) {
        commits = second == 30 ? rig->commits : commits;
        step(rig, second);
        rig_run(rig, SECONDS(1));
    }
    assert_int_equal(rig->commits, commits);
}

static void write_wide_values(struct rig *rig, int second)
{
    rig_writef(rig, "var/count", "%d", second * 1000); /* its high word changes now and then */
    rig_writef(rig, "var/text", "%.*s", second % 50 ? 1 + second % 2 : 12, "a rather long text");
}

static void repeat_with_a_new_payload(struct rig *rig, int second)
{
    char *payload = xformat("{\"value\": 5}%*s", second, "");
    rig_write_retained(rig, "var/a", payload, RETENTION_KEPT);
    free(payload);
}

static void write_a(struct rig *rig, int second)
{
    rig_writef(rig, "var/a", "%d", second);
}

static void wait(struct rig *rig, int second)
{
    (void)rig;
    (void)second;
}

static void values_of_several_words_are_restless_as_a_whole(struct trial *trial)
{
    assert_comes_to_rest(start(trial, "'variables': [{'name': 'count', 'address': '$0', 'type': "
                                      "'n32'}, {'name': 'text', 'address': '$1', 'type': 'str', "
                                      "'length': 20}]"),
                         write_wide_values);
}

static void repeats_of_a_value_can_wait(struct trial *trial)
{
    assert_comes_to_rest(start(trial, TWO), repeat_with_a_new_payload);
}

static void polled_values_and_their_graphs_can_wait(struct trial *trial)
{
    start(trial, "'variables': [{'name': 'a', 'address': '$0', 'poll_ms': 500, "
                 "'graph': {'every_ms': 1000, 'channel': 0}}]");
    trial_act(trial, "program", 0, "'does': 'count', 'ms': 1000");
    assert_comes_to_rest(trial->rig, wait);
}

static void drawn_fields_can_wait(struct trial *trial)
{
    assert_comes_to_rest(start(trial, "'variables': [{'name': 'a', 'field': {'x': 1, 'y': 2}}]"),
                         write_a);
}

static void the_count_is_bounded_and_recovers(struct trial *trial)
{
    (void)trial;
    enum { MANY = 40000 };
    struct restless *restless = restless_new();
    for (int round = 0; round < 11; round++)
        for (uint64_t id = 0; id < MANY; id++)
            assert_int_equal(restless_count(restless, id, SECONDS(round)),
                             round == 10 && id < 32768);
    assert_true(restless_includes(restless, 0, SECONDS(599)));
    assert_false(restless_includes(restless, 0, SECONDS(600)));
    restless_prune(restless, SECONDS(700));
    for (int round = 0; round < 11; round++)
        assert_int_equal(restless_count(restless, MANY, SECONDS(700)), round == 10);
    restless_free(restless);
}

int main(void)
{
    const unsigned dgus = DGUS | ANY_ACKS | NO_CANARY;
    const struct trial_test tests[] = {
        TRIAL(the_eleventh_change_is_the_last_that_is_saved_at_once, WITH_VARIABLES),
        TRIAL(ten_changes_in_ten_minutes_are_calm, dgus),
        TRIAL(a_clean_stop_saves_everything, WITH_VARIABLES),
        TRIAL(a_value_that_calms_down_is_saved_as_before, dgus),
        TRIAL(polled_inputs_for_a_target_are_saved_at_once, WITH_VARIABLES),
        TRIAL(stale_values_are_no_restart_and_no_input, WITH_VARIABLES),
        TRIAL(a_retained_message_is_applied_again_whatever_was_saved, WITH_VARIABLES),
        TRIAL(an_input_is_saved_at_once_and_not_undone, WITH_VARIABLES),
        TRIAL(forget_is_saved_at_once, dgus),
        TRIAL(a_blinking_bit_does_not_delay_its_neighbour, WITH_VARIABLES),
        TRIAL(values_of_several_words_are_restless_as_a_whole, dgus),
        TRIAL(repeats_of_a_value_can_wait, WITH_VARIABLES),
        TRIAL(polled_values_and_their_graphs_can_wait, dgus),
        TRIAL(drawn_fields_can_wait, TA),
        TRIAL(the_count_is_bounded_and_recovers, TA),
    };
    return trials_run(tests, COUNT_OF(tests));
}
