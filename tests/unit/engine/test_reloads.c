/* Kept values follow their variable through a change of the configuration, or are dropped. */
#include "trial.h"

#define ONE(keys) "'variables': [{'name': 'level', " keys "}]"
#define FIELD "'field': {'x': 8, 'y': 8}"

static void reload(struct trial *trial, const char *keys)
{
    trial_forget_past(trial);
    trial_reload(trial, keys);
    rig_run(trial->rig, SETTLE);
}

static void a_value_follows_a_new_scale(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'address': '$0', 'scale': 0.1, 'max': 90"));
    rig_write(rig, "level", "21.5");
    reload(trial, ONE("'address': '$0', 'scale': 0.5, 'max': 90"));
    assert_int_equal(trial_held(trial, 0), 43);
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 0), 43);
    assert_json(json_object_get(rig->states, "var/level"), "21.5");
    assert_events(trial, "[]");
}

static void a_field_follows_a_new_scale(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'scale': 0.1, 'max': 90, " FIELD));
    rig_write(rig, "level", "21.5");
    reload(trial, ONE("'scale': 0.5, 'max': 90, " FIELD));
    trial_power_cycle(trial);
    assert_panel(rig, "status", "{}", "/texts/8,8", "'21.5'");
}

static void a_value_that_no_longer_fits_is_dropped(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'address': '$0', 'scale': 0.1"));
    rig_write(rig, "level", "95");
    trial_write(trial, 1, 7);
    reload(trial, ONE("'address': '$0', 'max': 90"));
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
    assert_int_equal(trial_held(trial, 1), 7);
}

static void limits_hold_for_a_store_without_definitions(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'address': '$0', 'scale': 0.1"));
    rig_write(rig, "level", "21.5");
    trial_write(trial, 1, 7);
    rig_run(rig, SETTLE);
    json_object_del(rig->records, "variables");
    reload(trial, ONE("'address': '$0', 'max': 90"));
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
    assert_int_equal(trial_held(trial, 1), 7);
}

static void an_input_is_dropped_with_its_scale(struct trial *trial)
{
    trial_start(trial, ONE("'address': '$0', 'scale': 0.1, 'max': 90"));
    trial_enter(trial, 0, 215);
    trial_write(trial, 1, 7);
    reload(trial, ONE("'address': '$0', 'max': 90"));
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
}

static void values_follow_variables_that_swap_addresses(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{'name': 'speed', 'address': '$0'},"
                                         "{'name': 'valve', 'address': '$1', 'min': 0, 'max': 1}]");
    rig_write(rig, "set", "{'speed': 1200, 'valve': 1}");
    reload(trial, "'variables': [{'name': 'speed', 'address': '$1'},"
                  "{'name': 'valve', 'address': '$0', 'min': 0, 'max': 1}]");
    for (int restarts = 0; restarts < 2; restarts++) {
        assert_int_equal(trial_held(trial, 0), 1);
        assert_int_equal(trial_held(trial, 1), 1200);
        trial_power_cycle(trial);
    }
}

static void a_variable_does_not_get_the_cell_of_one_that_moved(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'address': '$0'"));
    rig_write(rig, "level", "1200");
    reload(trial,
           "'variables': [{'name': 'level', 'address': '$1'}, {'name': 'valve', 'address': '$0'}]");
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
    assert_int_equal(trial_held(trial, 1), 1200);
}

static void a_new_name_keeps_the_raw_value_only_within_its_limits(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{'name': 'speed', 'address': '$0'},"
                                         "{'name': 'level', 'address': '$1'}]");
    rig_write(rig, "set", "{'speed': 1200, 'level': 7}");
    reload(trial, "'variables': [{'name': 'valve', 'address': '$0', 'min': 0, 'max': 1},"
                  "{'name': 'height', 'address': '$1', 'max': 10}]");
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0], 0);
    assert_int_equal(trial_held(trial, 1), 7);
}

static void a_retained_value_reaches_the_new_address(struct trial *trial)
{
    for (int entered = 0; entered < 2; entered++) {
        struct rig *rig = trial_start(trial, ONE("'address': '$0'"));
        rig_write_retained(rig, "var/level", "5", RETENTION_KEPT);
        rig_run(rig, SETTLE);
        if (entered) /* then nothing follows the variable, and only the broker has a value */
            trial_enter(trial, 0, 7);
        reload(trial, ONE("'address': '$1'"));
        rig_write_retained(rig, "var/level", "5", RETENTION_REPLAYED);
        rig_run(rig, SETTLE);
        assert_int_equal(trial_held(trial, 1), 5);
    }
}

