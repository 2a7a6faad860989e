/* Long plans: drawing, fields and files. */
#include "rig.h"

#define FIELDS                                                                                     \
    "'protocol': 'ta', 'variables': ["                                                             \
    "{'name': 't', 'scale': 0.1, 'unit': '°C', 'field': {'x': 10, 'y': 20, 'page': 0}},"          \
    "{'name': 'note', 'type': 'str', 'field': {'x': 1, 'y': 2, 'page': 1, 'format': "              \
    "'[{value}]'}},"                                                                               \
    "{'name': 'n', 'labels': {'0': 'none'}, 'field': {'x': 5, 'y': 5, 'width': 5, 'align': "       \
    "'right'}}]"
#define SETTLE SECONDS(4)

static void fields_are_drawn_covered_and_redrawn(void **state)
{
    struct rig *rig = *state = rig_new(FIELDS, false);
    rig_write(rig, "set", "{'t': -100, 'note': 'later', 'n': 0}");
    rig_run(rig, SETTLE);
    rig_write(rig, "set", "{'t': 5, 'n': 7}");
    rig_run(rig, SETTLE);
    assert_panel(rig, "status", "{}", "/texts", "{'10,20': '5.0 °C   ', '5,5': '    7'}");
    assert_json(json_object_get(rig->states, "var/note"), "'later'");
    rig_act(rig, "page", "{'page': 1}");
    rig_run(rig, SETTLE);
    assert_panel(rig, "status", "{}", "/texts/1,2", "'[later]'");
    rig_command(rig, "page", "1");
    rig_run(rig, SETTLE);
    assert_panel(rig, "status", "{}", "/texts", "{'1,2': '[later]', '5,5': '    7'}");
    rig_act(rig, "power_cycle", "{'ms': 500}");
    rig_restart_gateway(rig, true);
    rig_run(rig, SETTLE);
    assert_panel(rig, "status", "{}", "/texts", "{'10,20': '5.0 °C', '5,5': '    7'}");
}

static void the_frame_buffer_is_never_overrun(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'ta'", false);
    struct buffer steps = {0};
    for (int i = 0; i < 300; i++)
        buffer_format(&steps, "%c{'command': 'clear'}", i ? ',' : '[');
    buffer_add_text(&steps, "]");
    rig_command(rig, "draw", buffer_text(&steps));
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(rig_count(rig, "AA 52"), 300);
    assert_int_equal(rig_status(rig, "overruns"), 0);
    buffer_free(&steps);
}

static void a_long_line_is_split_and_stays_joined(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'ta'", false);
    struct buffer points = {0};
    for (int i = 0; i < 130; i++)
        buffer_format(&points, "%c[%d, 1]", i ? ',' : '[', i);
    buffer_add_text(&points, "]");
    rig_command(rig, "line", buffer_text(&points));
    rig_run(rig, SETTLE);
    assert_int_equal(rig_find(rig, "AA 56 00 3D 00 01"), 1); /* the 62nd point again */
    assert_int_equal(rig_find(rig, "AA 56 00 7A 00 01"), 2);
    assert_int_equal(rig_status(rig, "overruns"), 0);
    buffer_free(&points);
}

static void a_dgus_file_arrives_whole_though_a_piece_is_lost(void **state)
{
    (void)state;
    for (int acks = 0; acks < 2; acks++) {
        struct rig *rig = rig_new("'protocol': 'dgus', 'allow': ['storage']", acks);
        rig_write(rig, "n16/8001", "11");
        rig->lose = "5A A5 F3 82 80 78";
        rig_upload(rig, "'id': 32", 32769);
        rig_run(rig, SECONDS(1));
        rig_write(rig, "n16/8000", "10");
        rig_run(rig, SECONDS(25));
        assert_panel(rig, "status", "{}", "/files",
                     "{'block 256': {'size': 32768, 'sum': 98304}, 'block 257': {'size': 32768, "
                     "'sum': 8355588}}");
        assert_panel(rig, "peek", "{'type': 'n16', 'address': '8000', 'count': 2}", "/value",
                     "[10, 11]");
        rig_free(rig);
    }
}

static void ymodem_survives_a_damaged_line(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'topway', 'framing': 'crc', 'allow': ['storage']", true);
    rig_upload(rig, "'name': 'a.bin'", 20000);
    rig_run(rig, MILLISECONDS(100));
    rig_act(rig, "faults", "{'damage': 0.0003}");
    rig_run(rig, SECONDS(60));
    assert_string_equal(rig_outcome(rig), "ok");
    assert_true(metric_get(&rig->metrics, METRIC_RETRIES) > 2);
    assert_panel(rig, "status", "{}", "/files/a.bin", "{'size': 20000, 'sum': 60000}");
}

static void a_failed_transfer_says_how_far_it_got(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'topway', 'allow': ['storage']", true);
    rig_upload(rig, "'name': 'a.bin'", 20000);
    rig_run(rig, MILLISECONDS(500));
    rig_act(rig, "power", "{'on': false}");
    rig_run(rig, SECONDS(60));
    assert_string_equal(rig_outcome(rig), "timeout");
    assert_non_null(strstr(json_get_text(json_array_get(rig->answers, 0), "message"),
                           "stopped after 5120 of 20000 bytes"));
    assert_int_equal(rig_count(rig, "18 18"), 1);
}

static void a_bitmap_is_unpacked_by_the_panel_to_what_was_given(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'topway'", true);
    rig_command(rig, "bitmap", "{'address': '040000', 'data': 'AAAAAAAA//9aWgAB'}");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_panel(rig, "peek", "{'type': 'u16', 'address': '040000', 'count': 6}", "/value",
                 "[0, 0, 0, 65535, 23130, 1]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(fields_are_drawn_covered_and_redrawn),
        RIG_TEST(the_frame_buffer_is_never_overrun),
        RIG_TEST(a_long_line_is_split_and_stays_joined),
        RIG_TEST(a_dgus_file_arrives_whole_though_a_piece_is_lost),
        RIG_TEST(ymodem_survives_a_damaged_line),
        RIG_TEST(a_failed_transfer_says_how_far_it_got),
        RIG_TEST(a_bitmap_is_unpacked_by_the_panel_to_what_was_given),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
