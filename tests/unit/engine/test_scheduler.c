/* How writes and commands reach the line. */
#include "rig.h"

#include <stdio.h>

#define TOPWAY "'protocol': 'topway'"
#define DGUS "'protocol': 'dgus'"
#define SETTLE SECONDS(2)

static void the_newest_value_wins_and_neighbours_share_a_frame(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    for (int value = 1; value <= 500; value++)
        rig_writef(rig, "n16/080000", "%d", value);
    rig_write(rig, "n16/080002", "2");
    rig_write(rig, "n16/080006", "4");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_count(rig, "AA 82 00 08 00 00 02 01 F4 00 02 CC"), 1);
    assert_int_equal(rig_count(rig, "AA 3D 00 08 00 06"), 1); /* the gap is never written */
    assert_int_equal(rig_count(rig, "AA 82") + rig_count(rig, "AA 3D"), 2);
    assert_int_equal(json_array_size(rig->answers), 502);
    assert_json(json_object_get(rig->states, "n16/0x080000"), "500");
    assert_json(rig->events, "[]");
}

static void an_equal_value_is_written_again(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    for (int i = 0; i < 2; i++) {
        rig_write(rig, "n16/080000", "7");
        rig_run(rig, SETTLE);
    }
    assert_int_equal(rig_count(rig, "AA 3D"), 2);
}

static void commands_keep_their_place_among_writes(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig_write(rig, "n16/080100", "1");
    rig_command(rig, "beep", "100");
    rig_write(rig, "n16/080000", "2");
    rig_command(rig, "page", "3");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_find(rig, "AA 3D 00 08 01 00"), 0);
    assert_int_equal(rig_find(rig, "AA 7A"), 1);
    assert_int_equal(rig_find(rig, "AA 3D 00 08 00 00"), 2);
    assert_int_equal(rig_find(rig, "AA 70"), 3);
    assert_json(json_object_get(rig->states, "page"), "3");
    assert_json(rig->events, "[]");
}

static void a_write_after_a_fill_survives_it(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig_write(rig, "n16/080002", "1");
    rig_command(rig, "fill", "{'type': 'n16', 'address': '080000', 'count': 4, 'value': 9}");
    rig_write(rig, "n16/080002", "2");
    rig_write(rig, "n16/080004", "3");
    rig_run(rig, SETTLE);
    assert_json(json_object_get(rig->states, "n16/0x080006"), "9");
    for (int restarts = 0; restarts < 2; restarts++) {
        assert_panel(rig, "peek", "{'type': 'n16', 'address': '080000', 'count': 5}", "/value",
                     "[9, 2, 3, 9, 0]");
        rig_act(rig, "power_cycle", "{}");
        rig_run(rig, SECONDS(4));
    }
}

static void a_lost_frame_is_resent_with_and_without_acks(void **state)
{
    (void)state;
    for (int acks = 0; acks < 2; acks++) {
        struct rig *rig = rig_new(TOPWAY, acks);
        rig->lose = "AA 3D";
        rig_write(rig, "n16/080000", "5");
        rig_command(rig, "beep", "100");
        rig_run(rig, SETTLE);
        assert_int_equal(rig_peek(rig, "n16", 0x080000), 5);
        assert_int_equal(rig_count(rig, "AA 3D"), 2);
        assert_true(rig_find(rig, "AA 7A") > 2);
        assert_string_equal(rig_outcome(rig), "ok");
        rig_free(rig);
    }
}

static void one_missing_ack_fails_its_whole_group(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY ", 'window': 4", true);
    rig->lose = "AA 3D 00 08 00 10";
    rig_write(rig, "set", "{'n16/080000': 1, 'n16/080010': 2, 'n16/080020': 3}");
    rig_run(rig, MILLISECONDS(100));
    assert_int_equal(rig_count(rig, "AA 3D"), 3);
    assert_null(json_object_get(rig->states, "n16/0x080000"));
    rig_run(rig, SETTLE);
    assert_int_equal(rig_count(rig, "AA 3D"), 6);
    assert_int_equal(rig_peek(rig, "n16", 0x080010), 2);
}

static void what_is_not_safe_to_repeat_is_reported_instead(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig->lose = "AA 7A";
    rig_command(rig, "beep", "100");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_count(rig, "AA 7A"), 1);
    assert_string_equal(rig_outcome(rig), "timeout");
    rig->lose = "AA 5F";
    rig_command(rig, "backlight", "50");
    rig_run(rig, SETTLE);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(rig_status(rig, "backlight"), 51);
}

static void merging_never_forms_a_tail(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig_write(rig, "u16/080000", "[1, 52275, 49980, 2]");
    rig_run(rig, SETTLE);
    assert_panel(rig, "peek", "{'type': 'u16', 'address': '080000', 'count': 4}", "/value",
                 "[1, 52275, 49980, 2]");
    assert_int_equal(rig_count(rig, "AA 82"), 2);
    rig_write(rig, "set", "{'n16/080020': 1, 'u32/020000': '0xCC33C33C'}");
    assert_string_equal(rig_outcome(rig), "unsendable");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "n16", 0x080020), 0);
}

