/* Frames that owners of real panels have published. Each gives the right event or result, or a
 * message that names the cause. */
#include "rig.h"

#include "base/codec.h"

#define DGUS "'protocol': 'dgus'"
#define WITH(variable) DGUS ", 'variables': [{'name': 'v', " variable "}]"
#define TEXT(address, length) WITH("'type': 'str', 'address': '" address "', 'length': " #length)
#define WORD(address) WITH("'type': 'u16', 'address': '" address "'")

static void each_report_is_one_event(void **state)
{
    static const struct {
        const char *keys, *frame, *value;
    } reports[] = {
        {WORD("0xAAAA"), "5AA5 06 83 AAAA 01 BB09", "47881"},
        {WORD("0x6500"), "5AA5 06 83 6500 01 0001", "1"},
        {WORD("0x6500"), "5AA5 06 83 6500 01 0000 FFFFFFFFFFFFFFFFFFFFFFFF", "0"},
        {DGUS, "5AA5 06 83 1101 01 0007", "7"},
        {DGUS, "5AA5 06 83 5400 01 0001", "1"},
        {TEXT("0x1400", 20), "5AA5 0A 83 1400 03 6A6F6E FFFF 00", "'jon'"},
        {TEXT("0x2030", 20), "5AA5 0C 83 2030 04 73656E6861 FFFF 00", "'senha'"},
        {TEXT("0x1210", 3), "5AA5 0A 83 1210 03 313233 FFFFFF", "'123'"},
        {TEXT("0x1230", 6), "5AA5 0C 83 1230 04 313233343536 FFFF", "'123456'"},
        {TEXT("0x1250", 20), "5AA5 0C 83 1250 04 313233717765 FFFF", "'123qwe'"},
        {TEXT("0x5050", 20), "5AA5 0A 83 5050 03 36333932 FFFF", "'6392'"},
        {TEXT("0x9007", 20), "5AA5 0A 83 9006 03 5A02 3938 FFFF", "'98'"},
        {WITH("'type': 'n64', 'address': '0x7000'"), "5AA5 0C 83 7000 04 000000022853975A",
         "9266501466"},
        {TEXT("0x1060", 6), "5AA5 0A 83 1060 03 313233343536", "'123456'"},
        {TEXT("0x1060", 20), "5AA5 0A 83 1060 03 313233343536", "'123456'"},
        {TEXT("0x1050", 20), "5AA5 10 83 1050 06 3132333435363738393031 00", "'12345678901'"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(reports); i++) {
        struct rig *rig = rig_new(reports[i].keys, false);
        rig_run(rig, SECONDS(1));
        json_array_clear(rig->events);
        rig_receive(rig, reports[i].frame);
        rig_run(rig, SECONDS(1));
        if (json_array_size(rig->events) != 1)
            fail_msg("%s gives %s", reports[i].frame, json_print(rig->events));
        assert_json(json_pointer(rig->events, "/0/value"), reports[i].value);
        assert_true(rig->online);
        rig_free(rig);
    }
}

static void each_reply_is_understood(void **state)
{
    static const struct {
        const char *framing, *frame, *command, *params, *result;
    } replies[] = {
        {"basic", "5AA5 06 83 000F 01 6510", "version", "{}",
         "{'firmware': 'GUI 65, OS 10', 'width': 0, 'height': 0}"},
        {"basic", "5AA5 0C 83 0010 04 1A0207060F2E0100", "clock_read", "{}",
         "{'time': '2026-02-07T15:46:01'}"},
        {"basic", "5AA5 06 83 00AA 01 0002", "read", "{'type': 'u16', 'address': '0x00AA'}", "2"},
        {"basic", "5AA5 06 83 0031 01 5A32", "read", "{'type': 'u16', 'address': '0x0031'}",
         "23090"},
        {"basic", "5AA5 06 83 0014 01 0021", "read", "{'type': 'u16', 'address': '0x0014'}", "33"},
        {"crc", "5AA5 08 83 0015 01 0000 4A24", "read", "{'type': 'u16', 'address': '0x0015'}",
         "0"},
        {"crc", "5AA5 10 83 8000 05 4142FFFF000000000000 FCF6", "read",
         "{'type': 'u16', 'address': '0x8000', 'count': 5}", "[16706, 65535, 0, 0, 0]"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        struct error error;
        struct buffer frame = {0};
        struct buffer data = {0};
        struct message message;
        char *keys = xformat(DGUS ", 'framing': '%s'", replies[i].framing);
        struct panel_spec *spec = test_spec(keys);
        const struct family *family = spec->dialect.family;
        const struct command *command = family_command(family, replies[i].command, &error);
        json_t *params = test_json(replies[i].params);
        struct args *args = args_parse(command->params, params, NULL, &error);
        struct plan plan = {.dialect = &spec->dialect};
        const struct call call = {command, args, &plan};
        assert_non_null(args);
        assert_true(command_build(&call, &error));
        assert_true(hex_decode(&frame, replies[i].frame));
        const struct step first = plan.steps ? plan.steps[0] : (struct step){0};
        assert_int_equal(family->decode(&spec->dialect, &first, frame.data, frame.size, &message),
                         frame.size);
        assert_true(step_matches(&first, &message));
        buffer_add(&data, message.body + first.prefix_size, message.size - first.prefix_size);
        buffer_fill(&data, 0, 4 * (plan.count - 1)); /* the resolution, which version asks next */
        json_t *result = command_result(&call, &data);
        const json_t *value = json_object_get(result, "value");
        assert_json(value ? value : result, replies[i].result);
        json_decref(result);
        json_decref(params);
        plan_free(&plan);
        args_free(args);
        spec_free(spec);
        buffer_free(&frame);
        buffer_free(&data);
        free(keys);
    }
}

static void what_is_no_answer_is_explained(void **state)
{
    static const struct {
        const char *keys, *frame, *cause;
    } cases[] = {
        {DGUS, "5A 69 D0 AA B5 00 F0 FF FF", "no frame; check the baud rate"},
        {DGUS, "5AA5 06 83 AAAA 01 BB09", "the wire to the panel's RX"},
        {DGUS, "5AA5 08 83 0015 01 0000 4A24", "dgus with crc framing"},
        {DGUS, "A55A 05 82 2163 0000 A55A 03 80 01 00",
         "a controller sends to a dgus panel with the \"header\" A55A"},
        {DGUS, "A55A 06 83 1101 01 0007", "the header A55A"},
        {DGUS, "0100 06 83 1101 01 0007", "the header 0100"},
        {DGUS ", 'header': 'A55A'", "5AA5 06 83 1101 01 0007", "the header 5AA5"},
        {DGUS ", 'header': 'A55A'", "A55A 06 83 1101 01 0007", "the wire to the panel's RX"},
        {DGUS, "AA 00 4F4B CC33C33C", "looks like ta"},
        {"'protocol': 'ta'", "AA 00 4F4B CC33C33C", "T5UIC1"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = rig_start(cases[i].keys, true, &(struct rig_observer){0});
        rig_act(rig, "cable", "{'plugged': false}");
        for (int repeat = 0; repeat < 100 && !strstr(rig->reason, cases[i].cause); repeat++) {
            rig_run(rig, MILLISECONDS(100));
            rig_receive(rig, cases[i].frame);
        }
        if (rig->online || !strstr(rig->reason, cases[i].cause))
            fail_msg("%s gives: %s", cases[i].frame, rig->reason);
        rig_free(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_report_is_one_event),
        cmocka_unit_test(each_reply_is_understood),
        cmocka_unit_test(what_is_no_answer_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
