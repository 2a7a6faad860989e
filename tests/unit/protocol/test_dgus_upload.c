/* A dgus file reaches the flash as it was given, and the panel never draws from half of it. */
#include "rig.h"

#define PANEL "'protocol': 'dgus', 'allow': ['storage']"
#define WHOLE_BLOCK "{'size': 32768, 'sum': 98304}"
#define COMMIT "5A A5 0F 82 00 AA"
#define HALT "5A A5 07 82 00 FC 55 AA 5A A5"
#define GO_ON "5A A5 07 82 00 FC 00 00 00 00"
#define RESET "5A A5 07 82 00 04"
#define LONG_ENOUGH SECONDS(40)

enum { BLOCK = 32768 };

static void run_until_sent(struct rig *rig, const char *start)
{
    for (int turn = 0; rig_find(rig, start) < 0; turn++) {
        assert_true(turn < 10000);
        rig_run(rig, MILLISECONDS(10));
    }
}

static void assert_failure_says(const struct rig *rig, const char *words)
{
    assert_string_not_equal(rig_outcome(rig), "ok");
    assert_non_null(strstr(json_get_text(json_array_get(rig->answers, 0), "message"), words));
    assert_int_equal(rig_count(rig, RESET), 0);
}

static void the_panel_never_draws_meanwhile(void **state)
{
    (void)state;
    static const unsigned bauds[] = {19200, 115200, 921600};
    for (size_t i = 0; i < 2 * COUNT_OF(bauds); i++) {
        char *keys = xformat(PANEL ", 'baud': %u", bauds[i / 2]);
        struct rig *rig = rig_new(keys, i % 2);
        rig_act(rig, "faults", "{'adapter_ms': 16}");
        rig->lose = HALT;
        rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
        rig_run(rig, SECONDS(120));
        assert_string_equal(rig_outcome(rig), "ok");
        assert_panel(rig, "status", "{}", "/files/block 257", WHOLE_BLOCK);
        assert_int_equal(rig_status(rig, "harms"), 0);
        assert_int_equal(rig_status(rig, "boots"), 2);
        rig_free(rig);
        free(keys);
    }
}

static void an_input_among_the_staged_data_is_not_flashed(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"5A A5 F3 82 81 68", "true"},
                                           {"5A A5 F3 82 81 68", "false"},
                                           {"5A A5 04 83 81 68", "false"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = rig_new(PANEL, true);
        rig_upload(rig, "'id': 32", BLOCK);
        run_until_sent(rig, cases[i][0]);
        rig_actf(rig, "enter", "{'type': 'n16', 'address': '8010', 'value': 99, 'silent': %s}",
                 cases[i][1]);
        rig_run(rig, LONG_ENOUGH);
        assert_string_equal(rig_outcome(rig), "ok");
        assert_int_equal(rig_count(rig, COMMIT), 1);
        assert_panel(rig, "status", "{}", "/files/block 256", WHOLE_BLOCK);
        rig_free(rig);
    }
}

static void a_file_that_is_wrong_in_the_flash_is_not_booted(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, true);
    rig_upload(rig, "'id': 32", BLOCK);
    run_until_sent(rig, "5A A5 04 83 81 68");
    rig_act(rig, "enter", "{'type': 'n16', 'address': '8010', 'value': 99, 'silent': true}");
    rig_run(rig, LONG_ENOUGH);
    assert_failure_says(rig, "checksum");
    assert_failure_says(rig, "stays halted");

    /* Nor may a second try that fails early let it draw. */
    json_array_clear(rig->answers);
    rig_upload(rig, "'id': 32", BLOCK);
    rig_run(rig, SECONDS(3));
    rig->deaf = true;
    rig_run(rig, LONG_ENOUGH);
    assert_failure_says(rig, "stays halted");
    assert_int_equal(rig_count(rig, GO_ON), 0);
    assert_int_equal(rig_status(rig, "harms"), 0);
}

static void nothing_lets_the_panel_draw_from_half_a_file(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'allow': ['storage', 'system'], 'canary': '7F00'", true);
    rig_command(rig, "touch_enable", "true");
    rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
    run_until_sent(rig, COMMIT);
    rig_run(rig, SECONDS(1));
    rig_restart_gateway(rig, false);
    json_array_clear(rig->sent);
    rig_run(rig, SECONDS(2));
    assert_json(json_pointer(rig->states, "/info/half_written"), "32");
    rig_command(rig, "touch_enable", "true");
    rig_command(rig, "reset", "");
    rig_upload(rig, "'id': 40", BLOCK);
    rig_run(rig, SECONDS(1));
    assert_string_equal(rig_outcome(rig), "refused");
    assert_int_equal(rig_count(rig, GO_ON) + rig_count(rig, RESET) + rig_count(rig, HALT), 0);

    rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
    rig_run(rig, LONG_ENOUGH);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_null(json_object_get(rig->records, "half_written"));
}

