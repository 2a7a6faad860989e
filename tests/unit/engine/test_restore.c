/* Restarts of the panel and of the gateway, and what the panel changes by itself. */
#include "rig.h"

#define TOPWAY "'protocol': 'topway', 'allow': ['system', 'storage', 'raw']"
#define DGUS "'protocol': 'dgus', 'allow': ['system', 'storage', 'raw']"
#define CANARY ", 'canary': '7F00'"
#define SETTLE SECONDS(4)

static void a_panel_that_returns_gets_values_and_backlight_but_no_timers(void **state)
{
    struct rig *rig = *state = rig_new(
        TOPWAY ", 'variables': [{'name': 'once', 'address': '080010', 'restore': false}]", true);
    rig_write(rig, "set",
              "{'n16/080000': 1, 'str/80': 'hi', 'once': 5, 'n32/02FFE0': 60, 'u8/FFFF00': 1}");
    rig_command(rig, "backlight", "10");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "n32", 0x02FFE0), 60);
    rig_act(rig, "power_cycle", "{'ms': 6000}");
    rig_run(rig, SETTLE);
    assert_false(rig->online);
    rig_command(rig, "beep", "100");
    assert_string_equal(rig_outcome(rig), "offline");
    rig_write(rig, "n16/080002", "2");
    rig_run(rig, 1);
    assert_json(json_array_get(rig->answers, 3), "{'accepted': 1, 'value': 2, 'pending': true}");
    rig_run(rig, SETTLE);
    assert_panel(rig, "peek", "{'type': 'n16', 'address': '080000', 'count': 2}", "/value",
                 "[1, 2]");
    assert_panel(rig, "peek", "{'type': 'str', 'address': '80'}", "/value", "'hi'");
    assert_int_equal(rig_status(rig, "backlight"), 10);
    assert_int_equal(rig_peek(rig, "n32", 0x02FFE0) + rig_peek(rig, "u8", 0xFFFF00) +
                         rig_peek(rig, "n16", 0x080010),
                     0);
    assert_json(json_object_get(rig->states, "var/once"), "0");
    assert_json(rig->events, "[]");
}

static void a_short_power_cut_is_noticed_without_a_canary(void **state)
{
    (void)state;
    for (int delay = 0; delay < 250; delay += 25) {
        struct rig *rig = rig_new(DGUS, delay % 2);
        rig_write(rig, "n16/1000", "7");
        rig_run(rig, SECONDS(1) + MILLISECONDS(delay));
        rig_act(rig, "power_cycle", "{'ms': 500}");
        rig_run(rig, SETTLE);
        assert_int_equal(rig_peek(rig, "n16", 0x1000), 7);
        rig_free(rig);
    }
}

static void a_lost_heartbeat_does_not_rewrite_the_panel(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig_write(rig, "n16/080000", "7");
    rig_run(rig, SETTLE);
    rig->lose = "AA 32";
    rig_run(rig, SETTLE);
    assert_int_equal(rig_count(rig, "AA 3D"), 1);
}

