/* A source makes the best of what comes, and a silent one gives way to its fallback. */
#include "rig.h"

#define SOURCE "'source': {'topic': 't'}"
#define FIELD "'source': {'topic': 't', 'pointer': '/t'}"

struct example {
    const char *payload;
    const char *state; /* as JSON; NULL if nothing is written */
    bool is_adjusted;
};

static void check_examples(const char *variable, const struct example *examples, size_t count)
{
    char *keys = xformat("'protocol': 'dgus', 'variables': [{'name': 'v', 'address': '5000', %s}]",
                         variable);
    for (const struct example *each = examples; each < examples + count; each++) {
        struct rig *rig = rig_new(keys, true);
        rig_source(rig, "v", each->payload);
        rig_run(rig, MILLISECONDS(100));
        char *state = json_print(json_object_get(rig->states, "var/v"));
        bool is_written = metric_get(&rig->metrics, METRIC_WRITES);
        if (each->state ? !is_written || strcmp(state, each->state) != 0 : is_written)
            fail_msg("%s gives %s", each->payload, is_written ? state : "nothing");
        if (metric_get(&rig->metrics, METRIC_SOURCE_ADJUSTED) != each->is_adjusted)
            fail_msg("%s is counted wrongly", each->payload);
        free(state);
        rig_free(rig);
    }
    free(keys);
}

#define CHECK_EXAMPLES(variable, ...)                                                              \
    check_examples(variable, (const struct example[]){__VA_ARGS__},                                \
                   COUNT_OF(((const struct example[]){__VA_ARGS__})))

static void whole_numbers_are_rounded_and_limits_hold(void **state)
{
    (void)state;
    CHECK_EXAMPLES(SOURCE ", 'min': -30, 'max': 90", {"21", "21"}, {"21.6", "22", true},
                   {"-21.5", "-22", true}, {"{\"value\": 0.4}", "0", true}, {"yes", "1", true},
                   {" No\n", "0", true}, {"ON", "1"}, {"90.6"}, {"91"}, {"1e999"}, {"95 °C"}, {""},
                   {"maybe"}, {"[1]"});
}

static void numbers_are_read_as_people_write_them(void **state)
{
    (void)state;
    CHECK_EXAMPLES(SOURCE ", 'type': 'n32', 'scale': 0.1, 'unit': '°C'", {"23,2", "23.2", true},
                   {"\"23,2\"", "23.2", true}, {"25 °C", "25", true}, {"25.5℃", "25.5", true},
                   {"25 \xB0"
                    "C",
                    "25", true},
                   {"\u22123,5\u00A0°C", "-3.5", true}, {"1.234,5", "1234.5", true},
                   {"1,234.5", "1234.5", true}, {"1 234 567", "1234567", true},
                   {"1,234,567", "1234567", true}, {"0,250", "0.3", true}, {"1.234", "1.2"},
                   {"12 m3/h", "12", true},
                   {"\xEF\xBB\xBF"
                    "7",
                    "7"},
                   {"1,234"}, {"77 °F"}, {"5-7"}, {"5–7 °C"}, {"12:30"}, {"2026-01-05"}, {"1.2.3"},
                   {"1,2,3"}, {"1h30"}, {"3 of 4"}, {"1e3 V"}, {"°C"}, {"1,234,5"});
    CHECK_EXAMPLES(SOURCE ", 'unit': 'W'", {"12 W", "12", true}, {"12 kW"}, {"12 mW"}, {"12 KW"},
                   {"12 kw"}, {"12 watts", "12", true}, {"12 A"});
    CHECK_EXAMPLES(SOURCE ", 'unit': '°C'", {"7 C", "7", true}, {"7ºc", "7", true}, {"77 F"},
                   {"77 ° F"}, {"295 K"}, {"55 %"});
    CHECK_EXAMPLES(SOURCE ", 'unit': 'mA'", {"5 ma", "5", true}, {"5 µA"}, {"5 MA"});
    CHECK_EXAMPLES(SOURCE ", 'unit': 'hPa'", {"998 mbar", "998", true}, {"30 psi"});
    CHECK_EXAMPLES(SOURCE, {"5 kW", "5", true}, {"1.5k"}, {"2 million"}, {"0xFFh"});
}

