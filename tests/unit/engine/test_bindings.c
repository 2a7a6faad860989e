/* Variables that are bound to a device, case by case. test_binding_invariants.c mixes the cases. */
#include "trial.h"

#include <stdio.h>

#define TARGET "'target': {'topic': 't'}"
#define SOURCE "'source': {'topic': 's'}"
#define ONE(keys) "'variables': [{'name': 'v', 'address': '$0', " keys "}]"
#define BUTTON "'momentary': true, " TARGET

static void run_ms(struct rig *rig, int duration)
{
    rig_run(rig, MILLISECONDS(duration));
}

static void enter_silently(struct trial *trial, int word, int value)
{
    char params[48];
    snprintf(params, sizeof params, "'value': %d, 'silent': true", value);
    trial_act(trial, "enter", word, params);
}

static void say(struct rig *rig, int value)
{
    char payload[16];
    snprintf(payload, sizeof payload, "%d", value);
    rig_source_retained(rig, "v", payload, RETENTION_KEPT);
}

static void plug(struct rig *rig, bool plugged)
{
    rig_actf(rig, "cable", "{'plugged': %s}", plugged ? "true" : "false");
}

static void assert_shown(struct trial *trial, int value)
{
    assert_int_equal(trial_held(trial, 0), value);
    assert_int_equal(trial_state(trial, 0), value);
}

static bool has_reported(const struct rig *rig)
{
    return json_array_size(rig->faults) > 0;
}

static void swallow(void *context, struct target_message *message)
{
    (void)context;
    target_message_destroy(message);
}

static struct rig *start_following(struct trial *trial, const char *keys, int value)
{
    struct rig *rig = trial_start(trial, keys);
    say(rig, value);
    trial_forget_past(trial);
    assert_shown(trial, value);
    return rig;
}

/* Cause. */

static void a_boot_value_is_no_input(struct trial *trial)
{
    static const int outages[] = {700, 1500, 4000};
    for (size_t i = 0; i < COUNT_OF(outages); i++) {
        struct rig *rig = trial_start(
            trial, "'variables': [{'name': 'pump', 'address': '$0', 'poll_ms': 200, " TARGET
                   "}, {'name': 'v', 'address': '$1', " SOURCE "}]");
        trial_act(trial, "initial", 0, "'value': 1");
        trial_act(trial, "initial", 1, "'value': 5");
        trial_power_cycle(trial);
        say(rig, 5);
        run_ms(rig, 1000);
        enter_silently(trial, 0, 7);
        run_ms(rig, 1000);
        enter_silently(trial, 0, 0);
        trial_forget_past(trial);
        rig_actf(rig, "power_cycle", "{'ms': %d}", outages[i]);
        rig_run(rig, 2 * SETTLE);
        assert_json(rig->target_messages, "['t 7', 't 0']");
        assert_events(trial, "[]");
        assert_shown(trial, 0);
    }
}

static void a_late_boot_value_is_no_press(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'poll_ms': 100, " BUTTON));
    rig_act(rig, "firmware", "{'boot_ms': 2000}");
    trial_act(trial, "initial", 0, "'value': 1");
    trial_power_cycle(trial);
    assert_int_equal(trial_held(trial, 0), 1);
    assert_json(rig->target_messages, "[]");
}

static void a_press_that_is_polled_and_reported_counts_once(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'momentary': true, 'poll_ms': 20, "
                                             "'target': {'topic': 't', 'payload': 'TOGGLE'}"));
    for (int i = 0; i < 40; i++) {
        enter_silently(trial, 0, 1);
        run_ms(rig, i); /* some firmware reports a while after it has stored the value */
        trial_enter(trial, 0, 1);
        run_ms(rig, 150);
        trial_enter(trial, 0, 0);
        run_ms(rig, 157);
    }
    assert_int_equal(json_array_size(rig->target_messages), 40);
}