static void the_canary_notices_a_restart_without_silence(void **state)
{
    struct rig *rig = *state =
        rig_new(DGUS CANARY ", 'restore_page': true, 'variables': "
                            "[{'name': 'level', 'address': '1000', 'poll_ms': 10}]",
                true);
    rig_write(rig, "level", "7");
    rig_act(rig, "page", "{'page': 4}");
    rig_run(rig, SETTLE);
    assert_json(rig->events, "[{'kind': 'page', 'page': 4}]");
    rig_act(rig, "power_cycle", "{'ms': 0}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "n16", 0x1000), 7);
    assert_int_equal(rig_status(rig, "page"), 4);
    assert_int_equal(json_array_size(rig->events),
                     1); /* the poll's zero was not taken for an input */
    rig_write(rig, "n32/7EFF", "1");
    assert_string_equal(rig_outcome(rig), "bad_address");
}

static void after_a_pulled_cable_inputs_are_read_not_overwritten(void **state)
{
    struct rig *rig = *state = rig_new(DGUS CANARY, true);
    rig_write(rig, "set", "{'n32/1000': 1, 'n16/1002': 2}");
    rig_run(rig, SETTLE);
    rig_act(rig, "cable", "{'plugged': false}");
    rig_act(rig, "enter", "{'type': 'n32', 'address': '1000', 'value': 70000}");
    rig_run(rig, SETTLE);
    rig_write(rig, "n16/1002", "3");
    rig_act(rig, "cable", "{'plugged': true}");
    rig_run(rig, SETTLE);
    assert_json(rig->events,
                "[{'kind': 'value', 'type': 'n32', 'address': '0x1000', 'value': 70000}]");
    assert_int_equal(rig_peek(rig, "n16", 0x1002), 3);
    rig_act(rig, "power_cycle", "{}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "n32", 0x1000), 70000);
}

static void records_carry_everything_to_the_next_engine(void **state)
{
    struct rig *rig = *state = rig_new(
        TOPWAY
        ", 'restore_page': true, 'variables': [{'name': 'b', 'address': '080010', 'bit': 3}]",
        true);
    rig_command(rig, "code_page", "cp1251");
    rig_write(rig, "set", "{'f32/020000': 1.5, 'str/80': 'Да', 'n64/030000': -1}");
    rig_command(rig, "page", "6");
    rig_run(rig, SETTLE);
    rig_act(rig, "power_cycle", "{'ms': 5000}");
    rig_run(rig, SETTLE);
    rig_write(rig, "b", "1");
    rig_restart_gateway(rig, true);
    json_array_clear(rig->sent);
    rig_run(rig, SETTLE);
    assert_json(
        rig->states,
        "{'page': 6, 'info': {'firmware': '1.06'}, 'f32/0x020000': 1.5, 'str/0x000080': 'Да',"
        " 'n64/0x030000': -1, 'var/b': 1}");
    assert_int_equal(rig_count(rig, "AA 42 00 00 00 80 C4 E0 00"), 1);
    assert_int_equal(rig_count(rig, "AA E7 01 0B"), 1);
}

static void a_gateway_killed_in_mid_restore_does_not_adopt_the_zeros(void **state)
{
    struct rig *rig = *state = rig_new(DGUS CANARY, true);
    rig_command(rig, "fill", "{'type': 'n16', 'address': '1000', 'count': 8000, 'value': 9}");
    rig_run(rig, SETTLE);
    json_t *records = json_deep_copy(rig->records);
    rig_act(rig, "power_cycle", "{'ms': 0}");
    rig_run(rig, MILLISECONDS(700));
    assert_int_equal(rig_peek(rig, "n16", 0x1000 + 7999), 0);
    json_object_update_new(rig->records, records);
    rig_restart_gateway(rig, false);
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "n16", 0x1000 + 7999), 9);
}

static void polls_merge_and_report_each_change_once(void **state)
{
    struct rig *rig = *state = rig_new(
        DGUS ", 'variables': [{'name': 'a', 'address': '1000', 'poll_ms': 100, 'scale': 0.5},"
             "{'name': 'b', 'address': '1008', 'poll_ms': 100}]",
        true);
    rig_act(rig, "enter", "{'type': 'n16', 'address': '1000', 'value': 5, 'silent': true}");
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_count(rig, "5A A5 04 83 10"), rig_count(rig, "5A A5 04 83 10 00 09"));
    assert_in_range(rig_count(rig, "5A A5 04 83 10"), 9, 11);
    rig_write(rig, "b", "3");
    rig_run(rig, SECONDS(1));
    assert_json(
        rig->events,
        "[{'kind': 'value', 'type': 'n16', 'address': '0x1000', 'value': 2.5, 'name': 'a'}]");
}

static void reports_are_events_whenever_they_come(void **state)
{
    (void)state;
    for (int acks = 0; acks < 2; acks++) {
        struct rig *rig = rig_new(
            DGUS ", 'variables': [{'name': 'key', 'address': '1000', 'poll_ms': 10}]", acks);
        for (int i = 0; i < 300; i++) {
            rig_act(rig, "enter",
                    i % 2 ? "{'type': 'n16', 'address': '1000', 'value': 1}"
                          : "{'type': 'n16', 'address': '0014', 'value': 9}");
            rig_writef(rig, "n16/2000", "%d", i);
            rig_run(rig, 3700);
        }
        rig_run(rig, SETTLE);
        assert_int_equal(json_array_size(rig->events), 300);
        assert_json(json_object_get(rig->states, "page"), "0");
        rig_free(rig);
    }
}

static void an_input_during_a_write_is_not_undone(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, false);
    rig_write(rig, "u16/080000", "1");
    rig_run(rig, 1200); /* the write has arrived, and its read-back has not */
    rig_act(rig, "enter", "{'type': 'u16', 'address': '080000', 'value': 65535}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "u16", 0x080000), 65535);
    assert_json(json_object_get(rig->states, "u16/0x080000"), "65535");
    assert_json(rig->events,
                "[{'kind': 'value', 'type': 'u16', 'address': '0x080000', 'value': 65535}]");
}