static void no_setting_is_restored_over_the_halt(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, true);
    rig_command(rig, "touch_enable", "true");
    rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
    run_until_sent(rig, COMMIT);
    rig_act(rig, "cable", "{'plugged': false}");
    rig_run(rig, SECONDS(10));
    rig_act(rig, "cable", "{'plugged': true}");
    rig_run(rig, LONG_ENOUGH);
    assert_int_equal(rig_status(rig, "harms"), 0);
}

static void a_short_power_cut_ends_the_upload(void **state)
{
    (void)state;
    static const char *const moments[] = {"5A A5 F3 82 85 28", "5A A5 04 83 85 28"};
    for (size_t i = 0; i < COUNT_OF(moments); i++) {
        struct rig *rig = rig_new(PANEL, true);
        rig_upload(rig, "'id': 32", BLOCK);
        run_until_sent(rig, moments[i]);
        rig_act(rig, "power_cycle", "{'ms': 50}");
        rig_run(rig, LONG_ENOUGH);
        assert_failure_says(rig, "the file is unchanged");
        assert_int_equal(rig_count(rig, COMMIT), 0);
        rig_free(rig);
    }
}

static void an_input_at_the_commit_has_the_block_written_again(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, true);
    rig_upload(rig, "'id': 32, 'checksum': false", BLOCK);
    while (rig_find(rig, COMMIT) < 0 && rig->now < SECONDS(2000))
        rig_run(rig, 100);
    rig_act(rig, "enter", "{'type': 'n16', 'address': '8010', 'value': 99}");
    rig_run(rig, LONG_ENOUGH);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_panel(rig, "status", "{}", "/files/block 256", WHOLE_BLOCK);
}

static void a_failure_before_the_first_block_lets_the_screen_go_on(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, true);
    rig_act(rig, "program", "{'type': 'n16', 'address': '8010', 'does': 'count', 'ms': 1}");
    rig_upload(rig, "'id': 32", BLOCK);
    rig_run(rig, LONG_ENOUGH);
    assert_failure_says(rig, "the file is unchanged");
    assert_int_equal(rig_count(rig, COMMIT), 0);
    assert_int_equal(rig_count(rig, GO_ON), 1);
}

static void a_file_of_several_ids_is_checked_in_parts(void **state)
{
    struct rig *rig = *state = rig_new(PANEL ", 'baud': 921600", true);
    rig_upload(rig, "'id': 62", 8 * (size_t)BLOCK + 1);
    rig_run(rig, LONG_ENOUGH);
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(rig_count(rig, "5A A5 07 82 00 E0 5A 00 3E 40"), 1);
    assert_int_equal(rig_count(rig, "5A A5 07 82 00 E0 5A 00 3F 01"), 1);
    rig_upload(rig, "'id': 63", 8 * (size_t)BLOCK + 1);
    rig_run(rig, SECONDS(1));
    assert_string_equal(rig_outcome(rig), "out_of_range");
}

static void assert_nothing_was_touched(struct rig *rig)
{
    assert_int_equal(rig_count(rig, HALT) + rig_count(rig, GO_ON) + rig_count(rig, COMMIT), 0);
    assert_int_equal(rig_count(rig, "5A A5 F3 82"), 0);
    assert_null(json_object_get(rig->records, "half_written"));
}

