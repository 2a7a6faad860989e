/* What the operator does goes to targets, no faster than allowed, and secrets go nowhere else. */
#include "trial.h"

#define TARGET "'target': {'topic': 't'}"

static void only_the_operators_doing_is_published(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial, "'variables': [{'name': 'v', 'address': '$0', 'poll_ms': 100, 'scale': 0.5, " TARGET
               ", 'source': {'topic': 't'}}]");
    trial_act(trial, "initial", 0, "'value': 3");
    rig_write(rig, "v", "1");
    rig_run(rig, SETTLE);
    rig_source(rig, "v", "2");
    rig_run(rig, SETTLE);
    trial_power_cycle(trial);
    rig_restart_gateway(rig, true);
    rig_run(rig, SETTLE);
    assert_json(rig->target_messages, "[]");

    trial_enter(trial, 0, 5);
    rig_run(rig, SECONDS(1));
    rig_source(rig, "v", "2.5");
    rig_run(rig, SECONDS(1));
    trial_act(trial, "enter", 0, "'value': 8, 'silent': true");
    rig_run(rig, SETTLE);
    trial_power_cycle(trial);
    assert_json(rig->target_messages, "['t 2.5', 't 4']");
}

static void a_button_that_the_panel_clears_sends_one_target_message(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial,
        "'variables': [{'name': 'v', 'address': '$0', 'poll_ms': 50, 'momentary': true, " TARGET
        "}]");
    trial_act(trial, "program", 0, "'does': 'clear', 'ms': 200");
    for (int press = 0; press < 2; press++) {
        trial_act(trial, "enter", 0, press ? "'value': 1, 'silent': true" : "'value': 1");
        rig_run(rig, SECONDS(1));
    }
    assert_json(rig->target_messages, "['t 1', 't 1']");
}

static void a_click_is_one_target_message_and_no_throttle_hides_it(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial,
        "'variables': [{'name': 'v', 'address': '$0', 'momentary': true, 'throttle_ms': 500, "
        "'target': {'topic': 't', 'payload': 'TOGGLE'}}]");
    static const int reports[] = {1, 0, 1, 0};
    for (size_t i = 0; i < COUNT_OF(reports); i++) {
        trial_enter(trial, 0, reports[i]);
        rig_run(rig, MILLISECONDS(50));
    }
    rig_run(rig, SECONDS(1));
    assert_json(rig->target_messages, "['t TOGGLE', 't TOGGLE']");
    for (size_t i = 0; i < 2; i++) {
        trial_enter(trial, 0, reports[i]);
        rig_run(rig, SECONDS(1));
    }
    assert_json(rig->target_messages, "['t TOGGLE', 't TOGGLE', 't TOGGLE']");
}

static void damage_every_fifth_77(struct rig *rig, struct buffer *bytes)
{
    static unsigned seen;
    (void)rig;
    for (size_t i = 0; i < bytes->size; i++)
        if (bytes->data[i] == 77 && ++seen % 5 == 0)
            bytes->data[i]++;
}

static void a_damaged_poll_sends_no_target_message(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial, "'variables': [{'name': 'v', 'address': '$0', 'poll_ms': 20, " TARGET "}]");
    trial_write(trial, 0, 77);
    rig_run(rig, SETTLE);
    rig->filter = damage_every_fifth_77;
    rig_run(rig, SECONDS(3));
    assert_json(rig->target_messages, "[]");
}

static void assert_payload(const char *pattern, const char *value, const char *expected)
{
    json_t *payload = json_loads(pattern, JSON_DECODE_ANY, NULL);
    json_t *entered = json_loads(value, JSON_DECODE_ANY, NULL);
    char *text = target_payload(&(struct target){"t", payload}, entered);
    assert_string_equal(text, expected);
    free(text);
    json_decref(entered);
    json_decref(payload);
}