static void a_reload_between_press_and_release_adds_no_press(struct trial *trial)
{
    static const char keys[] = ONE("'momentary': true, 'target': {'topic': 't', 'payload': 'X'}");
    struct rig *rig = trial_start(trial, keys);
    trial_enter(trial, 0, 1);
    run_ms(rig, 200);
    trial_reload(trial, keys);
    run_ms(rig, 1000);
    trial_enter(trial, 0, 0);
    run_ms(rig, 1000);
    assert_json(rig->target_messages, "['t X']");
}

static void a_reload_between_press_and_release_of_a_key_adds_no_click(struct trial *trial)
{
    static const char keys[] = "'keys': [{'name': 'k', 'key': 1, " TARGET "}]";
    struct rig *rig = trial_start(trial, keys);
    rig_act(rig, "key", "{'key': 1, 'action': 'press'}");
    run_ms(rig, 200);
    trial_reload(trial, keys);
    run_ms(rig, 1000);
    rig_act(rig, "key", "{'key': 1, 'action': 'release'}");
    run_ms(rig, 1000);
    assert_json(rig->target_messages, "['t k']");
    rig_act(rig, "key", "{'key': 1}");
    run_ms(rig, 1000);
    assert_json(rig->target_messages, "['t k', 't k']");
}

static void a_touch_after_a_boot_leaves_the_neighbouring_bit_alone(struct trial *trial)
{
    for (int delay = 0; delay < 400; delay += 25) {
        struct rig *rig = trial_start(
            trial,
            "'variables': [{'name': 'v', 'address': '$0', 'bit': 0, " SOURCE ", " TARGET "}, "
            "{'name': 'w', 'address': '$0', 'bit': 1, 'target': {'topic': 'w'}}]");
        say(rig, 1);
        trial_forget_past(trial);
        rig_act(rig, "power_cycle", "{'ms': 2000}");
        run_ms(rig, 2001 + delay);
        trial_act(trial, "enter_bit", 0, "'bit': 1");
        rig_run(rig, SETTLE);
        bool was_sent = json_array_size(rig->target_messages) > 0;
        assert_json(rig->target_messages, was_sent ? "['w 1']" : "[]");
        assert_true(was_sent || has_reported(rig));
        assert_int_equal(trial_held(trial, 0), was_sent ? 3 : 1);
    }
}

static void a_report_without_a_change_switches_no_bit(struct trial *trial)
{
    struct rig *rig =
        trial_start(trial, "'variables': [{'name': 'v', 'address': '$0', 'bit': 0, " TARGET "}, "
                           "{'name': 'w', 'address': '$0', 'bit': 1, 'target': {'topic': 'w'}}]");
    trial_act(trial, "enter_bit", 0, "'bit': 0");
    run_ms(rig, 500);
    trial_act(trial, "enter_bit", 0, "'bit': 1, 'silent': true");
    trial_act(trial, "enter_bit", 0, "'bit': 1, 'value': false");
    rig_run(rig, SETTLE);
    assert_json(rig->target_messages, "['t 1']");
}

/* Age. */

static void a_press_during_a_long_outage_is_reported_and_not_sent(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'poll_ms': 100, " BUTTON));
    plug(rig, false);
    run_ms(rig, 500);
    enter_silently(trial, 0, 1);
    run_ms(rig, 20000);
    plug(rig, true);
    rig_run(rig, SETTLE);
    assert_json(rig->target_messages, "[]");
    assert_true(has_reported(rig));
}

static void a_report_that_has_waited_in_a_stalled_network_is_undone(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 20);
    rig_act(rig, "stall", "{'ms': 15000, 'executes': true}");
    run_ms(rig, 300);
    trial_enter(trial, 0, 21);
    rig_run(rig, SECONDS(15) + SETTLE);
    assert_json(rig->target_messages, "[]");
    assert_true(has_reported(rig));
    assert_shown(trial, 20);
}