static void an_upload_needs_to_know_the_flash_before_it_starts(void **state)
{
    (void)state;
    static const struct {
        const char *firmware, *keys, *params;
        const char *advice; /* NULL if it succeeds */
    } cases[] = {
        {"{'flash_mb': 8}", "", "'id': 32", "flash of 8 MB"},
        {"{'flash_mb': 8}", "", "'id': 32, 'checksum': false", "flash of 8 MB"},
        {"{'flash_mb': 8, 'flash_wraps': false}", "", "'id': 32", "set \"flash_mb\""},
        {"{'flash_mb': 8, 'flash_blank': true}", "", "'id': 40", "set \"flash_mb\""},
        {"{'flash_blank': true}", "", "'id': 32", "set \"flash_mb\""},
        {"{'flash_blank': true}", ", 'flash_mb': 16", "'id': 32", NULL},
        {"{'flash_mb': 8, 'flash_blank': true}", "", "'id': 31", NULL},
        {"{}", "", "'id': 63", NULL},
        {"{}", ", 'flash_mb': 8", "'id': 32", "flash of 8 MB"},
        {"{'checksum': false}", "", "'id': 31", "\"checksum\": false"},
        {"{'checksum': false}", ", 'flash_mb': 16", "'id': 32", "\"checksum\": false"},
        {"{'checksum': false}", "", "'id': 32, 'checksum': false", "set \"flash_mb\""},
        {"{'checksum': false}", "", "'id': 31, 'checksum': false", NULL},
        {"{'checksum': false}", ", 'flash_mb': 16", "'id': 32, 'checksum': false", NULL},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        char *keys = xformat(PANEL "%s", cases[i / 2].keys);
        struct rig *rig = rig_new(keys, i % 2);
        rig_act(rig, "firmware", cases[i / 2].firmware);
        rig_upload(rig, cases[i / 2].params, BLOCK);
        rig_run(rig, LONG_ENOUGH);
        if (cases[i / 2].advice) {
            assert_failure_says(rig, cases[i / 2].advice);
            assert_nothing_was_touched(rig);
        } else {
            assert_string_equal(rig_outcome(rig), "ok");
        }
        assert_int_equal(rig_status(rig, "harms"), 0);
        rig_free(rig);
        free(keys);
    }
}

/* As a panel would that ignores writes to a register which it does not know. */
static void zero_the_checksum_register(struct rig *rig, struct buffer *bytes)
{
    (void)bytes;
    memset((uint8_t *)sim_memory(rig->sim, 0x00E0), 0, 4);
}

static void a_checksum_that_is_always_the_same_is_none(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, true);
    rig->filter = zero_the_checksum_register;
    rig_act(rig, "firmware", "{'checksum': false}");
    rig_upload(rig, "'id': 16", BLOCK);
    rig_run(rig, LONG_ENOUGH);
    assert_failure_says(rig, "\"checksum\": false");
    assert_nothing_was_touched(rig);
}

static void a_lost_question_does_not_make_the_flash_look_larger(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, false);
    rig_act(rig, "firmware", "{'flash_mb': 8}");
    rig->lose = "5A A5 07 82 00 E0 5A 00 20";
    rig_upload(rig, "'id': 32", BLOCK);
    rig_run(rig, LONG_ENOUGH);
    assert_failure_says(rig, "flash_mb");
    assert_nothing_was_touched(rig);
}

static void a_kill_at_the_first_commit_is_remembered(void **state)
{
    struct rig *rig = *state = rig_new("'protocol': 'dgus', 'allow': ['storage', 'system']", true);
    rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
    rig->disk = DURABILITY_PENDING;
    while (!json_object_get(rig->records, "half_written") && rig->now < SECONDS(2000))
        rig_run(rig, MILLISECONDS(10));
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_count(rig, COMMIT), 0);
    rig->disk = DURABILITY_REACHED;
    run_until_sent(rig, COMMIT);
    rig_restart_gateway(rig, false);
    rig_command(rig, "reset", "");
    rig_run(rig, SECONDS(2));
    assert_string_equal(rig_outcome(rig), "refused");

    rig->disk = DURABILITY_FAILED;
    rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
    rig_run(rig, LONG_ENOUGH);
    assert_string_equal(rig_outcome(rig), "ok");
}

static void nothing_is_committed_without_its_record(void **state)
{
    (void)state;
    static const enum durability disks[] = {DURABILITY_FAILED, DURABILITY_PENDING};
    for (size_t i = 0; i < COUNT_OF(disks); i++) {
        struct rig *rig = rig_new(PANEL, true);
        rig->disk = disks[i];
        rig_upload(rig, "'id': 32", BLOCK);
        rig_run(rig, LONG_ENOUGH);
        assert_failure_says(rig, "the store cannot record");
        assert_failure_says(rig, "the file is unchanged");
        assert_int_equal(rig_count(rig, COMMIT), 0);
        assert_int_equal(rig_count(rig, GO_ON), 1);
        assert_null(json_object_get(rig->records, "half_written"));
        rig_free(rig);
    }
}