static void refuse_acks(struct rig *rig, struct buffer *bytes)
{
    const char *last = json_string_value(json_array_get(rig->sent, json_array_size(rig->sent) - 1));
    if (bytes->size == 2 &&
        (text_starts_with(last, "AA 82") || text_starts_with(last, "AA 3D 00 08 00 02")))
        bytes->data[0] = '!';
}

static void a_refused_value_fails_alone(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig->filter = refuse_acks;
    rig_write(rig, "n16/080000", "[1, 2, 3]");
    rig_run(rig, SETTLE);
    assert_json(rig->faults, "[['n16/0x080002', 'refused']]");
    assert_string_equal(rig_outcome(rig), "refused");
    assert_json(json_object_get(rig->states, "n16/0x080004"), "3");
    assert_null(json_object_get(rig->states, "n16/0x080002"));
}

static void drop_acks_after_replies(struct rig *rig, struct buffer *bytes)
{
    static bool follows_reply;
    (void)rig;
    bool is_reply = bytes->size > 2;
    if (follows_reply && !is_reply)
        buffer_truncate(bytes, 0);
    follows_reply = is_reply;
}

static void move_acks_before_replies(struct rig *rig, struct buffer *bytes)
{
    drop_acks_after_replies(rig, bytes);
    if (bytes->size > 2) {
        buffer_add(bytes, ":>", 2);
        memmove(bytes->data + 2, bytes->data, bytes->size - 2);
        memcpy(bytes->data, ":>", 2);
    }
}

static void the_ack_of_a_reply_never_confirms_a_write(void **state)
{
    (void)state;
    void (*const habits[])(struct rig *, struct buffer *) = {NULL, drop_acks_after_replies,
                                                             move_acks_before_replies};
    for (size_t i = 0; i < COUNT_OF(habits); i++) {
        struct rig *rig = rig_new(TOPWAY, true);
        rig->filter = habits[i];
        for (int value = 1; value <= 3; value++) {
            rig->lose = "AA 3D";
            rig_command(rig, "clock_read", "");
            rig_writef(rig, "n16/080000", "%d", value);
            rig_run(rig, SETTLE);
            assert_int_equal(rig_peek(rig, "n16", 0x080000), value);
        }
        rig_free(rig);
    }
}

static void acks_are_detected_and_so_is_their_end(void **state)
{
    struct rig *rig = *state = rig_new(DGUS, true);
    for (int value = 1; value <= 4; value++) {
        json_array_clear(rig->sent);
        rig_act(rig, "faults", value < 3 ? "{'acks': true}" : "{'acks': false}");
        rig_writef(rig, "n16/1000", "%d", value);
        rig_run(rig, SETTLE);
        assert_int_equal(json_get_integer(rig->states, "n16/0x1000"), value);
        if (value % 2 == 0) { /* the second write in each mode */
            assert_int_equal(rig_count(rig, "5A A5 05 82"), 1);
            assert_int_equal(rig_count(rig, "5A A5 04 83 10"), value == 4);
        }
    }
}

static void a_slow_panel_is_waited_for(void **state)
{
    struct rig *rig = *state = rig_new(DGUS, true);
    rig_act(rig, "faults", "{'delay_ms': 900}");
    rig_run(rig, SECONDS(8));
    rig_write(rig, "n16/1000", "5");
    rig_command(rig, "beep", "100");
    rig_run(rig, SECONDS(12));
    assert_true(rig->online);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_json(rig->events, "[]");
}

static void no_address_starves_under_a_flood(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    for (int round = 1; round <= 100; round++) {
        for (int i = 0; i < 100; i++) {
            char path[24];
            snprintf(path, sizeof path, "n16/%X", 0x080000 + 8 * i);
            rig_writef(rig, path, "%d", round);
        }
        rig_run(rig, MILLISECONDS(20));
    }
    for (uint32_t i = 0; i < 100; i++)
        assert_in_range(rig_peek(rig, "n16", 0x080000 + 8 * i), 80, 100);
}

static void without_acks_a_value_that_never_rests_is_still_confirmed(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, false);
    for (int value = 1; value <= 1000; value++) {
        rig_writef(rig, "n16/080000", "%d", value);
        rig_run(rig, 500);
        assert_true(json_get_integer(rig->states, "n16/0x080000") <=
                    rig_peek(rig, "n16", 0x080000));
        assert_true((int64_t)json_array_size(rig->answers) <= rig_peek(rig, "n16", 0x080000));
    }
    assert_in_range(json_array_size(rig->answers), 950, 1000);
    assert_int_equal(metric_get(&rig->metrics, METRIC_RETRIES), 0);
}