static void a_key_that_has_waited_in_a_stalled_network_is_sent_only_if_fresh(struct trial *trial)
{
    struct rig *rig = trial_start(trial, "'keys': [{'name': 'k', 'key': 1, " TARGET "}]");
    static const int stalls[] = {15000, 3000};
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        rig_actf(rig, "stall", "{'ms': %d, 'executes': true}", stalls[i]);
        run_ms(rig, 300);
        rig_act(rig, "key", "{'key': 1}");
        rig_run(rig, MILLISECONDS(stalls[i]) + SETTLE);
        assert_int_equal(json_array_size(rig->target_messages), i);
        assert_int_equal(json_array_size(rig->faults), 1);
    }
}

/* No silence. */

static void a_repeating_source_erases_no_polled_input(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE("'poll_ms': 500, " SOURCE ", " TARGET), 100);
    for (int i = 1; i <= 30; i++) {
        enter_silently(trial, 0, 100 + i);
        run_ms(rig, 17 * i);
        say(rig, 100 + i - 1);
        run_ms(rig, 700);
        assert_int_equal(json_array_size(rig->target_messages), i);
        say(rig, 100 + i);
        run_ms(rig, 313);
    }
    assert_shown(trial, 130);
}

static void an_input_during_a_glitch_is_sent_or_else_undone_and_reported(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 20);
    plug(rig, false);
    run_ms(rig, 500);
    trial_enter(trial, 0, 21);
    run_ms(rig, 500);
    plug(rig, true);
    rig_run(rig, SETTLE);
    /* Without a canary, the 21 could be a boot value. */
    assert_json(rig->target_messages, trial->kind & CANARY ? "['t 21']" : "[]");
    assert_int_equal(has_reported(rig), !(trial->kind & CANARY));
    assert_shown(trial, trial->kind & CANARY ? 21 : 20);
}

static void an_input_while_the_gateway_is_away_is_undone_and_reported(struct trial *trial)
{
    for (int cleanly = 0; cleanly <= 1; cleanly++) {
        struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 20);
        trial_enter(trial, 0, 21);
        rig_restart_gateway(rig, cleanly);
        rig_run(rig, SETTLE);
        assert_json(rig->target_messages, "[]");
        assert_true(has_reported(rig));
        assert_shown(trial, 20);
    }
}

static void a_message_that_a_kill_has_taken_along_is_reported(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 20);
    rig->observer.on_target_message = swallow;
    trial_enter(trial, 0, 21);
    run_ms(rig, 1500);
    rig_restart_gateway(rig, false);
    run_ms(rig, 3000);
    assert_true(has_reported(rig));
    assert_shown(trial, 20);
}

static void a_reload_does_not_hide_a_missing_confirmation(struct trial *trial)
{
    static const char keys[] = ONE(SOURCE ", 'target': {'topic': 't', 'confirm': true}");
    struct rig *rig = start_following(trial, keys, 20);
    trial_enter(trial, 0, 21);
    run_ms(rig, 500);
    trial_reload(trial, keys);
    rig_run(rig, SETTLE);
    assert_true(has_reported(rig));
    assert_shown(trial, 20);
}

/* The sources all speak at the start, and the line needs many seconds to show them. */
static void a_write_that_waits_for_a_slow_line_erases_no_input(struct trial *trial)
{
    enum { COUNT = 60 };
    struct buffer keys = {0};
    uint32_t first = trial->kind & DGUS ? 0x1000 : 0x080000;
    buffer_add_text(&keys, "'baud': 9600, 'duplex': 'half', 'variables': [");
    for (unsigned i = 0; i < COUNT; i++)
        buffer_format(&keys,
                      "%s{'name': 'x%u', 'address': '%X', 'poll_ms': 1000, " SOURCE ", " TARGET "}",
                      i ? ", " : "", i, first + 0x80 * i);
    buffer_add_text(&keys, "]");
    struct rig *rig = trial_start(trial, buffer_text(&keys));
    buffer_free(&keys);
    for (unsigned i = 0; i < COUNT; i++) {
        char name[8];
        snprintf(name, sizeof name, "x%u", i);
        rig_source(rig, name, "5");
    }
    for (unsigned i = 0; i < 4; i++) {
        run_ms(rig, 300);
        rig_actf(rig, "enter", "{'type': 'n16', 'address': '%X', 'value': 9, 'silent': true}",
                 first + 0x80 * i);
    }
    rig_run(rig, 3 * SETTLE);
    assert_int_equal(json_array_size(rig->target_messages) + json_array_size(rig->faults), 4);
    assert_int_equal(rig_peek(rig, "n16", first + 0x80 * (COUNT - 1)), 5);
}

