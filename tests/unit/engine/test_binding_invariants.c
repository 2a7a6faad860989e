/* The six promises of docs/reference/guarantees.md, against rude panels, lines and devices.
 *
 * Each seed is one plant, in which random things happen for a while. Then everything is left in
 * peace, and the outcome is checked. TEST_STEPS sets the number of moves, TEST_SEED the first seed,
 * and TEST_TRACE=1 shows the moves and the frames. */
#include "plant/plant.h"

#include "base/log.h"

#include <inttypes.h>
#include <stdio.h>

/* Long enough for the longest outage to end, and for every message to be delivered or dropped. */
#define QUIET_TIME SECONDS(45)
/* The gateway notices within this time that a panel has gone. */
#define HOLD_END_TIME SECONDS(5)
/* Inputs that are closer together than this may pass each other on their way to the gateway. */
#define SAME_MOMENT MILLISECONDS(500)

enum { MOVES_PER_ROUND = 40, ROUNDS_PER_SEED = 5 };

/* 1. Cause. */
void check_message(struct console *console, enum control control,
                   const struct target_message *message, micros *cause)
{
    int value = control == KEY ? 1 : (int)strtol(message->payload, NULL, 10);
    if (message->kind == TARGET_HOLD_END) {
        plant_require(console->plant, value == 0, "a hold ends with %d", value);
        *cause = NEVER;
        return;
    }
    struct operator_input *input = console->inputs[control];
    while (input && (input->value != value || input->has_message))
        input = input->older;
    plant_require(console->plant, input, "%s sends %s = %d without a cause", console->id,
                  control_names[control], value);
    if (!input)
        return;
    input->has_message = true;
    *cause = input->at;
}

/* 2. Age, and 6. The newest input wins. */
void check_delivery(struct console *console, enum control control, int value, micros cause)
{
    struct plant *plant = console->plant;
    struct device *device = &plant->devices[control];
    if (control == JOG)
        console->is_jogging = value;
    if (cause == NEVER)
        return;
    plant_require(plant, plant->now - cause <= TARGET_MESSAGE_LIFETIME,
                  "%s delivers %s = %d, %" PRId64 " ms after its input", console->id,
                  control_names[control], value, (plant->now - cause) / 1000);
    bool may_be_ordered = control <= BARE || (control <= PUMP && console != device->last_console);
    plant_require(plant, !may_be_ordered || cause + SAME_MOMENT >= device->last_cause,
                  "%s overrules a newer input with %s = %d", console->id, control_names[control],
                  value);
    device->last_cause = cause;
    device->last_console = console;
}

/* 5. A hold ends. */
void check_moment(struct plant *plant)
{
    for (size_t i = 0; i < PANEL_COUNT; i++) {
        const struct console *console = &plant->consoles[i];
        micros since = MAX(console->hold_ended_at, plant->calm_since);
        plant_require(plant, !console->is_jogging || plant->now - HOLD_END_TIME < since,
                      "the jog of %s is still running", console->id);
    }
}

/* 3. No silence. A button that was pressed while nothing listened has left no trace, and so has a
 * bit that was switched back and forth. */
static void check_nothing_is_lost(struct console *console, enum control control)
{
    const struct operator_input *input = console->inputs[control];
    if (!input || input->has_message || input->is_invisible || control >= BUTTON)
        return;
    if (control >= LAMP && input->older && !input->older->has_message)
        return;
    plant_require(console->plant, console->reported_at[control] >= input->at,
                  "%s has neither sent nor reported %s = %d", console->id, control_names[control],
                  input->value);
}

/* 4. Convergence. */
static void check_device_is_shown(struct console *console, enum control control)
{
    char path[PATH_SIZE];
    int said = console->plant->devices[control].retained;
    snprintf(path, sizeof path, "var/%s", control_names[control]);
    const json_t *state = json_object_get(console->rig->states, path);
    int published = json_is_boolean(state) ? json_is_true(state) : (int)json_integer_value(state);
    plant_require(console->plant, console_shows(console, control) == said,
                  "%s shows %s = %d, but the device has said %d", console->id,
                  control_names[control], console_shows(console, control), said);
    plant_require(console->plant, state && published == said,
                  "%s publishes %s = %d, but the device has said %d", console->id,
                  control_names[control], published, said);
}