static void a_code_is_not_read_as_a_number_with_a_unit(void **state)
{
    (void)state;
    CHECK_EXAMPLES(SOURCE ", 'labels': {'0': '0H', '1': '0Y', '2': '[off]', '3': '200'}",
                   {"0Y", "\"0Y\""}, {"1A"}, {"1 V"}, {"1%"}, {"[off]", "\"[off]\""},
                   {"{\"value\": 200}", "\"200\"", true}, {"7,0", "7", true});
    CHECK_EXAMPLES(SOURCE ", 'labels': {'0': 'off'}, 'unit': '°C'", {"21 °C", "21", true}, {"21B"});
}

static void what_cannot_be_shown_takes_the_fallback_and_is_reported(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'variables': [{'name': 'v', 'address': '5000', 'labels': "
                "{'0': '0H', '1': '0Y', '9': '?'}, 'source': {'topic': 't', 'fallback': '?'}}]",
                true);
    rig_source(rig, "v", "0H");
    rig_run(rig, SECONDS(1));
    rig_source(rig, "v", "1A");
    rig_run(rig, SECONDS(1));
    assert_json(json_object_get(rig->states, "var/v"), "'?'");
    char *answers = json_print(rig->answers);
    assert_non_null(strstr(answers, "bad_value"));
    free(answers);
}

static void a_cut_makes_no_other_number(void **state)
{
    (void)state;
    CHECK_EXAMPLES(SOURCE ", 'length': 6", {"1234567"}, {"-123456"}, {"1.5e+20"}, {"1,234,567"},
                   {"10.0.0.12"}, {"No 12345", "\"No \"", true}, {"21.56789", "\"21.567\"", true},
                   {"12345.67", "\"12345\"", true}, {"123456 W", "\"123456\"", true});
    CHECK_EXAMPLES(FIELD ", 'length': 6", {"{\"t\": 1234567}"});
}

static void a_label_may_look_like_json(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'variables': [{'name': 'v', 'address': '5000', "
                "'labels': {'1': '[off]', '2': '{on}'}}]",
                true);
    rig_write(rig, "var/v", "[off]");
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_peek(rig, "n16", 0x5000), 1);
    rig_write(rig, "var/v", "{on}\n");
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_peek(rig, "n16", 0x5000), 2);
}

static void a_letter_that_looks_like_the_end_is_not_lost_in_silence(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'encoding': 'cp1251', "
                "'variables': [{'name': 'v', 'address': '5000', 'length': 12}]",
                true);
    rig_act(rig, "enter", "{'type': 'str', 'address': '0x5000', 'value': 'abc'}");
    rig_act(rig, "enter", "{'type': 'str', 'address': '0x5000', 'value': 'мясо'}");
    rig_run(rig, SECONDS(1));
    assert_json(json_object_get(rig->states, "var/v"), "'мясо'");
    assert_int_equal(json_array_size(rig->faults), 0);
    rig_act(rig, "enter", "{'type': 'str', 'address': '0x5000', 'value': 'имя'}");
    rig_act(rig, "enter", "{'type': 'str', 'address': '0x5000', 'value': 'Таня'}");
    rig_run(rig, SECONDS(1));
    assert_int_equal(json_array_size(rig->faults), 2);
}

static void texts_are_cut_and_transliterated(void **state)
{
    (void)state;
    CHECK_EXAMPLES(SOURCE ", 'length': 12, 'encoding': 'latin1'", {"Unknown", "\"Unknown\""},
                   {"It’s 5–7 °C", "\"It's 5-7 °C\"", true}, {"Łódź 20℃", "\"Lódz 20°C\"", true},
                   {"a text that is too long", "\"a text that \"", true}, {"ÿÿ", "\"yy\"", true},
                   {"5 €\U0001F321\uFE0F", "\"5 EUR?\"", true}, {"unavailable"});
    CHECK_EXAMPLES(SOURCE ", 'length': 5, 'encoding': 'gbk'", {"温度计", "\"温度\"", true});
    CHECK_EXAMPLES(SOURCE ", 'length': 6, 'encoding': 'utf-16be'",
                   {"ab\U0001F321", "\"ab\"", true});
    CHECK_EXAMPLES(SOURCE ", 'length': 8, 'encoding': 'ascii'", {"7 °C é", "\"7 C e\"", true});
}