static void buttons_are_polled_first_on_a_slow_line(struct trial *trial)
{
    struct buffer keys = {0};
    buffer_add_text(&keys, "'baud': 9600, 'duplex': 'half', 'variables': [{'name': 'v', "
                           "'address': '$0', " BUTTON "}");
    for (unsigned i = 0; i < 20; i++)
        buffer_format(&keys, ", {'name': 'x%u', 'address': '%X'}", i,
                      trial->kind & DGUS ? 0x1000 + 0x40 * i : 0x080000 + 0x80 * i);
    buffer_add_text(&keys, "]");
    struct rig *rig = trial_start(trial, buffer_text(&keys));
    buffer_free(&keys);
    rig_run(rig, SETTLE);
    for (int i = 0; i < 20; i++) {
        enter_silently(trial, 0, 1);
        run_ms(rig, 400);
        enter_silently(trial, 0, 0);
        run_ms(rig, 637);
    }
    assert_int_equal(json_array_size(rig->target_messages), 20);
    assert_non_null(json_object_get(rig->states, "var/x19"));
}

/* Convergence. */

static void late_answers_do_not_rewind_the_panel(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 20);
    for (int time = 0; time < 3000; time += 50) {
        if (time % 250 == 0 && time < 2500)
            trial_enter(trial, 0, (int)trial_held(trial, 0) + 1);
        if (time >= 400 && (time - 400) % 250 == 0 && time < 2900)
            say(rig, 21 + (time - 400) / 250);
        run_ms(rig, 50);
    }
    rig_run(rig, SETTLE);
    assert_shown(trial, 30);
    assert_int_equal(json_array_size(rig->target_messages), 10);
}

static void a_device_that_rounds_is_shown_after_the_settling_time(struct trial *trial)
{
    struct rig *rig =
        start_following(trial, ONE(SOURCE ", 'target': {'topic': 't', 'settle_ms': 1000}"), 20);
    trial_enter(trial, 0, 23);
    run_ms(rig, 100);
    say(rig, 25);
    run_ms(rig, 800);
    assert_shown(trial, 23);
    run_ms(rig, 400);
    assert_shown(trial, 25);
}

static void without_a_settling_time_the_source_is_shown_at_once(struct trial *trial)
{
    struct rig *rig =
        start_following(trial, ONE(SOURCE ", 'target': {'topic': 't', 'settle_ms': 0}"), 20);
    trial_enter(trial, 0, 23);
    run_ms(rig, 100);
    say(rig, 25);
    run_ms(rig, 200);
    assert_shown(trial, 25);
}

static void a_silent_device_leaves_the_input_unless_it_must_confirm(struct trial *trial)
{
    static const char *const keys[] = {ONE(SOURCE ", " TARGET),
                                       ONE(SOURCE ", 'target': {'topic': 't', 'confirm': true}")};
    for (int confirms = 0; confirms <= 1; confirms++) {
        struct rig *rig = start_following(trial, keys[confirms], 20);
        trial_enter(trial, 0, 21);
        rig_run(rig, SETTLE);
        assert_shown(trial, confirms ? 20 : 21);
        assert_int_equal(has_reported(rig), confirms);
        assert_json(rig->target_messages, "['t 21']");
    }
}

