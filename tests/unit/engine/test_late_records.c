/* A store that cannot be read at the start gives its records to an engine that is running. */
#include "trial.h"

#define VARIABLES                                                                                  \
    "'restore_page': true, 'variables': [{'name': 'a', 'address': '$0', 'poll_ms': 200, "          \
    "'target': {'topic': 't'}}, {'name': 'lamp', 'address': '$3', 'bit': 0}, "                     \
    "{'name': 'pump', 'address': '$3', 'bit': 1}]"

static void start_locked(struct trial *trial, bool panel_restarts)
{
    trial_forget_past(trial);
    json_array_clear(trial->rig->target_messages);
    if (panel_restarts)
        rig_act(trial->rig, "power_cycle", "{'ms': 300}");
    rig_restart_locked(trial->rig);
    rig_run(trial->rig, SETTLE);
}

static void unlock(struct trial *trial)
{
    rig_run(trial->rig, SETTLE);
    trial->rig->is_locked = false;
    rig_run(trial->rig, SETTLE);
    assert_null(trial->rig->late);
}

/* Runs the check now, and again after the records have been through a kill and a power cut. */
static void check_twice(struct trial *trial, void (*check)(struct trial *trial))
{
    check(trial);
    rig_act(trial->rig, "power_cycle", "{'ms': 300}");
    rig_restart_gateway(trial->rig, false);
    rig_run(trial->rig, SETTLE);
    check(trial);
}

static void check_merged(struct trial *trial)
{
    assert_int_equal(trial_held(trial, 0), 10);
    assert_int_equal(trial_held(trial, 1), 21);
    assert_int_equal(trial_held(trial, 2), 12);
    assert_int_equal(trial_held(trial, 3), 3);
    assert_int_equal(rig_status(trial->rig, "page"), 3);
    assert_int_equal(rig_status(trial->rig, "backlight"), 40);
    assert_json(trial->rig->target_messages, "[]");
}

static void old_and_new_values_are_merged(struct trial *trial)
{
    for (int panel_restarts = 0; panel_restarts <= 1; panel_restarts++) {
        struct rig *rig = trial_start(trial, VARIABLES);
        trial_enter(trial, 0, 10);
        trial_write(trial, 1, 11);
        trial_write(trial, 2, 12);
        rig_write(rig, "var/lamp", "1");
        trial_command(trial, "page", "{'page': 3}");
        trial_command(trial, "backlight", "{'percent': 100}");
        start_locked(trial, panel_restarts);
        trial_write(trial, 1, 21);
        rig_write(rig, "var/pump", "1");
        trial_command(trial, "backlight", "{'percent': 40}");
        unlock(trial);
        assert_events(trial, "[]");
        check_twice(trial, check_merged);
    }
}

static void check_seven(struct trial *trial)
{
    assert_int_equal(trial_held(trial, 0), 7);
}

static void start_with_input_over_retained(struct trial *trial)
{
    struct rig *rig = trial_start(trial, VARIABLES);
    rig_write_retained(rig, "var/a", "5", RETENTION_KEPT);
    rig_run(rig, SETTLE);
    trial_enter(trial, 0, 7);
    start_locked(trial, false);
}

static void an_old_retained_message_does_not_beat_a_stored_input(struct trial *trial)
{
    start_with_input_over_retained(trial);
    rig_write_retained(trial->rig, "var/a", "5", RETENTION_REPLAYED);
    unlock(trial);
    check_twice(trial, check_seven);
    assert_json(trial->rig->target_messages, "[]");
}

static void a_new_retained_message_does(struct trial *trial)
{
    start_with_input_over_retained(trial);
    rig_write_retained(trial->rig, "var/a", "6", RETENTION_REPLAYED);
    unlock(trial);
    assert_int_equal(trial_held(trial, 0), 6);
}

static void a_newer_input_stays(struct trial *trial)
{
    trial_start(trial, VARIABLES);
    trial_write(trial, 0, 5);
    start_locked(trial, true);
    trial_enter(trial, 0, 7);
    unlock(trial);
    check_twice(trial, check_seven);
}

static void check_forgotten(struct trial *trial)
{
    assert_int_equal(trial_held(trial, 0), 0);
}

static void what_was_forgotten_does_not_return(struct trial *trial)
{
    static const char *const params[] = {"{'path': 'var/a'}", "{}"};
    for (size_t i = 0; i < COUNT_OF(params); i++) {
        trial_start(trial, VARIABLES);
        trial_write(trial, 0, 5);
        start_locked(trial, true);
        trial_command(trial, "forget", params[i]);
        unlock(trial);
        check_twice(trial, check_forgotten);
    }
}

static void stored_samples_go_before_the_new_ones(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'a', 'address': '$0', 'source': "
                           "{'topic': 't'}, 'graph': {'every_ms': 5000, 'channel': 0}}]");
    rig_source(rig, "a", "1");
    start_locked(trial, true);
    rig_source(rig, "a", "2");
    unlock(trial);
    const char *record = json_get_text(rig->records, "graph/a/0");
    assert_non_null(strstr(record, ",0,[1,"));
    assert_non_null(strstr(record, ",2]]"));
}

/* The records stay locked for as long as the engine that saw the empty panel lives. */
static void a_restart_is_not_hidden_from_the_next_engine(struct trial *trial)
{
    struct rig *rig = trial_start(trial, VARIABLES);
    trial_enter(trial, 0, 7);
    trial_forget_past(trial);
    json_t *stored = json_deep_copy(rig->records);
    start_locked(trial, true);
    json_decref(rig->late);
    rig->late = NULL;
    rig->is_locked = false;
    json_decref(rig->records);
    rig->records = stored;
    rig_restart_gateway(rig, false);
    rig_run(rig, SETTLE);
    check_seven(trial);
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(old_and_new_values_are_merged, WITH_VARIABLES),
        TRIAL(an_old_retained_message_does_not_beat_a_stored_input, WITH_VARIABLES),
        TRIAL(a_new_retained_message_does, WITH_VARIABLES),
        TRIAL(a_restart_is_not_hidden_from_the_next_engine, WITH_VARIABLES),
        TRIAL(a_newer_input_stays, WITH_VARIABLES),
        TRIAL(what_was_forgotten_does_not_return, WITH_VARIABLES),
        TRIAL(stored_samples_go_before_the_new_ones, DGUS | ACKS | NO_CANARY),
    };
    return trials_run(tests, COUNT_OF(tests));
}