static void a_number_is_never_split_between_frames(void **state)
{
    struct rig *rig = *state = rig_new(DGUS, true);
    rig_write(rig, "n16/1000", "1");
    for (int i = 0; i < 70; i++) {
        char path[24];
        snprintf(path, sizeof path, "n32/%X", 0x1001 + 2 * i);
        rig_write(rig, path, "-1");
    }
    rig_run(rig, SETTLE);
    for (size_t i = 1; i < json_array_size(rig->sent); i++) {
        const char *frame = json_string_value(json_array_get(rig->sent, i));
        if (text_starts_with(frame + 9, "82"))
            assert_int_equal(strtol(frame + 15, NULL, 16) % 2, 1);
    }
    assert_int_equal(rig_peek(rig, "n32", 0x1001 + 2 * 69), -1);
}

static void a_bit_a_byte_and_an_odd_text_keep_their_neighbours(void **state)
{
    struct rig *rig = *state =
        rig_new(DGUS ", 'variables': [{'name': 'lamp', 'address': '1000', 'bit': 1},"
                     "{'name': 'high', 'address': '1000', 'type': 'u8', 'byte': 'high'},"
                     "{'name': 'top', 'address': '1002', 'type': 'u32', 'bit': 31},"
                     "{'name': 'odd', 'address': '2000', 'length': 3}]",
                true);
    rig_act(rig, "enter", "{'type': 'u16', 'address': '1000', 'value': '0x0F0D', 'silent': true}");
    rig_act(rig, "enter", "{'type': 'u32', 'address': '1002', 'value': 5, 'silent': true}");
    rig_act(rig, "enter", "{'type': 'u16', 'address': '2001', 'value': '0x0077', 'silent': true}");
    rig_write(rig, "set", "{'lamp': 1, 'high': 18, 'top': 1, 'odd': 'abc'}");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_peek(rig, "u16", 0x1000), 0x120F);
    assert_int_equal(rig_peek(rig, "u32", 0x1002), 0x80000005);
    assert_int_equal(rig_peek(rig, "u32", 0x2000), 0x61626377);
    assert_json(json_object_get(rig->states, "var/odd"), "'abc'");
}

static void queues_have_limits(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    for (int i = 0; i <= COMMAND_QUEUE_LIMIT; i++)
        rig_command(rig, "beep", "100");
    assert_string_equal(rig_outcome(rig), "busy");
    rig_run(rig, SETTLE);
    assert_int_equal(rig_status(rig, "beeps"), COMMAND_QUEUE_LIMIT);
    for (int i = 0; i <= WAITING_WRITE_LIMIT; i++)
        rig_write(rig, "n16/080000", "1");
    assert_string_equal(rig_outcome(rig), "busy");
}

static void system_addresses_need_permission_on_every_path(void **state)
{
    struct rig *rig = *state = rig_new(DGUS, true);
    rig_write(rig, "n16/0004", "1");
    rig_write(rig, "set", "{'n16/1000': 1, 'n16/0FFF': 1}");
    rig_command(rig, "fill", "{'type': 'n16', 'address': '0004', 'count': 2, 'value': 1}");
    rig_command(rig, "dword_write", "{'address': '0002', 'values': [1]}");
    rig_command(rig, "reset", "");
    rig_command(rig, "raw", "82 00 04 55 AA 5A A5");
    rig_run(rig, SETTLE);
    for (size_t i = 0; i < 6; i++)
        assert_string_equal(json_get_text(json_array_get(rig->answers, i), "code"), "forbidden");
    assert_int_equal(rig_count(rig, "5A A5 04 83 00 14"), json_array_size(rig->sent));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_newest_value_wins_and_neighbours_share_a_frame),
        RIG_TEST(an_equal_value_is_written_again),
        RIG_TEST(commands_keep_their_place_among_writes),
        RIG_TEST(a_write_after_a_fill_survives_it),
        RIG_TEST(a_lost_frame_is_resent_with_and_without_acks),
        RIG_TEST(one_missing_ack_fails_its_whole_group),
        RIG_TEST(what_is_not_safe_to_repeat_is_reported_instead),
        RIG_TEST(merging_never_forms_a_tail),
        RIG_TEST(a_refused_value_fails_alone),
        RIG_TEST(the_ack_of_a_reply_never_confirms_a_write),
        RIG_TEST(acks_are_detected_and_so_is_their_end),
        RIG_TEST(a_slow_panel_is_waited_for),
        RIG_TEST(no_address_starves_under_a_flood),
        RIG_TEST(without_acks_a_value_that_never_rests_is_still_confirmed),
        RIG_TEST(a_number_is_never_split_between_frames),
        RIG_TEST(a_bit_a_byte_and_an_odd_text_keep_their_neighbours),
        RIG_TEST(queues_have_limits),
        RIG_TEST(system_addresses_need_permission_on_every_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
