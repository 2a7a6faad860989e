#include "plant.h"

#include "base/codec.h"

#include <stdio.h>

#define LONGEST_OUTAGE SECONDS(15)
#define SLICE MILLISECONDS(10)
/* A write that is already on its way may land on an input that was made this long before. */
#define WRITE_RACE MILLISECONDS(120)
/* A report can be lost unnoticed for this long, until the next read. */
#define READ_INTERVAL MILLISECONDS(2500)

const char *const control_names[CONTROL_COUNT] = {"level", "dial",   "valve", "bare", "lamp",
                                                  "pump",  "button", "jog",   "key"};

struct parcel {
    struct console *console;
    enum control control;
    struct target_message sent;
    micros cause;
};

struct device_answer {
    enum control control;
    int value;
    micros due_at;
};

void plant_require(const struct plant *plant, bool condition, const char *format, ...)
{
    char text[256];
    va_list arguments;
    if (condition)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fail_msg("at %.3f: %s", (double)plant->now / 1000, text);
}

void plant_trace(const struct plant *plant, const char *format, ...)
{
    va_list arguments;
    if (!secure_getenv("TEST_TRACE"))
        return;
    printf("%.3f ## ", (double)plant->now / 1000);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

uint32_t plant_random(struct plant *plant, uint32_t below)
{
    return test_random(&plant->random, below);
}

bool control_has_source(enum control control)
{
    return control <= PUMP && control != BARE;
}

static bool is_bit(enum control control)
{
    return control == LAMP || control == PUMP;
}

static uint32_t address_of(const struct plant *plant, enum control control)
{
    uint32_t word = control == PUMP ? LAMP : control;
    return plant->is_dgus ? 0x5000 + 0x10 * word : 0x08A000 + 0x20 * word;
}

static enum control control_named(const char *path)
{
    enum control control = 0;
    const char *name = strchr(path, '/');
    while (control < CONTROL_COUNT && (!name || strcmp(name + 1, control_names[control]) != 0))
        control++;
    return control;
}

/* The devices. */

static void answer(struct plant *plant, enum control control, micros delay)
{
    struct device *device = &plant->devices[control];
    if (!control_has_source(control) || device->is_dead)
        return;
    struct device_answer *next = xalloc(sizeof *next);
    device->busy_until = MAX(device->busy_until, plant->now + delay);
    *next = (struct device_answer){control, device->value, device->busy_until};
    queue_push(&plant->answers, next);
}

static void tell_device(struct plant *plant, enum control control, int value)
{
    static const int delays[] = {0, 20, 100, 400, 400, 1500, 3000};
    struct device *device = &plant->devices[control];
    uint32_t mood = plant_random(plant, 8);
    bool refuses = mood == 0;
    bool rounds = mood == 1 && !is_bit(control);
    if (!refuses && !device->is_dead)
        device->value = rounds ? value - 1 : value;
    answer(plant, control, MILLISECONDS(delays[plant_random(plant, COUNT_OF(delays))]));
}

/* Inputs are multiples of 4, so that no device ever says one by chance. */
static int new_value(struct plant *plant)
{
    return plant->last_value = plant->last_value % 30000 + 4;
}

void plant_switch_locally(struct plant *plant, enum control control)
{
    struct device *device = &plant->devices[control];
    if (device->is_dead)
        return;
    device->value = is_bit(control) ? !device->value : new_value(plant) + 2;
    answer(plant, control, 0);
}

void plant_revive(struct plant *plant, enum control control)
{
    if (!plant->devices[control].is_dead)
        return;
    plant->devices[control].is_dead = false;
    answer(plant, control, 0);
}

/* The broker, and the adapter in front of it. */

/* A bit has only two values. One that the device has said lately may be the gateway's own write,
 * and after a restart that the gateway has not dealt with yet, either may be what it expects. */
static void note_agreement(const struct console *console, enum control control)
{
    struct operator_input *input = console->inputs[control];
    const struct device *device = &console->plant->devices[control];
    if (input && is_bit(control))
        input->is_invisible |= input->value == device->retained ||
                               input->at < device->changed_at + LONGEST_OUTAGE ||
                               input->at < console->restored_at;
}

static void publish_state(struct plant *plant, enum control control, enum retention retention)
{
    char payload[16];
    snprintf(payload, sizeof payload, "%d", plant->devices[control].retained);
    plant_trace(plant, "%s says %s%s", control_names[control], payload,
                retention == RETENTION_KEPT ? "" : " (replayed)");
    for (size_t i = 0; i < PANEL_COUNT; i++) {
        rig_source_retained(plant->consoles[i].rig, control_names[control], payload, retention);
        note_agreement(&plant->consoles[i], control);
    }
}

static void replay_retained(struct plant *plant)
{
    for (enum control control = 0; control < CONTROL_COUNT && !plant->broker_back_at; control++)
        if (control_has_source(control))
            publish_state(plant, control, RETENTION_REPLAYED);
}

static void close_message(struct parcel *message, enum delivery delivery)
{
    struct console *console = message->console;
    if (delivery != DELIVERY_DONE)
        console->reported_at[message->control] = console->plant->now;
    if (message->sent.id)
        queue_push(&console->rig->deliveries, request_new_delivery(&message->sent, delivery));
    target_message_destroy(&message->sent);
    free(message);
}

static void on_target_message(void *context, struct target_message *sent)
{
    struct console *console = context;
    struct plant *plant = console->plant;
    struct parcel *message = xalloc(sizeof *message);
    *message = (struct parcel){console, control_named(sent->path), *sent};
    plant_trace(plant, "%s sends %s %s", console->id, sent->path, sent->payload);
    check_message(console, message->control, sent, &message->cause);
    if (precedence_admit(&plant->precedence, console->id, sent, console->rig->now))
        queue_push(&plant->messages, message);
    else
        close_message(message, DELIVERY_FAILED);
}

static void pass_messages(struct plant *plant)
{
    for (size_t left = plant->messages.count; left; left--) {
        struct parcel *message = queue_pop(&plant->messages);
        int value = (int)strtol(message->sent.payload, NULL, 10);
        if (plant->now >= message->sent.time.earliest + TARGET_MESSAGE_LIFETIME) {
            close_message(message, DELIVERY_FAILED);
        } else if (plant->broker_back_at) {
            queue_push(&plant->messages, message);
        } else {
            check_delivery(message->console, message->control, value, message->cause);
            tell_device(plant, message->control, value);
            plant->message_count++;
            close_message(message, DELIVERY_DONE);
        }
    }
}

/* While the gateway is away, its session at the broker keeps the answers. */
static void pass_answers(struct plant *plant)
{
    for (size_t left = plant->broker_back_at ? 0 : plant->answers.count; left; left--) {
        struct device_answer *next = queue_pop(&plant->answers);
        if (next->due_at > plant->now) {
            queue_push(&plant->answers, next);
            continue;
        }
        struct device *device = &plant->devices[next->control];
        if (device->retained != next->value)
            device->changed_at = plant->now;
        device->retained = next->value;
        publish_state(plant, next->control, RETENTION_KEPT);
        free(next);
    }
    for (enum control control = 0; control < CONTROL_COUNT; control++) {
        struct device *device = &plant->devices[control];
        if (plant->devices_repeat && plant->now >= device->repeats_at) {
            device->repeats_at = plant->now + MILLISECONDS(700 + plant_random(plant, 600));
            answer(plant, control, 0);
        }
    }
}

void plant_stop_broker(struct plant *plant, micros duration)
{
    plant->broker_back_at = plant->now + duration;
}

/* The panels. */

int console_shows(struct console *console, enum control control)
{
    int word = (int)load_be(sim_memory(console->rig->sim, address_of(console->plant, control)), 2);
    return is_bit(control) ? word >> (control == PUMP) & 1 : word;
}

static void enter(struct console *console, enum control control, int value, bool is_silent)
{
    struct plant *plant = console->plant;
    uint32_t address = address_of(plant, control);
    const char *silent = is_silent ? "true" : "false";
    plant_trace(plant, "%s: the operator sets %s to %d", console->id, control_names[control],
                value);
    if (is_bit(control))
        rig_actf(console->rig, "enter_bit",
                 "{'type': 'n16', 'address': '%X', 'bit': %d, 'value': %d}", address,
                 control == PUMP, value);
    else if (control == KEY)
        rig_actf(console->rig, "key", "{'key': 1, 'action': '%s'}", value ? "press" : "release");
    else
        rig_actf(console->rig, "enter",
                 "{'type': 'n16', 'address': '%X', 'value': %d, 'silent': %s}", address, value,
                 silent);
}

static bool is_polled(const struct console *console, enum control control)
{
    return control == DIAL || (control == JOG && console != console->plant->consoles);
}

void console_operate(struct console *console, enum control control)
{
    struct plant *plant = console->plant;
    if (console->power_back_at || console->release_at[control] ||
        (control == KEY && plant->is_dgus))
        return;
    int value = 1;
    if (control >= BUTTON)
        console->release_at[control] =
            plant->now + MILLISECONDS(60 + plant_random(plant, control == JOG ? 3000 : 500));
    else
        value = is_bit(control) ? !console_shows(console, control) : new_value(plant);
    struct operator_input *input = xalloc(sizeof *input);
    *input = (struct operator_input){console->inputs[control], plant->now, value};
    console->inputs[control] = input;
    note_agreement(console, control);
    if (control == JOG)
        console->hold_ended_at = NEVER;
    plant->input_count++;
    enter(console, control, value, is_polled(console, control));
}

static void lift_fingers(struct console *console)
{
    micros now = console->plant->now;
    for (enum control control = BUTTON; control < CONTROL_COUNT; control++) {
        if (!console->release_at[control] || now < console->release_at[control])
            continue;
        console->release_at[control] = 0;
        if (control == JOG)
            console->hold_ended_at = MIN(console->hold_ended_at, now);
        enter(console, control, 0, is_polled(console, control));
    }
}

/* A write of the gateway has reached the panel. */
static void on_write(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct console *console = context;
    const struct plant *plant = console->plant;
    uint32_t end = address + (uint32_t)(plant->is_dgus ? size / 2 : size);
    micros now = console->rig->now;
    (void)bytes;
    for (enum control control = 0; control < BUTTON; control++) {
        struct operator_input *input = console->inputs[control];
        uint32_t own = address_of(plant, control);
        if (!input || own < address || own >= end)
            continue;
        /* The read before the write may itself be late by as much as the line has stalled. */
        bool has_no_report = input->at <= console->disturbed_until || is_polled(console, control);
        input->is_invisible |=
            has_no_report && now - MAX(input->at, console->stalled_until) < WRITE_RACE;
    }
}

void console_cut_power(struct console *console, micros duration)
{
    micros now = console->plant->now;
    if (console->power_back_at)
        return;
    for (enum control control = 0; control < CONTROL_COUNT; control++) {
        struct operator_input *input = console->inputs[control];
        micros seen_by = MAX(console->disturbed_until, console->unplugged_until);
        if (input)
            input->is_invisible |= now < MAX(input->at, seen_by) + READ_INTERVAL;
        console->release_at[control] = 0;
    }
    console->power_back_at = now + duration;
    console->restored_at = NEVER;
    console->hold_ended_at = MIN(console->hold_ended_at, now);
    rig_act(console->rig, "power", "{'on': false}");
}

void console_pull_cable(struct console *console, micros duration)
{
    if (console->cable_back_at)
        return;
    console->cable_back_at = console->unplugged_until = console->plant->now + duration;
    /* The gateway may not notice a short break at all. */
    if (duration < SECONDS(1))
        console_disturb(console, duration);
    rig_act(console->rig, "cable", "{'plugged': false}");
}

void console_disturb(struct console *console, micros duration)
{
    console->disturbed_until = MAX(console->disturbed_until, console->plant->now + duration);
}

void console_stall(struct console *console, micros duration)
{
    console->stalled_until = MAX(console->stalled_until, console->plant->now + duration);
    console_disturb(console, duration);
}

/* The simulator would hand what it has held back to the next engine, and a serial port would not.
 */
static bool is_stalled(const struct console *console)
{
    return console->plant->now < console->stalled_until + MILLISECONDS(200);
}

static void run_console(struct console *console)
{
    struct rig *rig = console->rig;
    micros now = console->plant->now;
    rig_run(rig, now - rig->now);
    lift_fingers(console);
    if (console->power_back_at && now >= console->power_back_at) {
        console->power_back_at = 0;
        rig_act(rig, "power", "{'on': true}");
        rig_run(rig, 0);
    }
    if (console->cable_back_at && now >= console->cable_back_at) {
        console->cable_back_at = 0;
        rig_act(rig, "cable", "{'plugged': true}");
    }
    if (console->restored_at > now && (console->restored_at == NEVER || console->power_back_at ||
                                       console->cable_back_at || is_stalled(console)))
        console->restored_at = now + READ_INTERVAL;
    for (size_t i = 0; i < json_array_size(rig->faults); i++) {
        const json_t *fault = json_array_get(rig->faults, i);
        const char *path = json_string_value(json_array_get(fault, 0));
        plant_trace(console->plant, "%s reports %s: %s", console->id, path,
                    json_string_value(json_array_get(fault, 1)));
        if (control_named(path) < CONTROL_COUNT)
            console->reported_at[control_named(path)] = now;
    }
    json_t *lists[] = {rig->faults, rig->events, rig->answers, rig->sent};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        json_array_clear(lists[i]);
}

void plant_run(struct plant *plant, micros duration)
{
    for (micros end = plant->now + duration; plant->now < end;) {
        plant->now += SLICE;
        for (size_t i = 0; i < PANEL_COUNT; i++)
            run_console(&plant->consoles[i]);
        bool broker_returns = plant->broker_back_at && plant->now >= plant->broker_back_at;
        if (plant->broker_back_at)
            plant->calm_since = plant->now;
        if (broker_returns)
            plant->broker_back_at = 0;
        pass_messages(plant);
        pass_answers(plant);
        if (broker_returns)
            replay_retained(plant);
        check_moment(plant);
    }
}

/* The gateway. */

/* A rig's clock has run on while its engine was away. */
static void catch_up_with(struct plant *plant, const struct rig *rig)
{
    plant->now = plant->calm_since = rig->now;
    for (size_t i = 0; i < PANEL_COUNT; i++)
        run_console(&plant->consoles[i]);
}

/* What was entered just before a kill may be lost with the gateway's memory. */
static void forget_newest_inputs(struct console *console)
{
    for (enum control control = 0; control < CONTROL_COUNT; control++)
        if (console->inputs[control] &&
            console->plant->now - console->inputs[control]->at < SECONDS(1))
            console->inputs[control]->is_invisible = true;
}

void console_reload(struct console *console)
{
    if (is_stalled(console))
        return;
    rig_reload(console->rig, console->keys);
    catch_up_with(console->plant, console->rig);
    replay_retained(console->plant);
}

void plant_restart_gateway(struct plant *plant, bool cleanly)
{
    if (is_stalled(&plant->consoles[0]) || is_stalled(&plant->consoles[1]))
        return;
    for (size_t i = 0; i < PANEL_COUNT && cleanly; i++)
        engine_submit(plant->consoles[i].rig->engine, request_new(REQUEST_FLUSH), plant->now);
    if (cleanly)
        pass_messages(plant);
    for (struct parcel *message; (message = queue_pop(&plant->messages));)
        close_message(message, DELIVERY_FAILED);
    for (size_t i = 0; i < PANEL_COUNT; i++) {
        struct rig *rig = plant->consoles[i].rig;
        for (struct request *request; (request = queue_pop(&rig->deliveries));) {
            if (cleanly)
                engine_submit(rig->engine, request, plant->now);
            else
                request_free(request);
        }
        if (!cleanly)
            forget_newest_inputs(&plant->consoles[i]);
        rig_restart_gateway(rig, cleanly);
    }
    precedence_destroy(&plant->precedence);
    plant->precedence = (struct precedence){0};
    catch_up_with(plant, plant->consoles[0].rig);
    replay_retained(plant);
}

static char *keys_of(struct plant *plant, size_t index, bool has_canary)
{
    static const char *const own[KEY] = {
        [DIAL] = "'poll_ms': 200, ",
        [LAMP] = "'bit': 0, ",
        [PUMP] = "'bit': 1, ",
        [BUTTON] = "'momentary': true, 'poll_ms': 50, ",
        [JOG] = "'momentary': true, 'hold': true, ",
    };
    static const char *const own_target[KEY] = {
        [VALVE] = ", 'confirm': true", [BUTTON] = ", 'payload': '1'"};
    struct buffer keys = {0};
    buffer_format(&keys, "'protocol': '%s', ", plant->is_dgus ? "dgus" : "topway");
    if (has_canary)
        buffer_format(&keys, "'canary': '%s', ", plant->is_dgus ? "7F00" : "08F000");
    if (!plant->is_dgus)
        buffer_add_text(&keys, "'keys': [{'name': 'key', 'key': 1, 'target': {'topic': 'key'}}], ");
    buffer_add_text(&keys, "'variables': [");
    for (enum control control = 0; control < KEY; control++) {
        const char *name = control_names[control];
        buffer_format(&keys, "%s{'name': '%s', 'address': '%X', %s", control ? ", " : "", name,
                      address_of(plant, control), own[control] ? own[control] : "");
        if (control == JOG && index)
            buffer_add_text(&keys, "'poll_ms': 100, ");
        if (control_has_source(control))
            buffer_format(&keys, "'source': {'topic': '%s/state'}, 'restore': %s, ", name,
                          plant_random(plant, 4) ? "true" : "false");
        buffer_format(&keys, "'target': {'topic': '%s'%s}}", name,
                      own_target[control] ? own_target[control] : "");
    }
    buffer_add_text(&keys, "]");
    return buffer_take(&keys);
}

static void start_console(struct plant *plant, size_t index)
{
    struct console *console = &plant->consoles[index];
    const struct rig_observer observer = {console, .on_target_message = on_target_message,
                                          .on_write = on_write};
    bool has_acks = plant_random(plant, 3);
    *console = (struct console){plant, .id = {(char)('A' + index)}};
    console->keys = keys_of(plant, index, plant_random(plant, 2));
    plant_trace(plant, "%s, acks %d: %s", console->id, has_acks, console->keys);
    console->rig = rig_start(console->keys, has_acks, &observer);
    console->rig->name = console->id;
    console->rig->defers = plant_random(plant, 2);
    rig_actf(console->rig, "initial", "{'type': 'n16', 'address': '%X', 'value': 1}",
             address_of(plant, DIAL));
    rig_actf(console->rig, "initial", "{'type': 'n16', 'address': '%X', 'value': %u}",
             address_of(plant, LAMP), plant_random(plant, 4));
    plant->now = console->rig->now;
}

struct plant *plant_new(uint64_t seed)
{
    struct plant *plant = xalloc(sizeof *plant);
    plant->random = seed * 0x9E3779B97F4A7C15U + 1;
    plant->is_dgus = seed % 2;
    for (size_t i = 0; i < PANEL_COUNT; i++)
        start_console(plant, i);
    for (enum control control = 0; control < CONTROL_COUNT; control++)
        plant_switch_locally(plant, control);
    plant_run(plant, SECONDS(2));
    /* The gateway learns from the first click that the key reports its presses. A kill before that
     * is saved would make the release a click of its own. */
    for (size_t i = 0; i < PANEL_COUNT; i++)
        console_operate(&plant->consoles[i], KEY);
    plant_run(plant, SECONDS(2));
    return plant;
}

void plant_free(struct plant *plant)
{
    for (struct console *console = plant->consoles; console < plant->consoles + PANEL_COUNT;
         console++) {
        rig_free(console->rig);
        free(console->keys);
        for (enum control control = 0; control < CONTROL_COUNT; control++) {
            for (struct operator_input *input; (input = console->inputs[control]);) {
                console->inputs[control] = input->older;
                free(input);
            }
        }
    }
    for (struct parcel *message; (message = queue_pop(&plant->messages));) {
        target_message_destroy(&message->sent);
        free(message);
    }
    for (struct device_answer *next; (next = queue_pop(&plant->answers));)
        free(next);
    queue_free(&plant->messages);
    queue_free(&plant->answers);
    precedence_destroy(&plant->precedence);
    free(plant);
}