#define STAGED_VARIABLES                                                                           \
    ", 'variables': [{'name': 'polled', 'address': '8010', 'poll_ms': 300, 'target': {'topic': "   \
    "'t'}},"                                                                                       \
    " {'name': 'input', 'address': '8020'}, {'name': 'plain', 'address': '9000'}]"

static void assert_staged_values_are_back(struct rig *rig)
{
    assert_int_equal(rig_peek(rig, "n16", 0x8010), 77);
    assert_int_equal(rig_peek(rig, "n16", 0x8020), 55);
    assert_int_equal(rig_peek(rig, "n16", 0x9000), 88);
    assert_json(json_object_get(rig->states, "var/polled"), "77");
    assert_json(json_object_get(rig->states, "var/input"), "55");
    assert_json(rig->events, "[]");
    assert_json(rig->target_messages, "[]");
    assert_null(json_object_get(rig->records, "staging"));
}

static void staged_data_never_replaces_a_kept_value(void **state)
{
    (void)state;
    static const char *const canaries[] = {"", ", 'canary': '7F00'", ", 'canary': 'A000'"};
    static const char *const moments[] = {"5A A5 F3 82 81 68", "5A A5 04 83 81 68", COMMIT};
    for (size_t i = 0; i < 2 * COUNT_OF(canaries) * COUNT_OF(moments); i++) {
        char *keys = xformat(PANEL STAGED_VARIABLES "%s", canaries[i / 2 % COUNT_OF(canaries)]);
        struct rig *rig = rig_new(keys, true);
        rig_write(rig, "polled", "77");
        rig_write(rig, "plain", "88");
        rig_act(rig, "enter", "{'type': 'n16', 'address': '8020', 'value': 55}");
        rig_run(rig, SECONDS(5));
        json_array_clear(rig->events);
        rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
        run_until_sent(rig, moments[i / 2 / COUNT_OF(canaries)]);
        rig_restart_gateway(rig, i % 2);
        rig_run(rig, SECONDS(8));
        assert_staged_values_are_back(rig);
        rig_upload(rig, "'id': 32", BLOCK);
        rig_run(rig, LONG_ENOUGH);
        assert_string_equal(rig_outcome(rig), "ok");
        assert_staged_values_are_back(rig);
        rig_free(rig);
        free(keys);
    }
}

static void staged_data_over_a_fresh_input_is_not_kept(void **state)
{
    (void)state;
    for (int cleanly = 0; cleanly < 2; cleanly++) {
        struct rig *rig = rig_new(PANEL STAGED_VARIABLES, true);
        rig_upload(rig, "'id': 32", BLOCK);
        run_until_sent(rig, HALT);
        rig_act(rig, "enter", "{'type': 'n16', 'address': '8020', 'value': 55}");
        run_until_sent(rig, "5A A5 04 83 81 68");
        rig_restart_gateway(rig, cleanly);
        rig_run(rig, SECONDS(8));
        rig_upload(rig, "'id': 32", BLOCK);
        rig_run(rig, LONG_ENOUGH);
        assert_int_equal(rig_peek(rig, "n16", 0x8020), 0);
        rig_free(rig);
    }
}

static void nothing_is_staged_before_its_record(void **state)
{
    struct rig *rig = *state = rig_new(PANEL, true);
    rig->disk = DURABILITY_PENDING;
    rig_upload(rig, "'id': 16", BLOCK);
    rig_run(rig, SECONDS(4));
    assert_non_null(json_object_get(rig->records, "staging"));
    assert_nothing_was_touched(rig);
}

static struct rig *start_with_values(const char *canary, const char *first, const char *second)
{
    char *keys = xformat("'protocol': 'dgus', 'allow': ['storage', 'system', 'raw']%s", canary);
    struct rig *rig = rig_new(keys, true);
    free(keys);
    rig_write(rig, first, "77");
    rig_write(rig, second, "77");
    rig_run(rig, SECONDS(5));
    rig_upload(rig, "'id': 32", 2 * (size_t)BLOCK);
    run_until_sent(rig, COMMIT);
    return rig;
}

static void assert_reset_is_refused(struct rig *rig)
{
    rig_run(rig, SECONDS(8));
    rig_command(rig, "reset", "");
    rig_run(rig, SECONDS(2));
    assert_string_equal(rig_outcome(rig), "refused");
    assert_int_equal(rig_status(rig, "boots"), 1);
}

