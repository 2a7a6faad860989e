/* Firmware that parses in batches, is slow, or needs a gap. The clock is the rig's. */
#include "rig.h"

#define DGUS "'protocol': 'dgus'"
#define RS485_FIRMWARE "{'idle_ms': 5, 'write_ms': 0.2, 'words_only': true}"
#define OPEN_FIRMWARE "{'idle_ms': 5, 'write_ms': 20}"

enum { VALUES = 200, STRIDE = 8 };

static uint32_t first_address;
static unsigned stray_writes, outages;

static void verify_write(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    (void)context;
    (void)bytes;
    uint32_t offset = address - first_address;
    stray_writes += size != 2 || offset % STRIDE || offset / STRIDE >= VALUES;
}

static void count_outage(void *context, bool online)
{
    (void)context;
    outages += !online;
}

static struct rig *start(const char *keys, bool acks, const char *firmware, const char *faults)
{
    const struct rig_observer observer = {.on_write = verify_write, .on_status = count_outage};
    first_address = strstr(keys, "dgus") ? 0x5000 : 0x080000;
    stray_writes = outages = 0;
    struct rig *rig = rig_start(keys, acks, &observer);
    rig->metrics.trace_watched = secure_getenv("TEST_TRACE") != NULL;
    rig_act(rig, "firmware", firmware);
    rig_act(rig, "faults", faults);
    rig_run(rig, SECONDS(2));
    assert_true(rig->online);
    return rig;
}

static void write_values(struct rig *rig, int value)
{
    for (uint32_t i = 0; i < VALUES; i++) {
        char *path = xformat("n16/%X", first_address + STRIDE * i);
        rig_writef(rig, path, "%d", value);
        free(path);
    }
}

/* Returns how long the panel takes to hold them all, in milliseconds. */
static int await_values(struct rig *rig, int value)
{
    int ms = 0;
    for (uint32_t i = 0; i < VALUES; i++) {
        for (; rig_peek(rig, "n16", first_address + STRIDE * i) != value; ms++) {
            assert_true(ms < 60000);
            rig_run(rig, MILLISECONDS(1));
        }
    }
    return ms;
}

static int burst(struct rig *rig, int value)
{
    write_values(rig, value);
    int ms = await_values(rig, value);
    rig_run(rig, SECONDS(1));
    return ms;
}

static void finish(struct rig *rig)
{
    assert_int_equal(stray_writes, 0);
    assert_int_equal(rig_status(rig, "intrusions"), 0);
    assert_int_equal(outages, 0);
    assert_json(rig->faults, "[]");
    rig_free(rig);
}

/* The firmware needs 0.69 ms to receive a value, 0.72 ms to execute and ack it, and 5 ms for each
 * batch of 30. That makes 317 ms. */
static void batches_are_nearly_as_fast_as_the_firmware_allows(void **state)
{
    (void)state;
    struct rig *rig = start(DGUS, true, RS485_FIRMWARE, "{}");
    for (int value = 1; value <= 15; value++)
        assert_in_range(burst(rig, value), 290, 360);
    finish(rig);
}

static void no_setting_spoils_firmware_that_waits_for_silence(void **state)
{
    (void)state;
    static const char *const keys[] = {
        DGUS,
        DGUS ", 'window': 1",
        DGUS ", 'window': 4",
        DGUS ", 'window': 16",
        DGUS ", 'acks': true",
        DGUS ", 'duplex': 'half'",
        DGUS ", 'poll_touch': true",
        DGUS ", 'baud': 9600",
        DGUS ", 'baud': 921600",
        DGUS ", 'framing': 'crc'",
        DGUS ", 'frame_gap_ms': 0",
        DGUS ", 'frame_gap_ms': 2",
        DGUS ", 'frame_gap_ms': 10",
        DGUS ", 'frame_gap_ms': 20",
        DGUS ", 'frame_gap_ms': 10, 'baud': 9600",
        DGUS ", 'frame_gap_ms': 30",
        "'protocol': 'topway'",
    };
    static const char *const adapters[] = {"{}", "{'adapter_ms': 16}", "{'delay_ms': 100}"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        for (size_t n = 0; n < 2 * COUNT_OF(adapters); n++) {
            bool acks = n % 2 || strstr(keys[i], "'acks'");
            struct rig *rig =
                start(keys[i], acks, acks ? RS485_FIRMWARE : OPEN_FIRMWARE, adapters[n / 2]);
            burst(rig, 1);
            burst(rig, 2);
            finish(rig);
        }
    }
}

