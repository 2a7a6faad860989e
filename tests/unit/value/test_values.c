/* Payloads, scaled variables and text. */
#include "rig.h"

#include "base/codec.h"

static const char variables[] =
    "'protocol': 'dgus', 'variables': ["
    "{'name': 'tenths', 'address': '1000', 'scale': 0.1, 'min': -40, 'max': 125, 'unit': 'C'},"
    "{'name': 'kelvin', 'address': '1001', 'scale': 0.1, 'offset': -40},"
    "{'name': 'mode', 'address': '1002', 'labels': {'0': 'idle', '1': 'Heat', '5': 'off'}},"
    "{'name': 'flag', 'address': '1003', 'bit': 15},"
    "{'name': 'ratio', 'address': '1004', 'type': 'f32'},"
    "{'name': 'falling', 'address': '1006', 'type': 'u16', 'scale': -2}]";

struct sample {
    const char *path, *payload;
    const char *expected; /* what the panel's bytes read back as, or "!" and an error code */
};

static json_t *round_trip(const struct panel_spec *spec, const struct sample *sample)
{
    struct request *request = request_new(REQUEST_WRITE);
    struct encoded value = {0};
    struct error error;
    json_t *result;
    if (!parse_write(spec, sample->path, sample->payload, strlen(sample->payload), false, request,
                     &error) ||
        (request->item_count && !place_encode(&spec->dialect, &request->items->place,
                                              request->items->value, &value, &error)))
        result = json_sprintf("!%s", error_code_name(error.code));
    else if (request->item_count)
        result = place_decode(&spec->dialect, &request->items->place, value.bytes.data,
                              value.bytes.size);
    else
        result = json_string("ignored");
    buffer_free(&value.bytes);
    request_free(request);
    return result;
}

static void check_samples(const struct sample *samples, size_t count)
{
    struct panel_spec *spec = test_spec(variables);
    for (size_t i = 0; i < count; i++) {
        json_t *result = round_trip(spec, &samples[i]);
        char *text = json_print_plain(result);
        if (strcmp(text, samples[i].expected) != 0)
            fail_msg("%s = %s gave %s, not %s", samples[i].path, samples[i].payload, text,
                     samples[i].expected);
        free(text);
        json_decref(result);
    }
    spec_free(spec);
}

static void numbers_are_read_as_platforms_send_them(void **state)
{
    (void)state;
    static const struct sample samples[] = {
        {"n16/5000", "42", "42"},
        {"n16/5000", "-7", "-7"},
        {"n16/5000", "+7", "7"},
        {"n16/5000", "0x2A", "42"},
        {"n16/5000", "42.0", "42"},
        {"n16/5000", "1e3", "1000"},
        {"n16/5000", "4200e-2", "42"},
        {"n16/5000", "\"42\"", "42"},
        {"n16/5000", " \t42\r\n", "42"},
        {"n16/5000", "TRUE", "1"},
        {"n16/5000", "Off", "0"},
        {"n16/5000", "010", "10"},
        {"n16/5000", "{\"value\": 42, \"time\": 1}", "42"},
        {"n16/5000", "", "ignored"},
        {"n16/5000", "-0", "0"},
        {"N16/0X5000", "-32768", "-32768"},
        {"u32/5000", "4294967295", "4294967295"},
        {"f32/5000", "0.1", "0.1"},
        {"f64/5000", "-123456789.012345", "-123456789.012345"},
        {"f64/5000", "1e300", "1e300"},
        {"f32/5000", "3.4028235e38", "3.4028235e38"},
        {"n64/5000", "9223372036854775807", "9223372036854775807"},
        {"n64/5000", "-9223372036854775808", "-9223372036854775808"},
        {"n64/5000", "9007199254740993.0", "9007199254740993"},
        {"n64/5000", "{\"value\": 9007199254740993}", "9007199254740993"},
    };
    check_samples(samples, COUNT_OF(samples));
}