static micros random_duration(struct plant *plant, int shortest_ms)
{
    static const uint32_t spans[] = {300, 1500, 1500, 5000, 14000};
    return MILLISECONDS(shortest_ms +
                        (int)plant_random(plant, spans[plant_random(plant, COUNT_OF(spans))]));
}

static void disturb_line(struct console *console)
{
    struct plant *plant = console->plant;
    uint32_t kind = plant_random(plant, 4);
    micros duration = random_duration(plant, 50);
    plant_trace(plant, "%s: line fault %u for %" PRId64 " ms", console->id, kind, duration / 1000);
    if (kind == 0) {
        console_pull_cable(console, duration);
    } else if (kind == 1) {
        rig_actf(console->rig, "lose", "{'to': '%s', 'count': %u}",
                 plant_random(plant, 2) ? "host" : "panel", 1 + plant_random(plant, 2));
        console_disturb(console, SECONDS(1));
    } else { /* a device server whose network stalls, in both directions or in one */
        rig_actf(console->rig, "stall", "{'ms': %" PRId64 ", 'executes': %s}", duration / 1000,
                 kind == 2 ? "true" : "false");
        console_stall(console, duration);
    }
}

static void upset_something(struct plant *plant, struct console *console)
{
    uint32_t kind = plant_random(plant, 12);
    micros duration = random_duration(plant, 600);
    plant_trace(plant, "%s: upset %u for %" PRId64 " ms", console->id, kind, duration / 1000);
    switch (kind) {
    case 0:
    case 1: console_cut_power(console, duration); break;
    case 2: plant_stop_broker(plant, duration); break;
    case 3: console_reload(console); break;
    case 4: plant_restart_gateway(plant, true); break;
    case 5: plant_restart_gateway(plant, false); break;
    case 6: plant->devices[VALVE].is_dead = true; break;
    case 7: plant->devices_repeat = !plant->devices_repeat; break;
    default: disturb_line(console);
    }
}

static void make_move(struct plant *plant)
{
    static const uint32_t pauses[] = {30, 100, 300, 300, 1500};
    struct console *console = &plant->consoles[plant_random(plant, PANEL_COUNT)];
    enum control control = plant_random(plant, CONTROL_COUNT);
    uint32_t kind = plant_random(plant, 10);
    if (kind < 7)
        console_operate(console, control);
    else if (kind == 7)
        plant_switch_locally(plant, control);
    else
        upset_something(plant, console);
    plant_run(plant, MILLISECONDS(
                         10 + plant_random(plant, pauses[plant_random(plant, COUNT_OF(pauses))])));
}

static void play_round(struct plant *plant)
{
    for (uint32_t left = 1 + plant_random(plant, 2 * MOVES_PER_ROUND); left;
         left--, plant->move_count++)
        make_move(plant);
    plant->devices_repeat = false;
    plant_trace(plant, "peace");
    plant_run(plant, QUIET_TIME);
    for (size_t i = 0; i < PANEL_COUNT; i++) {
        for (enum control control = 0; control < CONTROL_COUNT; control++) {
            check_nothing_is_lost(&plant->consoles[i], control);
            if (control_has_source(control))
                check_device_is_shown(&plant->consoles[i], control);
        }
    }
    plant_revive(plant, VALVE);
}

static void the_promises_hold(void **state)
{
    uint64_t steps = test_setting("TEST_STEPS", 6000);
    uint64_t moves = 0;
    unsigned inputs = 0;
    unsigned messages = 0;
    (void)state;
    for (uint64_t seed = test_setting("TEST_SEED", 1); moves < steps; seed++) {
        print_message("seed %" PRIu64 "\n", seed);
        struct plant *plant = plant_new(seed);
        for (int round = 0; round < ROUNDS_PER_SEED; round++)
            play_round(plant);
        moves += plant->move_count;
        inputs += plant->input_count;
        messages += plant->message_count;
        plant_free(plant);
    }
    print_message("%" PRIu64 " moves, %u inputs, %u messages\n", moves, inputs, messages);
    /* A gateway that sends nothing would keep most of the promises too. */
    assert_true(steps < 1000 || messages > inputs / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_promises_hold)};
    log_configure(LOG_ERROR, false);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
