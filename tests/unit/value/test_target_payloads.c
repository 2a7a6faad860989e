/* What an operator types stays one value, however sloppy the payload's JSON is. */
#include "rig.h"

static void check(const char *pattern, const char *typed, const char *expected, bool is_raw)
{
    json_t *value = json_string(typed);
    json_t *payload = json_string(pattern);
    const struct target target = {.payload = payload};
    char *filled = target_payload(&target, value);
    assert_string_equal(filled, expected);
    assert_int_equal(target_embeds_raw_text(&target), is_raw);
    free(filled);
    json_decref(payload);
    json_decref(value);
}

static void sloppy_json_is_escaped_too(void **state)
{
    (void)state;
    check("{\"v\":\"{value}\",}", "\",\"x", "{\"v\":\"\\\",\\\"x\",}", false);
    check("{\"n\":123456789012345678901,\"v\":{value}}", "1,2",
          "{\"n\":123456789012345678901,\"v\":\"1,2\"}", false);
    check("{v:'{value}'}", "a'b", "{v:'a\\u0027b'}", false);
    check("Set {\"v\":\"{value}\"}", "\"", "Set {\"v\":\"\\\"\"}", false);
    check("[1, {value},]", "2]", "[1, \"2]\",]", false);
    check("{\"v\":\"\\{value}\"}", "\"", "{\"v\":\"\\\\\\\"\"}", false);
}

static void other_text_is_left_as_it_is(void **state)
{
    (void)state;
    check("{value}", "a\"b", "a\"b", false);
    check("it's {value}", "a'b", "it's a'b", true);
    check("[alarm] {value}", "on", "[alarm] on", true);
    check("at 12:00 {{value}}", "on", "at 12:00 {on}", true);
    check("{\"a\":\"{\\\"b\\\":\\\"{value}\\\"}\"}", "x", "{\"a\":\"{\\\"b\\\":\\\"x\\\"}\"}",
          true);
    check("C:\\{value}", "a", "C:\\a", true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sloppy_json_is_escaped_too),
        cmocka_unit_test(other_text_is_left_as_it_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