static void a_dropped_input_is_undone_also_after_a_restart_of_everything(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 4);
    rig_act(rig, "power_cycle", "{'ms': 300}");
    rig_restart_gateway(rig, false);
    rig_run(rig, SETTLE);
    rig->delivery = DELIVERY_FAILED;
    trial_enter(trial, 0, 5);
    rig_run(rig, SETTLE);
    rig_source_retained(rig, "v", "4", RETENTION_REPLAYED);
    rig_run(rig, SETTLE);
    assert_shown(trial, 4);
}

static void without_a_source_an_undo_returns_to_what_was_delivered(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE(TARGET));
    rig_command(rig, "input", "{'variable': 'v', 'value': 21}");
    rig->delivery = DELIVERY_FAILED;
    rig_command(rig, "input", "{'variable': 'v', 'value': 22}");
    rig_run(rig, SETTLE);
    assert_shown(trial, 21);
}

static void an_unrelated_change_of_the_configuration_keeps_the_binding(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE(SOURCE ", " TARGET), 20);
    enter_silently(trial, 0, 21);
    trial_reload(trial, ONE("'throttle_ms': 100, " SOURCE ", " TARGET));
    rig_run(rig, SETTLE);
    assert_true(has_reported(rig));
    assert_shown(trial, 20);
}

static void a_variable_that_is_not_restored_still_shows_its_device(struct trial *trial)
{
    static const char *const keys[] = {ONE("'restore': false, " SOURCE),
                                       ONE("'restore': false, " SOURCE ", " TARGET)};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct rig *rig = start_following(trial, keys[i], 4);
        trial_power_cycle(trial);
        assert_shown(trial, 4);
        rig_act(rig, "power_cycle", "{'ms': 300}");
        rig_restart_gateway(rig, false);
        rig_source_retained(rig, "v", "4", RETENTION_REPLAYED);
        rig_run(rig, SETTLE);
        assert_shown(trial, 4);
        assert_json(rig->target_messages, "[]");
    }
}

static void an_input_does_not_make_a_dead_device_look_alive(struct trial *trial)
{
    struct rig *rig = start_following(
        trial, ONE("'source': {'topic': 's', 'stale_s': 10, 'fallback': -1}, " TARGET), 20);
    rig_run(rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), -1);
    trial_enter(trial, 0, 21);
    rig_run(rig, SETTLE);
    assert_int_equal(trial_held(trial, 0), -1);
    assert_json(rig->target_messages, "['t 21']");
}

/* A hold ends. */

static struct rig *start_holding(struct trial *trial, bool is_polled)
{
    struct rig *rig = trial_start(trial, is_polled ? ONE("'hold': true, 'poll_ms': 100, " BUTTON)
                                                   : ONE("'hold': true, " BUTTON));
    (is_polled ? enter_silently : trial_enter)(trial, 0, 1);
    run_ms(rig, 3000);
    assert_json(rig->target_messages, "['t 1']");
    return rig;
}

static void a_hold_ends_whatever_happens(struct trial *trial)
{
    enum { RELEASE, UNREPORTED_RELEASE, POWER_CUT, CABLE_OUT, STOP, KILL, RELOAD, END_COUNT };
    for (int i = 0; i < 2 * END_COUNT; i++) {
        struct rig *rig = start_holding(trial, i % 2);
        switch (i / 2) {
        case RELEASE: trial_enter(trial, 0, 0); break;
        case UNREPORTED_RELEASE: enter_silently(trial, 0, 0); break;
        case POWER_CUT: rig_act(rig, "power", "{'on': false}"); break;
        case CABLE_OUT: plug(rig, false); break;
        case STOP: engine_submit(rig->engine, request_new(REQUEST_FLUSH), rig->now); break;
        case KILL: rig_restart_gateway(rig, false); break;
        default: trial_reload(trial, "");
        }
        run_ms(rig, 2500);
        assert_json(rig->target_messages, "['t 1', 't 0']");
        rig_run(rig, 3 * SETTLE);
        assert_json(rig->target_messages, "['t 1', 't 0']");
        assert_null(json_object_get(rig->records, "hold/v"));
    }
}