static void a_slow_firmware_without_acks_stays_online_and_loses_no_touch(void **state)
{
    (void)state;
    static const char *const adapters[] = {"{}", "{'adapter_ms': 16}"};
    static const int limits[] = {5000, 5600}; /* the firmware needs 4,000 ms */
    for (size_t i = 0; i < COUNT_OF(adapters); i++) {
        struct rig *rig = start(DGUS, false, OPEN_FIRMWARE, adapters[i]);
        write_values(rig, 1);
        for (int touch = 1; touch <= 16; touch++) {
            rig_actf(rig, "enter", "{'type': 'n16', 'address': '7000', 'value': %d}", touch);
            rig_run(rig, MILLISECONDS(200));
        }
        assert_in_range(16 * 200 + await_values(rig, 1), 4000, limits[i]);
        assert_int_equal(json_array_size(rig->events), 16);
        finish(rig);
    }
}

static void commands_and_reloads_wait_for_the_batch_too(void **state)
{
    (void)state;
    struct rig *rig = start(DGUS, false, OPEN_FIRMWARE, "{}");
    for (int step = 0; step < 40; step++) {
        write_values(rig, step);
        rig_run(rig, MILLISECONDS(300 + 13 * step));
        if (step % 2)
            rig_reload(rig, DGUS);
        else
            rig_command(rig, "beep", "{}");
    }
    await_values(rig, 39);
    assert_int_equal(rig_status(rig, "intrusions"), 0);
    rig_free(rig);
}

static void a_panel_that_was_exchanged_is_tried_again(void **state)
{
    (void)state;
    struct rig *rig = start(DGUS, true, "{}", "{}");
    assert_in_range(burst(rig, 1), 130, 180);
    rig_act(rig, "power_cycle", "{'ms': 3000}");
    rig_act(rig, "firmware", RS485_FIRMWARE);
    rig_run(rig, SECONDS(5));
    await_values(rig, 1);
    burst(rig, 2);
    outages = 0;
    finish(rig);
}

static void a_slow_panel_without_acks_is_not_flooded(void **state)
{
    (void)state;
    struct rig *rig = start(DGUS, false, "{'write_ms': 20}", "{'buffer': 64}");
    assert_in_range(burst(rig, 1), 4000, 5000);
    assert_int_equal(rig_status(rig, "overruns"), 0);
    finish(rig);
}

static void a_fast_panel_without_acks_keeps_the_line_full(void **state)
{
    (void)state;
    static const char *const adapters[] = {"{}", "{'adapter_ms': 16}"};
    for (size_t i = 0; i < COUNT_OF(adapters); i++) {
        struct rig *rig = start("'protocol': 'topway'", false, "{}", adapters[i]);
        burst(rig, 1);
        assert_in_range(burst(rig, 2), 200, 240); /* the wire takes 208 */
        finish(rig);
    }
}

static void a_gap_is_found(void **state)
{
    (void)state;
    static const char *const families[] = {DGUS, "'protocol': 'topway'"};
    for (size_t i = 0; i < 2 * COUNT_OF(families); i++) {
        struct rig *rig = start(families[i / 2], i % 2, "{'gap_ms': 20}", "{}");
        assert_in_range(burst(rig, 1), 4000, 12000);
        finish(rig);
    }
}

static void a_configured_gap_is_kept_from_the_first_frame(void **state)
{
    (void)state;
    for (int acks = 0; acks < 2; acks++) {
        struct rig *rig = start(DGUS ", 'frame_gap_ms': 20", acks, "{'gap_ms': 20}", "{}");
        assert_in_range(burst(rig, 1), 4000, 6000);
        assert_int_equal(rig_status(rig, "overruns"), 0);
        finish(rig);
    }
}

static void a_window_of_one_holds_without_acks(void **state)
{
    (void)state;
    struct rig *rig =
        start(DGUS ", 'window': 1, 'acks': false", false, OPEN_FIRMWARE, "{'buffer': 16}");
    int64_t before = rig_status(rig, "overruns");
    write_values(rig, 1);
    await_values(rig, 1);
    assert_int_equal(rig_status(rig, "overruns"), before);
    finish(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(batches_are_nearly_as_fast_as_the_firmware_allows),
        cmocka_unit_test(no_setting_spoils_firmware_that_waits_for_silence),
        cmocka_unit_test(a_slow_firmware_without_acks_stays_online_and_loses_no_touch),
        cmocka_unit_test(commands_and_reloads_wait_for_the_batch_too),
        cmocka_unit_test(a_panel_that_was_exchanged_is_tried_again),
        cmocka_unit_test(a_slow_panel_without_acks_is_not_flooded),
        cmocka_unit_test(a_fast_panel_without_acks_keeps_the_line_full),
        cmocka_unit_test(a_gap_is_found),
        cmocka_unit_test(a_configured_gap_is_kept_from_the_first_frame),
        cmocka_unit_test(a_window_of_one_holds_without_acks),
    };
    cmocka_set_test_filter(secure_getenv("TEST_ONLY"));
    return cmocka_run_group_tests(tests, NULL, NULL);
}