static void entered_text_stays_text(struct trial *trial)
{
    (void)trial;
    static const char hostile[] = "\"a\\\",\\\"b\\\":{value}\"";
    assert_payload("{\"s\": \"{value}\"}", "21.5", "{\"s\":21.5}");
    assert_payload("{\"s\": \"{value}\"}", "\"12\"", "{\"s\":\"12\"}");
    assert_payload("[{\"s\": \"is {value}\"}, 1]", "7", "[{\"s\":\"is 7\"},1]");
    assert_payload("{\"s\": \"{value}\"}", hostile, "{\"s\":\"a\\\",\\\"b\\\":{value}\"}");
    assert_payload("\"{value}\"", hostile, "a\",\"b\":{value}");
    assert_payload("\"set {value} {value}\"", "\"x\"", "set x x");
    assert_payload("\"{\\\"s\\\":\\\"<{value}>\\\",\\\"n\\\":{value}}\"", "\"\\\"\"",
                   "{\"s\":\"<\\\">\",\"n\":\"\\\"\"}");
    assert_payload("true", "1", "true");
}

static void a_slider_is_throttled_and_ends_at_its_last_value(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial, "'variables': [{'name': 'v', 'address': '$0', 'throttle_ms': 500, " TARGET "}]");
    trial_forget_past(trial);
    for (int value = 1; value <= 200; value++) {
        trial_enter(trial, 0, value);
        rig_run(rig, MILLISECONDS(6));
    }
    rig_run(rig, SECONDS(1));
    assert_events(trial, "[1, 84, 167, 200]");
    assert_json(rig->target_messages, "['t 1', 't 84', 't 167', 't 200']");

    /* A reload does not swallow the last. */
    trial_enter(trial, 0, 7);
    trial_enter(trial, 0, 8);
    rig_run(rig, MILLISECONDS(50));
    rig_restart_gateway(rig, true);
    assert_events(trial, "[1, 84, 167, 200, 7, 8]");
}

static void assert_nowhere(const struct rig *rig, const char *const *traces)
{
    json_t *all = json_pack("[OOOOss]", rig->states, rig->events, rig->answers, rig->records,
                            buffer_text(rig->trace), rig->reason);
    char *text = json_print(all);
    for (; *traces; traces++)
        if (strstr(text, *traces))
            fail_msg("%s shows in %.300s", *traces, strstr(text, *traces) - 60);
    free(text);
    json_decref(all);
}

static void a_secret_goes_only_to_its_target(struct trial *trial)
{
    const char *address = trial->kind & DGUS ? "5100" : "000100";
    char *keys = xformat(
        "'variables': [{'name': 'v', 'address': '%s', 'length': 16, 'secret': true, " TARGET "}]",
        address);
    struct buffer trace = {0};
    struct rig *rig = trial_start(trial, keys);
    rig->trace = &trace;
    rig_write_retained(rig, "v", "hunter1", RETENTION_KEPT);
    rig_run(rig, SETTLE);
    rig_write(rig, "v", "hunter2 is too long for this");
    rig_act(rig, "cut", "{'bytes': 3}");
    for (int i = 0; i < 2; i++) {
        rig_actf(rig, "enter", "{'type': 'str', 'address': '%s', 'value': 'hunter2'}", address);
        rig_run(rig, SETTLE);
    }
    trial_power_cycle(trial);
    trial_command(trial, "read",
                  trial->kind & DGUS ? "{'type': 'u16', 'address': '50FF', 'count': 3}"
                                     : "{'type': 'str', 'address': '100'}");
    assert_string_equal(rig_outcome(rig), "forbidden");
    assert_nowhere(rig,
                   (const char *const[]){"hunt", "68 75 6E", "68756E", "6875", "retained/", NULL});
    assert_json(rig->target_messages, "['t hunter2']");
    assert_json(json_object_get(json_array_get(rig->events, 0), "secret"), "true");

    rig_read_fresh(rig, "v");
    rig_run(rig, SECONDS(1));
    assert_json(json_array_get(rig->answers, json_array_size(rig->answers) - 1),
                "{'value': 'hunter2'}");
    assert_null(strstr(buffer_text(&trace), "68 75"));
    rig->trace = NULL;
    buffer_free(&trace);
    free(keys);
}

