/* Commands and writes that could do more to a panel than was asked or allowed. */
#include "rig.h"

#define SETTLE SECONDS(6)

static const char *outcome_of_write(struct rig *rig, const char *path, const char *payload)
{
    json_array_clear(rig->answers);
    rig_write(rig, path, payload);
    rig_run(rig, SETTLE);
    return rig_outcome(rig);
}

static const char *outcome_of(struct rig *rig, const char *command, const char *params)
{
    json_array_clear(rig->answers);
    rig_command(rig, command, params);
    rig_run(rig, SETTLE);
    return rig_outcome(rig);
}

static void every_way_to_the_flash_needs_storage(void **state)
{
    static const char *const writes[][2] = {{"u16/0006", "1"},      {"u16/000B", "1"},
                                            {"u32/0005", "1"},      {"u16/00AA", "1"},
                                            {"u16/00A9", "[0, 1]"}, {"str/00A8", "a long text"}};
    struct rig *rig = *state = rig_new("'protocol': 'dgus', 'allow': ['system']", true);
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        assert_string_equal(outcome_of_write(rig, writes[i][0], writes[i][1]), "forbidden");
    assert_string_equal(outcome_of(rig, "dword_write", "{'address': '55', 'values': [1]}"),
                        "forbidden");
    assert_string_equal(
        outcome_of(rig, "fill", "{'type': 'n16', 'address': 'A4', 'count': 7, 'value': 1}"),
        "forbidden");
    assert_int_equal(rig_count(rig, "5A A5 05 82"), 0);
    assert_string_equal(outcome_of_write(rig, "u16/00A9", "0"), "ok");

    rig_reload(rig, "'protocol': 'dgus', 'allow': ['storage']");
    rig_run(rig, SETTLE);
    assert_string_equal(outcome_of_write(rig, "u16/00AA", "0"), "ok");
    assert_string_equal(outcome_of_write(rig, "u16/0004", "[0, 0, 0]"), "forbidden");
}

static void a_long_graph_goes_in_frames_that_the_panel_takes(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'topway'", true);
    struct buffer params = {0};
    buffer_add_text(&params, "{'address': '060010', 'values': ");
    for (int i = 0; i < 2049; i++)
        buffer_format(&params, "%c%d", i ? ',' : '[', i);
    buffer_add_text(&params, "]}");
    assert_string_equal(outcome_of(rig, "graph_write", buffer_text(&params)), "ok");
    assert_int_equal(rig_count(rig, "AA 4D"), 3);
    assert_int_equal(rig_peek(rig, "n16", 0x060010 + 2 * 1024), 1024);
    assert_int_equal(rig_peek(rig, "n16", 0x060010 + 2 * 2048), 2048);
    buffer_free(&params);
}

static void a_new_baud_rate_leaves_the_mode_of_a_ta_panel(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'ta', 'allow': ['system']", false);
    assert_string_equal(outcome_of(rig, "system_config", "{'touch_pages': true, 'rotate': true}"),
                        "ok");
    assert_string_equal(outcome_of(rig, "system_config", "{'baud': 57600}"), "ok");
    assert_int_equal(rig_count(rig, "AA E0 55 AA 5A A5 00 06 24"), 1);
    assert_int_equal(rig_status(rig, "baud"), 57600);
}

static void a_calibration_is_waited_for(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'ta', 'allow': ['system'], 'variables': "
                                       "[{'name': 'n', 'field': {'x': 1, 'y': 2}}]",
                                       false);
    rig_write(rig, "n", "7");
    assert_string_equal(outcome_of(rig, "calibrate", "{}"), "ok");
    assert_int_equal(rig_count(rig, "AA E4"), 1);
    assert_true(rig->online);
    assert_panel(rig, "status", "{}", "/texts", "{'1,2': '7'}");
}