static void a_source_in_the_same_word_waits_for_the_end_of_a_hold(struct trial *trial)
{
    struct rig *rig = trial_start(
        trial, "'variables': [{'name': 'jog', 'address': '$0', 'bit': 0, "
               "'hold': true, " BUTTON "}, {'name': 'v', 'address': '$0', 'bit': 1, " SOURCE "}]");
    trial_act(trial, "enter_bit", 0, "'bit': 0");
    run_ms(rig, 200);
    say(rig, 1);
    run_ms(rig, 2000);
    assert_json(rig->target_messages, "['t 1']");
    trial_act(trial, "enter_bit", 0, "'bit': 0, 'value': false");
    run_ms(rig, 1000);
    assert_json(rig->target_messages, "['t 1', 't 0']");
    assert_int_equal(trial_held(trial, 0), 2);
}

static void a_power_cut_leaves_no_button_pressed_in_the_state(struct trial *trial)
{
    start_holding(trial, false);
    trial_power_cycle(trial);
    assert_shown(trial, 0);
}

static void a_panel_that_is_offline_starts_no_hold(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'hold': true, " BUTTON));
    rig_set_link(rig, false);
    run_ms(rig, 50);
    rig_set_link(rig, true);
    trial_enter(trial, 0, 1);
    run_ms(rig, 20);
    plug(rig, false);
    rig_run(rig, SETTLE);
    assert_json(rig->target_messages, "[]");
    assert_true(has_reported(rig));
}

static void a_hold_waits_until_its_end_is_on_the_disk(struct trial *trial)
{
    struct rig *rig = trial_start(trial, ONE("'hold': true, " BUTTON));
    rig->disk = DURABILITY_PENDING;
    trial_enter(trial, 0, 1);
    run_ms(rig, 300);
    assert_json(rig->target_messages, "[]");
    assert_non_null(json_object_get(rig->records, "hold/v"));
    rig->disk = DURABILITY_REACHED;
    run_ms(rig, 20);
    assert_json(rig->target_messages, "['t 1']");
}

/* The command `input`. */

static void a_remote_input_acts_like_the_operators(struct trial *trial)
{
    struct rig *rig = start_following(trial, ONE("'max': 50, " SOURCE ", " TARGET), 20);
    rig_command(rig, "input", "{'variable': 'v', 'value': 51}");
    assert_string_equal(rig_outcome(rig), "out_of_range");
    rig_command(rig, "input", "{'variable': 'w', 'value': 1}");
    assert_string_equal(rig_outcome(rig), "not_found");
    rig_command(rig, "input", "{'variable': 'v', 'value': 22}");
    assert_string_equal(rig_outcome(rig), "ok");
    run_ms(rig, 100);
    say(rig, 20);
    run_ms(rig, 500);
    assert_shown(trial, 22);
    say(rig, 22);
    trial_enter(trial, 0, 23);
    run_ms(rig, 500);
    assert_json(rig->target_messages, "['t 22', 't 23']");
    assert_events(trial, "[22, 23]");
    assert_json(json_object_get(json_array_get(rig->events, 0), "origin"), "'remote'");
    assert_null(json_object_get(json_array_get(rig->events, 1), "origin"));
}

static void a_remote_press_counts_once_and_a_remote_hold_ends(struct trial *trial)
{
    static const char *const keys[] = {ONE("'poll_ms': 50, " BUTTON),
                                       ONE("'poll_ms': 50, 'hold': true, " BUTTON)};
    for (int holds = 0; holds <= 1; holds++) {
        struct rig *rig = trial_start(trial, keys[holds]);
        rig_command(rig, "input", "{'variable': 'v', 'value': 1}");
        rig_run(rig, SETTLE);
        assert_json(rig->target_messages, holds ? "['t 1', 't 0']" : "['t 1']");
        assert_events(trial, "[1]");
    }
}