static void the_shadow_follows_commands_that_change_variables(void **state)
{
    struct rig *rig = *state = rig_new(DGUS CANARY, true);
    rig_write(rig, "n16/1000", "[1, 2]");
    rig_command(rig, "nor_save", "{'offset': '0', 'address': '1000', 'count': 2}");
    rig_run(rig, SETTLE);
    rig_write(rig, "n16/1000", "[3, 4]");
    rig_command(rig, "nor_load", "{'offset': '0', 'address': '1000', 'count': 2}");
    rig_run(rig, SETTLE);
    assert_json(json_object_get(rig->states, "n16/0x1001"), "2");
    rig_command(rig, "dword_write", "{'address': '0800', 'values': [5]}");
    rig_command(rig, "raw", "82 10 00 00 06");
    rig_command(rig, "dword_write", "{'address': '3F80', 'values': [0]}"); /* over the canary */
    rig_run(rig, SETTLE);
    rig_command(rig, "reset", "");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_status(rig, "boots"), 2);
    assert_panel(rig, "peek", "{'type': 'n16', 'address': '1000', 'count': 2}", "/value", "[6, 5]");
    assert_int_equal(metric_get(&rig->metrics, METRIC_RESTORES), 1);
    assert_json(rig->events, "[]");
}

static void the_link_follows_a_change_of_framing_and_finds_its_way_back(void **state)
{
    struct rig *rig = *state = rig_new(DGUS, true);
    rig_command(rig, "uart", "{'baud': 57600, 'crc': true}");
    rig_write(rig, "n16/1000", "0x3132");
    rig_run(rig, SETTLE);
    assert_true(rig_find(rig, "baud 57600") < rig_find(rig, "5A A5 07 82 10 00 31 32 CC 9B"));
    rig_act(rig, "power_cycle", "{}");
    rig_run(rig, 2 * SETTLE);
    assert_true(rig->online);
    assert_int_equal(rig_peek(rig, "n16", 0x1000), 0x3132);
}

static void a_silent_panel_is_explained_by_what_it_sends(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig->deaf = true;
    rig_run(rig, SETTLE);
    assert_non_null(strstr(rig->reason, "nothing was received"));
    rig_receive(rig, "F8 80 F8");
    rig_run(rig, SETTLE);
    assert_non_null(
        strstr(rig->reason, "received F8 80 F8, which is no frame; check the baud rate"));
    rig_receive(rig, "5A A5 08 83 10 01 01 00 5A 0E 2C");
    rig_run(rig, SETTLE);
    assert_non_null(strstr(rig->reason, "looks like dgus with crc framing"));
}

static void polled_touches_come_in_pairs(void **state)
{
    struct rig *rig = *state = rig_new(DGUS ", 'poll_touch': true", true);
    for (int i = 0; i < 2; i++) {
        rig_act(rig, "touch", "{'x': 5, 'y': 6}");
        rig_run(rig, MILLISECONDS(200));
    }
    rig_act(rig, "touch", "{'x': 7, 'y': 8, 'action': 'press'}");
    rig_run(rig, SETTLE);
    assert_int_equal(json_array_size(rig->events), 5);
    assert_json(json_array_get(rig->events, 3),
                "{'kind': 'touch', 'action': 'release', 'x': 5, 'y': 6}");
    assert_json(json_array_get(rig->events, 4),
                "{'kind': 'touch', 'action': 'press', 'x': 7, 'y': 8}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_panel_that_returns_gets_values_and_backlight_but_no_timers),
        RIG_TEST(a_short_power_cut_is_noticed_without_a_canary),
        RIG_TEST(a_lost_heartbeat_does_not_rewrite_the_panel),
        RIG_TEST(the_canary_notices_a_restart_without_silence),
        RIG_TEST(after_a_pulled_cable_inputs_are_read_not_overwritten),
        RIG_TEST(records_carry_everything_to_the_next_engine),
        RIG_TEST(a_gateway_killed_in_mid_restore_does_not_adopt_the_zeros),
        RIG_TEST(polls_merge_and_report_each_change_once),
        RIG_TEST(reports_are_events_whenever_they_come),
        RIG_TEST(an_input_during_a_write_is_not_undone),
        RIG_TEST(the_shadow_follows_commands_that_change_variables),
        RIG_TEST(the_link_follows_a_change_of_framing_and_finds_its_way_back),
        RIG_TEST(a_silent_panel_is_explained_by_what_it_sends),
        RIG_TEST(polled_touches_come_in_pairs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