static void a_dgus1_panel_gets_values_and_nothing_else(void **state)
{
    struct rig *rig = *state = rig_new_variant("'protocol': 'dgus', 'poll_touch': true", "dgus1");
    /* The user's variables happen to look like a T5L's version, resolution and last touch. */
    rig_act(rig, "enter", "{'type': 'u16', 'address': '000F', 'value': 24866, 'silent': true}");
    rig_act(rig, "enter", "{'type': 'u32', 'address': '007A', 'value': 52429280, 'silent': true}");
    rig_act(rig, "enter", "{'type': 'u16', 'address': '0016', 'value': 23042, 'silent': true}");
    rig->lose = "5A A5 03 81 03 02";
    assert_string_equal(outcome_of(rig, "backlight", "40"), "unsupported");
    assert_string_equal(outcome_of(rig, "page", "1"), "unsupported");
    rig_act(rig, "enter", "{'type': 'u16', 'address': '0014', 'value': 9, 'silent': true}");
    rig_write(rig, "n16/5000", "7");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "n16", 0x5000), 7);
    assert_int_equal(rig_count(rig, "5A A5 05 82") + rig_count(rig, "5A A5 07 82"), 1);
    assert_json(rig->events, "[]");
}

static void a_dgus1_is_known_although_its_first_question_is_always_lost(void **state)
{
    struct rig *rig = *state = rig_new_variant("'protocol': 'dgus'", "dgus1");
    for (int turn = 0; turn < 3000; turn++) {
        rig->lose = "5A A5 03 81 03 02";
        rig_run(rig, MILLISECONDS(1));
    }
    assert_string_equal(outcome_of(rig, "backlight", "40"), "unsupported");
}

static void a_t5_gets_what_it_shares_with_a_t5l(void **state)
{
    struct rig *rig = *state =
        rig_new_variant("'protocol': 'dgus', 'allow': ['system', 'storage']", "t5");
    assert_string_equal(outcome_of(rig, "system_config", "{'upload': false}"), "unsupported");
    assert_string_equal(outcome_of(rig, "upload", "{'id': 32, 'data': 'AAAA'}"), "unsupported");
    assert_string_equal(outcome_of(rig, "beep", "{}"), "ok");

    rig_reload(rig, "'protocol': 'dgus', 'allow': ['system', 'storage'], 'model': 't5'");
    assert_string_equal(outcome_of(rig, "beep", "{}"), "unsupported");
    assert_string_equal(outcome_of(rig, "touch_enable", "false"), "unsupported");
    assert_string_equal(outcome_of(rig, "page", "1"), "ok");
    assert_string_equal(outcome_of(rig, "backlight", "40"), "ok");
    assert_string_equal(outcome_of(rig, "clock_set", "{}"), "ok");
    assert_int_equal(rig_status(rig, "harms"), 0);

    rig_reload(rig, "'protocol': 'dgus', 'allow': ['system'], 'model': 't5l'");
    assert_string_equal(outcome_of(rig, "system_config", "{'upload': true}"), "ok");
}

static void a_t5l_does_not_pay_for_the_questions(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'dgus'", true);
    assert_string_equal(outcome_of(rig, "beep", "{}"), "ok");
    assert_int_equal(metric_get(&rig->metrics, METRIC_TIMEOUTS), 0);
    assert_int_equal(rig_count(rig, "5A A5 03 81"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(every_way_to_the_flash_needs_storage),
        RIG_TEST(a_long_graph_goes_in_frames_that_the_panel_takes),
        RIG_TEST(a_new_baud_rate_leaves_the_mode_of_a_ta_panel),
        RIG_TEST(a_calibration_is_waited_for),
        RIG_TEST(a_dgus1_panel_gets_values_and_nothing_else),
        RIG_TEST(a_dgus1_is_known_although_its_first_question_is_always_lost),
        RIG_TEST(a_t5_gets_what_it_shares_with_a_t5l),
        RIG_TEST(a_t5l_does_not_pay_for_the_questions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