int main(void)
{
    const unsigned with_keys = TOPWAY | TA | ACKS | NO_CANARY;
    const struct trial_test tests[] = {
        TRIAL(a_boot_value_is_no_input, WITH_VARIABLES),
        TRIAL(a_press_that_is_polled_and_reported_counts_once, WITH_VARIABLES),
        TRIAL(a_reload_between_press_and_release_adds_no_press, WITH_VARIABLES),
        TRIAL(a_reload_between_press_and_release_of_a_key_adds_no_click, with_keys),
        TRIAL(a_touch_after_a_boot_leaves_the_neighbouring_bit_alone, WITH_VARIABLES),
        TRIAL(a_press_during_a_long_outage_is_reported_and_not_sent, WITH_VARIABLES),
        TRIAL(a_report_that_has_waited_in_a_stalled_network_is_undone, WITH_VARIABLES),
        TRIAL(a_key_that_has_waited_in_a_stalled_network_is_sent_only_if_fresh, with_keys),
        TRIAL(a_repeating_source_erases_no_polled_input, WITH_VARIABLES),
        TRIAL(an_input_during_a_glitch_is_sent_or_else_undone_and_reported, WITH_VARIABLES),
        TRIAL(an_input_while_the_gateway_is_away_is_undone_and_reported, WITH_VARIABLES),
        TRIAL(buttons_are_polled_first_on_a_slow_line, WITH_VARIABLES),
        TRIAL(late_answers_do_not_rewind_the_panel, WITH_VARIABLES),
        TRIAL(a_device_that_rounds_is_shown_after_the_settling_time, WITH_VARIABLES),
        TRIAL(without_a_settling_time_the_source_is_shown_at_once, WITH_VARIABLES),
        TRIAL(a_silent_device_leaves_the_input_unless_it_must_confirm, WITH_VARIABLES),
        TRIAL(a_dropped_input_is_undone_also_after_a_restart_of_everything, WITH_VARIABLES),
        TRIAL(without_a_source_an_undo_returns_to_what_was_delivered, WITH_VARIABLES),
        TRIAL(an_unrelated_change_of_the_configuration_keeps_the_binding, WITH_VARIABLES),
        TRIAL(a_variable_that_is_not_restored_still_shows_its_device, WITH_VARIABLES),
        TRIAL(an_input_does_not_make_a_dead_device_look_alive, WITH_VARIABLES),
        TRIAL(a_hold_ends_whatever_happens, WITH_VARIABLES),
        TRIAL(a_late_boot_value_is_no_press, WITH_VARIABLES),
        TRIAL(a_message_that_a_kill_has_taken_along_is_reported, WITH_VARIABLES),
        TRIAL(a_reload_does_not_hide_a_missing_confirmation, WITH_VARIABLES),
        TRIAL(a_write_that_waits_for_a_slow_line_erases_no_input, WITH_VARIABLES),
        TRIAL(a_source_in_the_same_word_waits_for_the_end_of_a_hold, WITH_VARIABLES),
        TRIAL(a_power_cut_leaves_no_button_pressed_in_the_state, WITH_VARIABLES),
        TRIAL(a_report_without_a_change_switches_no_bit, WITH_VARIABLES),
        TRIAL(a_panel_that_is_offline_starts_no_hold, WITH_VARIABLES),
        TRIAL(a_hold_waits_until_its_end_is_on_the_disk, WITH_VARIABLES),
        TRIAL(a_remote_input_acts_like_the_operators, WITH_VARIABLES),
        TRIAL(a_remote_press_counts_once_and_a_remote_hold_ends, WITH_VARIABLES),
    };
    return trials_run(tests, COUNT_OF(tests));
}