static void a_value_that_becomes_secret_leaves_the_records(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'variables': [{'name': 'v', 'address': '$0'}]");
    trial_write(trial, 0, 0x1ABC);
    rig_run(rig, SETTLE);
    trial_reload(trial, "'variables': [{'name': 'v', 'address': '$0', 'secret': true}]");
    rig_run(rig, SETTLE);
    char *records = json_print(rig->records);
    assert_null(strstr(records, "1ABC"));
    free(records);
}

static void press(struct rig *rig, int key, const char *action)
{
    rig_actf(rig, "key", "{'key': %d, 'action': '%s'}", key, action);
    rig_run(rig, MILLISECONDS(400));
}

static void a_named_key_sends_one_target_message_a_click(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'keys': [{'name': 'a', 'key': 1, " TARGET
                           "}, {'name': 'b', 'page': 3, 'key': 1, " TARGET "},"
                           "{'name': 'go', 'key': 2, 'action': 'press', " TARGET "},"
                           "{'name': 'stop', 'key': 2, 'action': 'release', " TARGET "}]");
    static const char *const actions[] = {"click", "release", "release", "press", "press"};
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        press(rig, 1, actions[i]);
    press(rig, 2, "click");
    press(rig, 9, "click");
    rig_act(rig, "page", "{'page': 3}");
    rig_run(rig, SECONDS(1));
    press(rig, 1, "click");
    assert_json(rig->target_messages,
                "['t a', 't a', 't a', 't a', 't a', 't go', 't stop', 't b']");
    assert_json(json_object_get(json_array_get(rig->events, 1), "name"), "'a'");
    assert_null(json_object_get(json_array_get(rig->events, 8), "name"));
}

static void overlapping_clicks_send_one_target_message_each(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'keys': [{'name': 'a', 'key': 1, " TARGET
                                         "}, {'name': 'b', 'key': 2, " TARGET "}]");
    for (int i = 0; i < 4; i++)
        press(rig, 1 + i % 2, i < 2 ? "press" : "release");
    assert_json(rig->target_messages, "['t a', 't b']");
}

static void a_held_key_that_turns_the_page_is_one_click(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'keys': [{'name': 'a', 'page': 0, 'key': 1, " TARGET
                                         "}, {'name': 'b', 'page': 3, 'key': 1, " TARGET "}]");
    for (int repeat = 0; repeat < 10; repeat++) {
        rig_act(rig, "key", "{'key': 1, 'action': 'press'}");
        rig_act(rig, "page", "{'page': 3}");
        rig_run(rig, MILLISECONDS(100));
    }
    press(rig, 1, "release");
    assert_json(rig->target_messages, "['t a']");
}

int main(void)
{
    const struct trial_test tests[] = {
        TRIAL(only_the_operators_doing_is_published, WITH_VARIABLES),
        TRIAL(a_button_that_the_panel_clears_sends_one_target_message, WITH_VARIABLES),
        TRIAL(a_click_is_one_target_message_and_no_throttle_hides_it, WITH_VARIABLES),
        TRIAL(a_damaged_poll_sends_no_target_message, WITH_VARIABLES),
        TRIAL(overlapping_clicks_send_one_target_message_each, TOPWAY | TA | ACKS | NO_CANARY),
        TRIAL(entered_text_stays_text, TA),
        TRIAL(a_slider_is_throttled_and_ends_at_its_last_value, DGUS | ACKS | NO_CANARY),
        TRIAL(a_secret_goes_only_to_its_target, WITH_VARIABLES),
        TRIAL(a_value_that_becomes_secret_leaves_the_records, WITH_VARIABLES),
        TRIAL(a_named_key_sends_one_target_message_a_click, TOPWAY | TA | ACKS | NO_CANARY),
        TRIAL(a_held_key_that_turns_the_page_is_one_click, TA),
    };
    return trials_run(tests, COUNT_OF(tests));
}
