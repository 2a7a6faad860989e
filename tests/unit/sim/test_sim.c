/* The simulator's faults, seen from the host's end of the cable. No engine takes part. */
#include "rig.h"

#include "base/codec.h"

#define READ "5A A5 04 83 50 00 01"
#define WRITE_7 "5A A5 05 82 50 00 00 07"
#define ACK "5A A5 03 82 4F 4B"
#define VALUE(low_byte) "5A A5 06 83 50 00 01 00 " low_byte
#define WORD "'type': 'n16', 'address': '5000'"

static struct sim *sim;
static micros now;

static void start(const char *protocol)
{
    if (sim)
        sim_free(sim);
    sim = sim_new(&(struct sim_options){.protocol = protocol, .baud = 115200, .seed = 1});
}

static int stop(void **state)
{
    (void)state;
    sim_free(sim);
    return 0;
}

static void act(const char *action, const char *params)
{
    json_decref(test_act(sim, action, params, now));
}

static void send_hex(const char *hex)
{
    struct buffer bytes = {0};
    assert_true(hex_decode(&bytes, hex));
    sim_feed(sim, bytes.data, bytes.size, now);
    buffer_free(&bytes);
}

/* All that arrives in this time, in hex. The caller frees it. */
static char *listen_for(int ms)
{
    struct buffer bytes = {0};
    struct buffer hex = {0};
    micros end = now + MILLISECONDS(ms);
    while (now <= end)
        now = sim_run(sim, now, &bytes);
    now = end;
    hex_encode(&hex, bytes.data, bytes.size);
    char *text = xstrdup(buffer_text(&hex));
    buffer_free(&bytes);
    buffer_free(&hex);
    return text;
}

static void expect(int ms, const char *hex)
{
    char *heard = listen_for(ms);
    assert_string_equal(heard, hex);
    free(heard);
}

static uint64_t word(void)
{
    return load_be(sim_memory(sim, 0x5000), 2);
}

static void a_stall_ends_with_every_answer_in_order(void **state)
{
    (void)state;
    for (int executes = 0; executes < 2; executes++) {
        start("dgus");
        act("stall", executes ? "{'ms': 1000, 'executes': true}" : "{'ms': 1000}");
        send_hex(READ " " WRITE_7 " " READ);
        expect(999, "");
        assert_int_equal(word(), executes ? 7 : 0);
        expect(10, VALUE("00") " " ACK " " VALUE("07"));
    }
}

static void frames_are_lost_in_either_direction(void **state)
{
    (void)state;
    start("dgus");
    act("lose", "{'to': 'panel', 'count': 2}");
    send_hex(WRITE_7 " " READ " " READ);
    expect(10, VALUE("00"));
    act("lose", "{'to': 'host'}");
    send_hex(WRITE_7 " " READ);
    expect(10, VALUE("07"));
}

static void every_family_loses_cuts_and_pauses_by_chance(void **state)
{
    (void)state;
    static const char *const requests[][2] = {
        {"dgus", READ}, {"topway", "AA 32 CC 33 C3 3C"}, {"ta", "AA 00 CC 33 C3 3C"}};
    static const struct {
        const char *faults;
        bool answers;
    } cases[] = {{"{'lose_to_panel': 1}"},
                 {"{'lose_to_host': 1}"},
                 {"{'cut_to_panel': 1}"},
                 {"{'cut_to_host': 1}", true},
                 {"{'pause': 1, 'pause_ms': 100}", true}};
    for (size_t family = 0; family < COUNT_OF(requests); family++) {
        for (size_t i = 0; i < COUNT_OF(cases); i++) {
            start(requests[family][0]);
            act("faults", "{'acks': false}");
            send_hex(requests[family][1]);
            char *whole = listen_for(50);
            act("faults", cases[i].faults);
            send_hex(requests[family][1]);
            char *part = listen_for(50);
            assert_true(text_starts_with(whole, part) && strlen(part) < strlen(whole));
            assert_int_equal(strlen(part) > 0, cases[i].answers);
            expect(100, strstr(cases[i].faults, "pause") ? whole + strlen(part) + 1 : "");
            free(whole);
            free(part);
        }
    }
}

static void the_next_report_is_cut_or_paused(void **state)
{
    (void)state;
    start("dgus");
    act("cut", "{}");
    send_hex(READ);
    expect(10, VALUE("00"));
    act("enter", "{" WORD ", 'value': 21}");
    expect(1000, "5A A5 06 83 50 00 01 00");
    act("pause", "{'ms': 50, 'bytes': 2}");
    act("enter_bit", "{" WORD ", 'bit': 3}");
    expect(50, "5A A5 06 83 50 00 01");
    expect(2, "00 1D");
    act("cut", "{'bytes': 4, 'any': true}");
    send_hex(WRITE_7 " " READ);
    expect(10, "5A A5 " VALUE("07"));
}

static void the_adapter_holds_bytes_and_echoes(void **state)
{
    (void)state;
    start("dgus");
    act("faults", "{'adapter_ms': 16, 'echo': true}");
    send_hex(READ);
    expect(16, "");
    expect(1, READ " " VALUE("00"));
    act("power", "{'on': false}");
    send_hex(READ);
    expect(20, READ);
}

static void a_program_clears_and_counts(void **state)
{
    (void)state;
    start("dgus");
    act("program", "{" WORD ", 'does': 'clear', 'ms': 100}");
    expect(1000, "");
    send_hex(WRITE_7);
    expect(100, ACK);
    assert_int_equal(word(), 7);
    expect(2, "");
    assert_int_equal(word(), 0);
    act("program", "{" WORD ", 'does': 'count', 'ms': 100}");
    expect(550, "");
    act("program", "{" WORD ", 'does': 'count', 'ms': 0}");
    expect(550, "");
    assert_int_equal(word(), 5);
}

static void a_power_cut_forgets_output_and_brings_initial_values(void **state)
{
    (void)state;
    start("dgus");
    act("initial", "{" WORD ", 'value': 9}");
    act("stall", "{'ms': 5000, 'executes': true}");
    send_hex(WRITE_7);
    expect(10, "");
    act("power_cycle", "{'ms': 100}");
    expect(200, "");
    send_hex(READ);
    expect(10, VALUE("09"));
    expect(6000, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stall_ends_with_every_answer_in_order),
        cmocka_unit_test(frames_are_lost_in_either_direction),
        cmocka_unit_test(every_family_loses_cuts_and_pauses_by_chance),
        cmocka_unit_test(the_next_report_is_cut_or_paused),
        cmocka_unit_test(the_adapter_holds_bytes_and_echoes),
        cmocka_unit_test(a_program_clears_and_counts),
        cmocka_unit_test(a_power_cut_forgets_output_and_brings_initial_values),
    };
    return cmocka_run_group_tests(tests, NULL, stop);
}