static void bad_numbers_are_refused_and_never_wrapped(void **state)
{
    (void)state;
    static const struct sample samples[] = {
        {"n16/5000", "32768", "!out_of_range"},
        {"n16/5000", "0xFFFF", "!out_of_range"},
        {"u16/5000", "-1", "!out_of_range"},
        {"n16/5000", "1.5", "!bad_value"},
        {"n16/5000", "1e-400", "!bad_value"},
        {"n16/5000", "1e400", "!out_of_range"},
        {"n64/5000", "9223372036854775808", "!out_of_range"},
        {"n64/5000", "-9223372036854775809", "!out_of_range"},
        {"n64/5000", "0x10000000000000001", "!out_of_range"},
        {"n64/5000", "[99999999999999999999]", "!out_of_range"},
        {"n64/5000", "{\"value\": 9007199254740993.0}", "!bad_value"},
        {"f32/5000", "1e39", "!out_of_range"},
        {"f64/5000", "1e309", "!out_of_range"},
        {"f32/5000", "nan", "!bad_value"},
        {"f32/5000", "inf", "!bad_value"},
        {"n16/5000", "12abc", "!bad_value"},
        {"n16/5000", "1 2", "!bad_value"},
        {"n16/5000", "1,5", "!bad_value"},
        {"n16/5000", "0x", "!bad_value"},
        {"n16/5000", "1e", "!bad_value"},
        {"n16/5000", ".", "!bad_value"},
        {"n16/5000", "null", "!bad_value"},
        {"n16/5000", "{}", "!bad_value"},
        {"n16/5000", "[]", "!bad_value"},
        {"n16/5000", "[1, [2]]", "!bad_value"},
        {"n16/5000", "{\"value\":", "!bad_request"},
        {"n16/5000", "[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]", "!bad_request"},
        {"n16/10000", "1", "!bad_address"},
        {"n16/100001000", "1", "!bad_address"},
        {"n16/-1", "1", "!bad_address"},
        {"n17/1000", "1", "!not_found"},
        {"var/tenth", "1", "!not_found"},
        {"str/5000", "\xFF", "!bad_value"},
    };
    check_samples(samples, COUNT_OF(samples));
}

static void variables_scale_round_and_keep_their_limits(void **state)
{
    (void)state;
    static const struct sample samples[] = {
        {"tenths", "21.5", "21.5"},
        {"tenths", "0.3", "0.3"},
        {"tenths", "21.55", "21.6"},
        {"tenths", "-0.25", "-0.3"},
        {"tenths", "125", "125"},
        {"tenths", "125.01", "!out_of_range"},
        {"tenths", "[1]", "!bad_value"},
        {"kelvin", "0.1", "0.1"},
        {"kelvin", "-39.9", "-39.9"},
        {"kelvin", "4000", "!out_of_range"},
        {"mode", "heat", "Heat"},
        {"mode", "1", "Heat"},
        {"mode", "off", "off"},
        {"mode", "2", "2"},
        {"mode", "cool", "!bad_value"},
        {"flag", "on", "1"},
        {"flag", "2", "!out_of_range"},
        {"ratio", "21.7", "21.7"},
        {"falling", "-10", "-10"},
        {"falling", "2", "!out_of_range"},
        {"str/5000", "{\"value\": 1}", "{\"value\": 1}"},
        {"str/5000", "", ""},
        {"str/5000", " 温度 ", " 温度 "},
    };
    check_samples(samples, COUNT_OF(samples));
}

static void every_encoding_has_a_converter(void **state)
{
    (void)state;
    for (const struct encoding *encoding = encodings; encoding->name; encoding++) {
        struct buffer out = {0};
        struct error error;
        assert_ptr_equal(encoding_find(encoding->name), encoding);
        assert_true(text_encode(encoding, "\xF0\x9F\x98\x80", &out, &error)
                        ? encoding->unit == 2
                        : error.code == ERROR_BAD_VALUE);
        buffer_free(&out);
    }
}

static void undecodable_text_becomes_valid_text(void **state)
{
    (void)state;
    struct buffer out = {0};
    text_decode(encoding_find("gbk"), (const uint8_t *)"a\xD6\xD0\xD6", 4, &out);
    text_decode(encoding_find("cp1258"), (const uint8_t *)"\xE2z", 2, &out);
    assert_string_equal(buffer_text(&out), "a中\xEF\xBF\xBD"
                                           "âz");
    buffer_free(&out);
}

static void base64_round_trips_at_every_length(void **state)
{
    (void)state;
    static const char *const expected[] = {"", "Zg==", "Zm8=", "Zm9v", "Zm9vYg=="};
    for (size_t size = 0; size < COUNT_OF(expected); size++) {
        struct buffer text = {0};
        struct buffer bytes = {0};
        base64_encode(&text, (const uint8_t *)"foob", size);
        assert_string_equal(buffer_text(&text), expected[size]);
        assert_true(base64_decode(&bytes, buffer_text(&text)));
        assert_int_equal(bytes.size, size);
        assert_memory_equal(buffer_text(&bytes), "foob", size);
        assert_false(base64_decode(&bytes, "Zg==Zg"));
        buffer_free(&text);
        buffer_free(&bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_read_as_platforms_send_them),
        cmocka_unit_test(bad_numbers_are_refused_and_never_wrapped),
        cmocka_unit_test(variables_scale_round_and_keep_their_limits),
        cmocka_unit_test(every_encoding_has_a_converter),
        cmocka_unit_test(undecodable_text_becomes_valid_text),
        cmocka_unit_test(base64_round_trips_at_every_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