static void forget_drops_one_kept_value_or_all(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'address': '$0'"));
    for (int word = 0; word < 3; word++)
        trial_write(trial, word, 7);
    trial_forget_past(trial);
    trial_command(trial, "forget", "{'path': 'var/level'}");
    trial_command(trial, "forget", "{'path': 'n16/$1'}");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(trial_held(trial, 0), 7);
    rig_restart_gateway(rig, true);
    trial_power_cycle(trial);
    assert_int_equal(trial->writes[0] + trial->writes[1], 0);
    assert_int_equal(trial_held(trial, 2), 7);

    trial_command(trial, "forget", "{}");
    rig_run(rig, SETTLE);
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 2), 0);
}

static void forget_drops_a_field(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE(FIELD));
    rig_write(rig, "level", "7");
    trial_forget_past(trial);
    rig_command(rig, "forget", "{'path': 'var/level'}");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    rig_restart_gateway(rig, true);
    trial_power_cycle(trial);
    assert_panel(rig, "status", "{}", "/texts", "{}");
}

#define LAMP_AND_MOTOR                                                                             \
    "'variables': [{'name': 'lamp', 'address': '$0', 'bit': 0},"                                   \
    " {'name': 'motor', 'address': '$0', 'bit': 1, 'restore': false}]"

static void a_bit_is_restored_beside_one_that_is_not(struct trial *trial)
{
    for (int by_operator = 0; by_operator < 2; by_operator++) {
        struct rig *rig = trial_start(trial, LAMP_AND_MOTOR);
        trial_write(trial, 1, 7); /* whose loss proves each restart */
        if (by_operator)
            trial_enter(trial, 0, 3);
        else
            rig_write(rig, "set", "{'lamp': 1, 'motor': 1}");
        trial_forget_past(trial);
        assert_int_equal(trial_held(trial, 0), 3);
        trial_power_cycle(trial);
        assert_int_equal(trial_held(trial, 0), 1);
        trial_power_cycle(trial);
        assert_int_equal(trial_held(trial, 0), 1);

        rig_write(rig, "motor", "1");
        reload(trial, LAMP_AND_MOTOR);
        assert_int_equal(trial_held(trial, 0), 3);
        trial_power_cycle(trial);
        assert_int_equal(trial_held(trial, 0), 1);
        assert_events(trial, "[]");
    }
}

static void a_write_that_ends_with_a_reload_is_reported(struct trial *trial)
{
    struct rig *rig = trial_start(trial, LAMP_AND_MOTOR);
    rig_write(rig, "motor", "0");
    trial_forget_past(trial);
    reload(trial, LAMP_AND_MOTOR);
    assert_json(rig->faults, "[]");
    rig_act(rig, "cable", "{'plugged': false}");
    rig_run(rig, SETTLE);
    rig_write(rig, "set", "{'lamp': 1, 'motor': 1}");
    reload(trial, LAMP_AND_MOTOR);
    assert_int_equal(json_array_size(rig->faults), 1);
    rig_act(rig, "cable", "{'plugged': true}");
    rig_run(rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), 1);
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(a_value_follows_a_new_scale, WITH_VARIABLES),
        TRIAL(a_field_follows_a_new_scale, TA),
        TRIAL(a_value_that_no_longer_fits_is_dropped, WITH_VARIABLES),
        TRIAL(limits_hold_for_a_store_without_definitions, WITH_VARIABLES),
        TRIAL(an_input_is_dropped_with_its_scale, WITH_VARIABLES),
        TRIAL(values_follow_variables_that_swap_addresses, WITH_VARIABLES),
        TRIAL(a_variable_does_not_get_the_cell_of_one_that_moved, WITH_VARIABLES),
        TRIAL(a_new_name_keeps_the_raw_value_only_within_its_limits, WITH_VARIABLES),
        TRIAL(a_retained_value_reaches_the_new_address, WITH_VARIABLES),
        TRIAL(forget_drops_one_kept_value_or_all, WITH_VARIABLES),
        TRIAL(forget_drops_a_field, TA),
        TRIAL(a_bit_is_restored_beside_one_that_is_not, WITH_VARIABLES),
        TRIAL(a_write_that_ends_with_a_reload_is_reported, WITH_VARIABLES),
    };
    return trials_run(tests, COUNT_OF(tests));
}
