/* The window that finds itself, and which write goes first. The clock is the rig's. */
#include "rig.h"

#define TOPWAY "'protocol': 'topway'"
#define DGUS "'protocol': 'dgus'"

enum { VALUES = 200, STRIDE = 8, TOPWAY_FIRST = 0x080000, DGUS_FIRST = 0x1000 };

static uint32_t address_of(const struct rig *rig, int index)
{
    bool is_dgus = strcmp(rig->spec->dialect.family->name, "dgus") == 0;
    return (is_dgus ? DGUS_FIRST : TOPWAY_FIRST) + STRIDE * (uint32_t)index;
}

static void write_one(struct rig *rig, int index, int value)
{
    char *path = xformat("n16/%X", address_of(rig, index));
    rig_writef(rig, path, "%d", value);
    free(path);
}

static int64_t held(struct rig *rig, int index)
{
    return rig_peek(rig, "n16", address_of(rig, index));
}

/* Returns how long the panel takes to get them all, in milliseconds. */
static int write_all(struct rig *rig, int value)
{
    int ms = 0;
    for (int i = 0; i < VALUES; i++)
        write_one(rig, i, value);
    for (int i = 0; i < VALUES; i++) {
        for (; held(rig, i) != value; ms++) {
            assert_true(ms < 20000);
            rig_run(rig, MILLISECONDS(1));
        }
    }
    rig_run(rig, MILLISECONDS(100));
    return ms;
}

static void the_window_fills_a_line_with_a_slow_adapter(void **state)
{
    (void)state;
    static const char *const adapters[] = {"{}", "{'delay_ms': 16}", "{'adapter_ms': 16}"};
    for (size_t i = 0; i < COUNT_OF(adapters); i++) {
        struct rig *rig = rig_new(TOPWAY, true);
        rig_act(rig, "faults", adapters[i]);
        write_all(rig, 1);
        assert_in_range(write_all(rig, 2), 200, 270); /* the wire takes 208 */
        assert_int_equal(metric_get(&rig->metrics, METRIC_RETRIES), 0);
        rig_free(rig);
    }
}

static void count_bytes(void *context, const uint8_t *bytes, size_t size)
{
    (void)bytes;
    *(size_t *)context += size;
}

static void no_more_than_one_long_frame_is_in_flight(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        size_t longest;
    } families[] = {{TOPWAY, 521}, {DGUS, 246}};
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        struct rig *rig = rig_new(families[i].keys, true);
        size_t sent = 0;
        rig_act(rig, "faults", "{'delay_ms': 60}");
        write_all(rig, 1);
        write_all(rig, 2);
        rig->observer = (struct rig_observer){.context = &sent, .on_send = count_bytes};
        rig_run(rig, MILLISECONDS(130));
        sent = 0;
        rig->deaf = true;
        for (int n = 0; n < VALUES; n++)
            write_one(rig, n, 3);
        rig_run(rig, MILLISECONDS(100));
        assert_in_range(sent, 1, families[i].longest);
        rig_free(rig);
    }
}

static void a_slow_processor_is_not_flooded(void **state)
{
    (void)state;
    static const char *const families[] = {TOPWAY, DGUS};
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        struct rig *rig = rig_new(families[i], true);
        rig_act(rig, "faults", "{'frame_ms': 8, 'buffer': 40}");
        for (int value = 1; value <= 3; value++)
            assert_in_range(write_all(rig, value), 1500, 2000);
        assert_int_equal(rig_status(rig, "overruns"), 0);
        rig_free(rig);
    }
}

static void a_small_buffer_narrows_the_window_until_losses_stop(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    rig_act(rig, "faults", "{'delay_ms': 30, 'frame_ms': 2, 'buffer': 30}");
    for (int value = 1; value <= 40; value++)
        write_all(rig, value);
    assert_in_range(metric_get(&rig->metrics, METRIC_TIMEOUTS), 1, 10);
    assert_json(rig->faults, "[]");

    rig_act(rig, "faults", "{'frame_ms': 0, 'buffer': 0}");
    int ms = 0;
    for (int value = 41; value <= 60; value++) {
        rig_run(rig, SECONDS(60));
        ms = write_all(rig, value);
    }
    assert_in_range(ms, 200, 330);
}

static void changes_go_first_and_repeats_are_still_sent(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    write_all(rig, 1);
    json_array_clear(rig->sent);
    for (int i = 0; i < VALUES; i++)
        write_one(rig, i, i == 150 ? 2 : 1);
    rig_run(rig, MILLISECONDS(10));
    assert_int_equal(held(rig, 150), 2);
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_count(rig, "AA 3D"), VALUES);
}

static void a_repeat_gets_through_a_flood_of_changes(void **state)
{
    struct rig *rig = *state = rig_new(TOPWAY, true);
    write_all(rig, 1);
    json_array_clear(rig->sent);
    for (int i = 0; i < VALUES; i++)
        write_one(rig, i, i == VALUES - 1 ? 1 : 2);
    rig_run(rig, MILLISECONDS(20));
    assert_in_range(rig_find(rig, "AA 3D 00 08 06 38"), 1, 8);
}

/* The demo's project shows 0x5000 and 0x5001 on page 0, and 0x5004 on page 1. */
static void the_page_shown_goes_first(void **state)
{
    struct rig *rig = *state =
        rig_new("'project': '" TEST_DATA "/../../config/demo-project', 'canary': '7F00'", true);
    for (int page = 0; page < 2; page++) {
        rig_actf(rig, "page", "{'page': %d}", page);
        rig_run(rig, SECONDS(1));
        for (int i = 0; i < VALUES; i++)
            write_one(rig, i, page + 1);
        rig_writef(rig, "n16/5000", "%d", 10 + page);
        rig_writef(rig, "n16/5004", "%d", 100 + page);
        rig_run(rig, MILLISECONDS(10));
        assert_int_equal(rig_peek(rig, "n16", 0x5000), 10);
        assert_int_equal(rig_peek(rig, "n16", 0x5004), page ? 101 : 0);
        rig_run(rig, SECONDS(1));
    }
    rig_act(rig, "power_cycle", "{}");
    rig_run(rig, SECONDS(1));
    json_array_clear(rig->sent);
    rig_run(rig, SECONDS(3));
    int shown = rig_find(rig, "5A A5 05 82 50 00");
    assert_in_range(shown, 0, 20);
    assert_true(rig_find(rig, "5A A5 05 82 50 04") > shown);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_window_fills_a_line_with_a_slow_adapter),
        cmocka_unit_test(no_more_than_one_long_frame_is_in_flight),
        cmocka_unit_test(a_slow_processor_is_not_flooded),
        RIG_TEST(a_small_buffer_narrows_the_window_until_losses_stop),
        RIG_TEST(changes_go_first_and_repeats_are_still_sent),
        RIG_TEST(a_repeat_gets_through_a_flood_of_changes),
        RIG_TEST(the_page_shown_goes_first),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
