/* What a panel forgets at a restart is set again. */
#include "rig.h"

#define SETTLE SECONDS(6)

struct use {
    const char *command, *params;
};

/* What the simulated panel shows of its settings. */
static json_t *settings_of(struct rig *rig)
{
    static const uint32_t dgus_registers[] = {0x81, 0x82, 0x83, 0x87, 0x89, 0x92,
                                              0x93, 0xD9, 0xDD, 0xDF, 0xE9, 0xFC};
    json_t *status = test_act(rig->sim, "status", "{}", rig->now);
    json_t *settings = json_pack("[OO]", json_object_get(status, "backlight"),
                                 json_object_get(status, "settings"));
    if (strcmp(rig->spec->dialect.family->name, "dgus") == 0)
        for (size_t i = 0; i < COUNT_OF(dgus_registers); i++)
            json_array_append_new(settings, json_integer(rig_peek(rig, "u16", dgus_registers[i])));
    json_decref(status);
    return settings;
}

static void assert_restored(struct rig *rig, const struct use *uses, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        json_t *before = settings_of(rig);
        rig_command(rig, uses[i].command, uses[i].params);
        rig_run(rig, SECONDS(1));
        json_t *after = settings_of(rig);
        if (json_equal(before, after))
            fail_msg("%s %s changes nothing: %s", uses[i].command, uses[i].params,
                     rig_outcome(rig));
        json_decref(before);
        json_decref(after);
    }
    json_t *wanted = settings_of(rig);
    rig_restart_gateway(rig, true);
    rig_run(rig, SETTLE);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SETTLE);
    json_t *found = settings_of(rig);
    assert_true(json_equal(found, wanted));
    json_decref(found);
    json_decref(wanted);
}

static void topway_settings_are_restored(void **state)
{
    static const struct use uses[] = {
        {"backlight", "40"},
        {"screen_saver", "60"},
        {"touch_sound", "0"},
        {"code_page", "cp1252"},
        {"element_color", "{'kind': 'text', 'page': 1, 'element': 2, 'color': '#FF0000'}"},
        {"element_color", "{'kind': 'text', 'page': 1, 'element': 3, 'color': '#00FF00'}"},
        {"element_background", "{'kind': 'number', 'page': 1, 'element': 2, 'color': '#0000FF'}"},
        {"suspend", "true"},
    };
    *state = rig_new("'protocol': 'topway'", true);
    assert_restored(*state, uses, COUNT_OF(uses));
}

static void styles_are_restored_for_each_variable(void **state)
{
    struct rig *rig = *state = rig_new("'project': '../../config/demo-project'", false);
    rig->lose = "5A A5 05 82 60 03";
    rig_command(rig, "style", "{'variable': 'value_5000', 'color': '#FF0000'}");
    rig_command(rig, "style", "{'variable': 'value_5000', 'visible': false}");
    rig_command(rig, "style", "{'variable': 'text_5100', 'color': '#0000FF'}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "u16", 0x6003), 0xF800);
    rig_restart_gateway(rig, true);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "u16", 0x6000), 0xFF00);
    assert_int_equal(rig_peek(rig, "u16", 0x6003), 0xF800);
    assert_int_equal(rig_peek(rig, "u16", 0x6013), 0x001F);
}

static void dgus_settings_are_restored(void **state)
{
    static const struct use uses[] = {
        {"standby", "{'percent': 80, 'standby_percent': 10, 'seconds': 30}"},
        {"backlight", "40"},
        {"touch_enable", "false"},
        {"control_enable", "{'page': 1, 'control': 2, 'code': 5, 'enabled': false}"},
        {"control_enable", "{'page': 1, 'control': 3, 'code': 5, 'enabled': false}"},
        {"system_config", "{'touch_sound': false}"},
        {"system_config", "{'rotation': '90'}"},
        {"pwm", "{'channel': 0, 'hz': 1000, 'percent': 10}"},
        {"pwm", "{'channel': 1, 'hz': 2000, 'percent': 20}"},
        {"page_overlay", "3"},
        {"icon_overlay", "{'library': 48, 'icon': 7, 'x': 1, 'y': 2}"},
        {"background", "40"},
        {"voice", "16"},
    };
    *state = rig_new("'protocol': 'dgus', 'allow': ['system']", true);
    assert_restored(*state, uses, COUNT_OF(uses));
}

static void ta_settings_are_restored(void **state)
{
    static const struct use uses[] = {
        {"backlight", "40"},
        {"backlight_off", "{}"},
        {"standby", "{'percent': 80, 'standby_percent': 10, 'seconds': 30}"},
        {"clock_show", "{'x': 1, 'y': 2}"},
        {"loop_start", "3"},
    };
    *state = rig_new("'protocol': 'ta'", false);
    assert_restored(*state, uses, COUNT_OF(uses));
}

static void a_dark_screen_does_not_light_up_after_a_silence(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'ta'", false);
    rig_command(rig, "backlight", "40");
    rig_command(rig, "backlight_off", "{}");
    rig_run(rig, SETTLE);
    json_array_clear(rig->sent);
    rig_act(rig, "lose", "{'to': 'host', 'count': 3}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_count(rig, "AA 5E CC"), 1);
    assert_int_equal(rig_count(rig, "AA 5F"), 0);
}

static void a_setting_that_is_no_longer_allowed_is_not_sent(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'dgus', 'allow': ['system']", true);
    rig_command(rig, "pwm", "{'channel': 0, 'hz': 1000, 'percent': 10}");
    rig_command(rig, "backlight", "40");
    rig_run(rig, SETTLE);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_reload(rig, "'protocol': 'dgus'");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "u16", 0x92), 0);
    assert_int_equal(json_array_size(rig->faults), 1);
    assert_int_equal(rig_status(rig, "backlight"), 40);
}

static void assert_degree_sign_is(struct rig *rig, const char *frame)
{
    rig_run(rig, SETTLE);
    json_array_clear(rig->sent);
    rig_write(rig, "str/0x000080", "\u00B0");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_count(rig, frame), 1);
}

static void failed_code_pages_leave_the_encoding_as_it_was(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'topway', 'encoding': 'cp1252'", true);
    rig_command(rig, "code_page", "cp437");
    rig_command(rig, "code_page", "cp850");
    rig_command(rig, "code_page", "cp866");
    rig_set_link(rig, false);
    rig_run(rig, SETTLE);
    rig_set_link(rig, true);
    assert_degree_sign_is(rig, "AA 42 00 00 00 80 B0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(topway_settings_are_restored),
        RIG_TEST(styles_are_restored_for_each_variable),
        RIG_TEST(dgus_settings_are_restored),
        RIG_TEST(ta_settings_are_restored),
        RIG_TEST(a_dark_screen_does_not_light_up_after_a_silence),
        RIG_TEST(a_setting_that_is_no_longer_allowed_is_not_sent),
        RIG_TEST(failed_code_pages_leave_the_encoding_as_it_was),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