static void a_fault_in_another_field_does_not_spoil_the_message(void **state)
{
    (void)state;
    CHECK_EXAMPLES(FIELD, {"{\"a\": NaN, \"t\": 5}", "5"}, {"{\"t\":5,\"a\":[-Infinity,nan]}", "5"},
                   {"{\"id\": 123456789012345678901234, \"t\": 5}", "5"},
                   {"{\"a\": 1e999, \"t\": 5}", "5"}, {"{\"a\": 1, \"a\": 2, \"t\": 5}", "5"},
                   {"{\"a\": \"\\u0000\\ud800\\x\n\xB0\", \"t\": 5}", "5"}, {"{\"t\": NaN}"},
                   {"{\"t\": 123456789012345678901234}"}, {"{\"t\": 5"}, {"{\"a\": x, \"t\": 5}"});
    CHECK_EXAMPLES(FIELD ", 'length': 20",
                   {"{\"a\": NaN, \"t\": \"NaN \\\" \\ud83c\\udf21\"}", "\"NaN \\\" ?\"", true});
}

static void a_label_wins_over_the_words_for_no_value(void **state)
{
    (void)state;
    CHECK_EXAMPLES(SOURCE ", 'labels': {'1': 'On', '2': 'Unknown', '3': 'no'}",
                   {"unknown", "\"Unknown\""}, {"no", "\"no\""}, {"yes", "\"On\"", true}, {"nan"});
    CHECK_EXAMPLES(SOURCE ", 'labels': {'0': 'auto', '1': 'off', '2': 'on'}",
                   {"true", "\"on\"", true}, {"false", "\"off\"", true}, {"1", "\"off\""});
}

static void direct_writes_stay_strict_and_spare_what_is_read_only(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'variables': [{'name': 'v', 'address': '5000', " SOURCE
                "}, {'name': 'r', 'address': '5001', 'read_only': true, " SOURCE "}]",
                true);
    rig_write(rig, "v", "21.6");
    assert_string_equal(rig_outcome(rig), "bad_value");
    rig_write(rig, "r", "1");
    assert_string_equal(rig_outcome(rig), "forbidden");
    rig_source(rig, "r", "2");
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_peek(rig, "n16", 0x5001), 2);
}

static void a_silent_source_gives_way_to_its_fallback(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'variables': [{'name': 'v', 'address': '5000', 'read_only': "
                "true, 'source': {'topic': 't', 'stale_s': 5, 'fallback': -99}}]",
                true);
    for (int i = 0; i < 3; i++) {
        rig_source(rig, "v", "20");
        rig_run(rig, SECONDS(4));
        assert_int_equal(rig_peek(rig, "n16", 0x5000), 20);
    }
    rig_source(rig, "v", "junk");
    rig_run(rig, SECONDS(2));
    assert_int_equal(rig_peek(rig, "n16", 0x5000), -99);
    rig_run(rig, SECONDS(20));
    assert_int_equal(metric_get(&rig->metrics, METRIC_SOURCE_STALE), 1);

    /* A kept value is as dead after a restart of the gateway, and while the panel is away. */
    rig_source(rig, "v", "21");
    rig_run(rig, SECONDS(1));
    rig_restart_gateway(rig, true);
    rig_act(rig, "power_cycle", "{'ms': 7000}");
    rig_run(rig, SECONDS(9));
    assert_int_equal(rig_peek(rig, "n16", 0x5000), -99);
    assert_json(rig->events, "[]");
}

static void a_graph_waits_for_its_source(void **state)
{
    struct rig *rig = *state =
        rig_new("'protocol': 'dgus', 'variables': [{'name': 'v', 'address': '5000', " SOURCE
                ", 'graph': {'every_ms': 100, 'channel': 0}}]",
                true);
    rig_run(rig, SECONDS(1));
    rig_source(rig, "v", "7");
    rig_run(rig, SECONDS(1));
    assert_int_equal(rig_peek(rig, "n16", 0x1000), 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(whole_numbers_are_rounded_and_limits_hold),
        cmocka_unit_test(numbers_are_read_as_people_write_them),
        cmocka_unit_test(a_code_is_not_read_as_a_number_with_a_unit),
        RIG_TEST(what_cannot_be_shown_takes_the_fallback_and_is_reported),
        cmocka_unit_test(a_cut_makes_no_other_number),
        RIG_TEST(a_label_may_look_like_json),
        RIG_TEST(a_letter_that_looks_like_the_end_is_not_lost_in_silence),
        cmocka_unit_test(texts_are_cut_and_transliterated),
        cmocka_unit_test(a_fault_in_another_field_does_not_spoil_the_message),
        cmocka_unit_test(a_label_wins_over_the_words_for_no_value),
        RIG_TEST(direct_writes_stay_strict_and_spare_what_is_read_only),
        RIG_TEST(a_graph_waits_for_its_source),
        RIG_TEST(a_silent_source_gives_way_to_its_fallback),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