static void staged_data_does_not_pass_for_a_restart(void **state)
{
    (void)state;
    static const char *const canaries[] = {"", ", 'canary': 'A000'"};
    for (size_t i = 0; i < 2 * COUNT_OF(canaries); i++) {
        struct rig *rig = start_with_values(canaries[i / 2], "n16/8010", "n16/9000");
        if (i % 2) /* as if the disk had failed during a repair */
            json_object_del(rig->records, "staging");
        rig_restart_gateway(rig, false);
        assert_reset_is_refused(rig);
        rig_free(rig);
    }
}

static void inputs_do_not_pass_for_a_restart(void **state)
{
    struct rig *rig = *state = start_with_values("", "n16/5000", "n16/5000");
    rig_act(rig, "enter", "{'type': 'n16', 'address': '5000', 'value': 0, 'silent': true}");
    rig_restart_gateway(rig, false);
    assert_reset_is_refused(rig);
}

static void only_a_wiped_canary_shows_the_restart(void **state)
{
    struct rig *rig = *state = start_with_values(", 'canary': '7F00'", "n16/5000", "n16/5010");
    /* The mark that a gateway leaves if it is killed during a restore. */
    rig_act(rig, "enter", "{'type': 'n16', 'address': '7F00', 'value': 18514, 'silent': true}");
    rig_restart_gateway(rig, false);
    assert_reset_is_refused(rig);
    rig_act(rig, "power_cycle", "{'ms': 2000}");
    rig_run(rig, SECONDS(8));
    assert_null(json_object_get(rig->records, "half_written"));
}

static void no_write_by_address_ends_the_halt(void **state)
{
    static const char *const writes[][2] = {
        {"u32/0004", "1437227685"}, {"u16/0005", "23205"}, {"u32/00FC", "0"}};
    static const char *const commands[][2] = {
        {"fill", "{'type': 'u32', 'address': '0004', 'count': 1, 'value': 1437227685}"},
        {"raw", "'82 0004 55AA5AA5'"},
        {"raw", "'82 0003 0000 55AA5AA5'"},
        {"raw", "'5AA5 04 83 0014 01 5AA5 07 82 0004 55AA5AA5'"}};
    struct rig *rig = *state = start_with_values("", "n16/5000", "n16/5010");
    rig_restart_gateway(rig, true);
    rig_run(rig, SECONDS(8));
    for (size_t i = 0; i < COUNT_OF(writes) + COUNT_OF(commands); i++) {
        json_array_clear(rig->answers);
        if (i < COUNT_OF(writes))
            rig_write(rig, writes[i][0], writes[i][1]);
        else
            rig_command(rig, commands[i - COUNT_OF(writes)][0], commands[i - COUNT_OF(writes)][1]);
        rig_run(rig, SECONDS(2));
        assert_failure_says(rig, "half written");
    }
    rig_command(rig, "raw", "'5AA5 04 83 0004 02'");
    rig_run(rig, SECONDS(2));
    assert_string_equal(rig_outcome(rig), "ok");
    assert_int_equal(rig_status(rig, "boots"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_panel_never_draws_meanwhile),
        cmocka_unit_test(an_input_among_the_staged_data_is_not_flashed),
        RIG_TEST(a_file_that_is_wrong_in_the_flash_is_not_booted),
        RIG_TEST(nothing_lets_the_panel_draw_from_half_a_file),
        RIG_TEST(no_setting_is_restored_over_the_halt),
        cmocka_unit_test(a_short_power_cut_ends_the_upload),
        RIG_TEST(an_input_at_the_commit_has_the_block_written_again),
        RIG_TEST(a_failure_before_the_first_block_lets_the_screen_go_on),
        RIG_TEST(a_file_of_several_ids_is_checked_in_parts),
        cmocka_unit_test(an_upload_needs_to_know_the_flash_before_it_starts),
        RIG_TEST(a_checksum_that_is_always_the_same_is_none),
        RIG_TEST(a_lost_question_does_not_make_the_flash_look_larger),
        RIG_TEST(a_kill_at_the_first_commit_is_remembered),
        cmocka_unit_test(nothing_is_committed_without_its_record),
        cmocka_unit_test(staged_data_never_replaces_a_kept_value),
        cmocka_unit_test(staged_data_over_a_fresh_input_is_not_kept),
        RIG_TEST(nothing_is_staged_before_its_record),
        cmocka_unit_test(staged_data_does_not_pass_for_a_restart),
        RIG_TEST(inputs_do_not_pass_for_a_restart),
        RIG_TEST(only_a_wiped_canary_shows_the_restart),
        RIG_TEST(no_write_by_address_ends_the_halt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
