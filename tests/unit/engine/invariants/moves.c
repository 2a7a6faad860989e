#include "moves.h"

#include "sim/core/model.h"

#include <stdio.h>

#define ROLE(role) (1U << (role))

static uint32_t random_below(struct world *world, uint32_t below)
{
    return scenario_random(&world->scenario, below);
}

static int random_between(struct world *world, int low, int high)
{
    return low + (int)random_below(world, (uint32_t)(high - low + 1));
}

static micros now(const struct world *world)
{
    return world->scenario.rig->now;
}

static bool has_power(const struct world *world)
{
    return now(world) >= world->boots_at;
}

/* -1 if the panel has no variable with one of these roles. */
static int choose_variable(struct world *world, unsigned roles)
{
    int fitting[VARIABLE_COUNT];
    uint32_t count = 0;
    for (int index = 0; index < VARIABLE_COUNT; index++)
        if (ROLE(variables[index].role) & roles && variable_exists(&world->scenario, index))
            fitting[count++] = index;
    return count ? fitting[random_below(world, count)] : -1;
}

PRINTF(3, 4) static void act(struct world *world, const char *action, const char *format, ...)
{
    char params[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(params, sizeof params, format, arguments);
    va_end(arguments);
    scenario_trace(&world->scenario, "%s %s", action, params);
    rig_act(world->scenario.rig, action, params);
}

PRINTF(4, 5)
static void command(struct world *world, struct asked asked, const char *name, const char *format,
                    ...)
{
    char params[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(params, sizeof params, format, arguments);
    va_end(arguments);
    uint64_t ticket = requests_add(&world->requests, asked);
    scenario_trace(&world->scenario, "request %ju: %s %s", (uintmax_t)ticket, name, params);
    rig_command(world->scenario.rig, name, params);
}

/* Clients. */

static void write_variable(struct world *world, int index)
{
    char path[PATH_SIZE];
    char text[VALUE_TEXT_SIZE];
    int64_t value = variables[index].role == BIT ? random_below(world, 2)
                                                 : value_make(index, world->values_made++);
    variable_path(&world->scenario, index, path);
    value_format(index, value, text);
    uint64_t ticket = requests_add(&world->requests, (struct asked){ASKED_WRITE, index, value});
    scenario_trace(&world->scenario, "request %ju: write %s %s", (uintmax_t)ticket, path, text);
    values_client_writes(&world->values, index, value);
    rig_write(world->scenario.rig, path, text);
}

static void write_any(struct world *world)
{
    write_variable(world, choose_variable(world, ROLE(SETPOINT) | ROLE(SENSOR) | ROLE(BIT) |
                                                     ROLE(TRIGGER) | ROLE(SAVED)));
}

static void beep(struct world *world)
{
    static const int step_ms[] = {[TOPWAY] = 100, [DGUS] = 8, [TA] = 10};
    int length = (int)++world->beeps_made;
    command(world, (struct asked){ASKED_BEEP, .number = length}, "beep", "%d",
            length * step_ms[world->scenario.protocol]);
}

static void save_or_read(struct world *world)
{
    const struct scenario *scenario = &world->scenario;
    uint32_t address = variable_address(scenario, FIRST_SAVED);
    if (scenario->protocol == TA)
        return;
    if (random_below(world, 2))
        write_variable(world, choose_variable(world, ROLE(SAVED)));
    /* Tolerance: as in note(), if a frame is about to be lost. */
    if (world->health.loss_at >= now(world))
        health_note(&world->health, FAULT_LOSSES, now(world), SECONDS(5));
    size_t offset = 4 * world->requests.count;
    if (random_below(world, 2))
        command(world, (struct asked){ASKED_READ}, "read",
                "{'type': 'n16', 'address': '%X', 'count': 2}", address);
    else if (scenario->protocol == DGUS)
        command(world, (struct asked){ASKED_SAVE}, "nor_save",
                "{'offset': '%zX', 'address': '%X', 'count': 2}", offset / 2, address);
    else
        command(world, (struct asked){ASKED_SAVE}, "backup",
                "{'offset': '%zX', 'address': '%X', 'count': 2}", offset, address);
    if (random_below(world, 2))
        write_variable(world, choose_variable(world, ROLE(SAVED)));
}

static void set_backlight(struct world *world)
{
    int percent = random_between(world, 5, 95);
    command(world, (struct asked){ASKED_BACKLIGHT, .number = percent}, "backlight", "%d", percent);
}

static int next_page(struct world *world)
{
    return 1 + (int)(world->pages_made++ % (PAGE_COUNT - 1));
}

static void show_page(struct world *world)
{
    int page = next_page(world);
    command(world, (struct asked){ASKED_PAGE, .number = page}, "page", "%d", page);
}

/* Points at 60 Hz. Only on an idle, healthy line and to a panel that is fast enough, so that no
 * queue can overflow. */
static void stream_points(struct world *world)
{
    const struct health *health = &world->health;
    if (world->scenario.protocol == TA || strcmp(world->scenario.firmware, "{}") != 0 ||
        !is_settled(health, MAX(health->fault_at, health->busy_at)))
        return;
    write_any(world);
    for (int i = 0; i < 90 && !world_is_over(world); i++) {
        command(world, (struct asked){ASKED_POINT}, "graph_append", "{%s, 'value': %d}",
                world->scenario.protocol == DGUS ? "'channel': 0"
                                                 : "'address': '060000', 'size': 9",
                i);
        world_run(world, SECONDS(1) / 60);
    }
}

/* The operator and the panel's program. */

/* Tolerance: firmware that is executing a batch reports an input only afterwards, so nothing shows
 * that a write of that batch has landed on top of it. */
static bool is_hidden_by_batch(const struct world *world, int index)
{
    return world->scenario.rig->sim->firmware.size &&
           !is_settled(&world->health, world->values.histories[index].sent_at);
}

static void enter_variable(struct world *world, int index, bool silent)
{
    const struct test_variable *variable = &variables[index];
    uint32_t address = variable_address(&world->scenario, index);
    char text[VALUE_TEXT_SIZE];
    int64_t value;
    while (!silent && has_power(world) && is_hidden_by_batch(world, index) && !world_is_over(world))
        world_run(world, MILLISECONDS(1));
    if (variable->role == BIT) {
        value = !value_on_panel(&world->scenario, index);
        act(world, "enter_bit", "{'type': 'n16', 'address': '%X', 'bit': %u, 'value': %d}", address,
            variable->bit, (int)value);
    } else {
        value = value_make(index, world->values_made++);
        value_format(index, value, text);
        act(world, "enter", "{'type': '%s', 'address': '%X', 'value': '%s', 'silent': %d}",
            type_names[variable->type], address, text, silent);
    }
    if (silent)
        values_panel_changes(&world->values, index, value, FROM_PROGRAM);
    else
        events_operator_enters(&world->events, index, value);
}

static void press(struct world *world)
{
    int number = (int)(++world->presses_made % 256);
    bool pressed = random_below(world, 2);
    bool on_key = random_below(world, 2);
    const char *action = pressed ? "press" : "release";
    if (on_key)
        act(world, "key", "{'key': %d, 'action': '%s'}", number, action);
    else
        act(world, "touch", "{'x': %d, 'y': 9, 'action': '%s'}", number, action);
    events_operator_presses(&world->events, on_key ? "key" : "touch", number, pressed);
}

/* Makes one report. */
static void operate(struct world *world)
{
    enum protocol protocol = world->scenario.protocol;
    if (!has_power(world))
        return;
    if (protocol == TA || (protocol == TOPWAY && random_below(world, 5) == 0))
        press(world);
    else
        enter_variable(world,
                       choose_variable(world, ROLE(SETPOINT) | ROLE(SENSOR) | ROLE(BIT) |
                                                  ROLE(KEY) | ROLE(TRIGGER)),
                       false);
}

/* A client and the operator go for one word at about the same time. */
static void collide(struct world *world)
{
    int index = choose_variable(world, ROLE(SETPOINT) | ROLE(SENSOR) | ROLE(BIT));
    int other = variables[index].role == BIT ? choose_variable(world, ROLE(BIT)) : index;
    bool client_first = random_below(world, 2);
    if (world->scenario.protocol == TA || !has_power(world))
        return;
    if (client_first)
        write_variable(world, other);
    else
        enter_variable(world, index, false);
    world_run(world, random_below(world, 3000));
    if (client_first)
        enter_variable(world, index, false);
    else
        write_variable(world, other);
}

static void change_sensor(struct world *world)
{
    int index = choose_variable(world, ROLE(SENSOR));
    if (index >= 0 && has_power(world))
        enter_variable(world, index, true);
}

/* Tolerance: not while a client's command turns the page, which is confirmed by reading it back. */
static void turn_page(struct world *world)
{
    if (!has_power(world) || requests_any_open(&world->requests, ASKED_PAGE))
        return;
    int page = next_page(world);
    act(world, "page", "{'page': %d}", page);
    screen_operator_turns(&world->screen, page);
}

/* Faults. */

static void note(struct world *world, enum fault_kind kind, int ms)
{
    /* Tolerance: the answer to a save may take so long that its loss is a silence. */
    if (kind == FAULT_LOSS && requests_any_open(&world->requests, ASKED_SAVE))
        health_note(&world->health, FAULT_LOSSES, now(world), SECONDS(5));
    health_note(&world->health, kind, now(world), MILLISECONDS(ms));
}

/* False if it is going on already. */
static bool begin(struct world *world, enum lasting lasting, enum fault_kind kind, int ms)
{
    if (world->ends_at[lasting])
        return false;
    world->ends_at[lasting] = now(world) + MILLISECONDS(ms);
    note(world, kind, ms);
    return true;
}

static void stall(struct world *world)
{
    int ms = random_between(world, 50, random_below(world, 3) ? 1100 : 3000);
    /* Tolerance: on two wires, the late answers may collide with a probe and be lost. */
    note(world, world->scenario.two_wire ? FAULT_OUTAGE : FAULT_DELAY, ms);
    world->stall_ends_at = MAX(world->stall_ends_at, now(world) + MILLISECONDS(ms));
    act(world, "stall", "{'ms': %d, 'executes': %u}", ms, random_below(world, 2));
}

static void lose_frames(struct world *world)
{
    int count = random_below(world, 3) ? 1 : random_between(world, 2, 4);
    /* Each lost frame can cost a timeout before the next is sent. */
    note(world, count == 1 ? FAULT_LOSS : FAULT_LOSSES, 500 + (count - 1) * 5000);
    act(world, "lose", "{'to': '%s', 'count': %d}", random_below(world, 2) ? "panel" : "host",
        count);
}

static void lose_by_chance(struct world *world)
{
    if (begin(world, LASTING_FAULTS, FAULT_LOSSES, random_between(world, 200, 4000)))
        act(world, "faults", "{'lose_to_panel': 0.1, 'lose_to_host': 0.1}");
}

/* Tolerance: a dgus frame without a CRC ends only by its length, so two cut ones in a row can add
 * up to a whole one. They are kept apart. */
static bool cuts_can_add_up(const struct world *world)
{
    return world->scenario.protocol == DGUS && !scenario_has_crc(&world->scenario);
}

/* A power cut and a pulled cable cut the frame that is under way, too. */
static bool is_too_soon_to_cut(const struct world *world)
{
    return cuts_can_add_up(world) && !is_settled(&world->health, world->cut_at);
}

static void cut_frame(struct world *world)
{
    if (!has_power(world) || is_too_soon_to_cut(world))
        return;
    bool any = random_below(world, 2);
    world->cut_at = now(world);
    note(world, FAULT_LOSS, 500);
    act(world, "cut", "{'bytes': %d, 'any': %d}", random_between(world, 1, 6), any);
    if (!any && !world->ends_at[LASTING_CABLE_OUT])
        operate(world);
    else if (!any) /* no report would use the cut up */
        act(world, "cut", "{'any': true}");
}

/* Tolerance: without a CRC, a cut frame to the panel can become another valid write. */
static void cut_by_chance(struct world *world)
{
    if (!cuts_can_add_up(world) &&
        begin(world, LASTING_FAULTS, FAULT_LOSSES, random_between(world, 200, 4000)))
        act(world, "faults", "{'cut_to_host': 0.1, 'cut_to_panel': %s}",
            scenario_has_crc(&world->scenario) ? "0.05" : "0");
}

static void pause_by_chance(struct world *world)
{
    if (begin(world, LASTING_FAULTS, FAULT_DELAY, random_between(world, 200, 4000)))
        act(world, "faults", "{'pause': 0.3, 'pause_ms': %d}", random_between(world, 1, 100));
}

static void cut_power(struct world *world)
{
    int ms =
        random_below(world, 4) ? random_between(world, 800, 4000) : random_between(world, 1, 500);
    if (!has_power(world) || is_too_soon_to_cut(world))
        return;
    /* Tolerance: a late boot is watched only if the restart is noticed. */
    if (world->scenario.boot_ms && !world->scenario.canary)
        ms = MAX(ms, 800);
    world->dark = MILLISECONDS(ms);
    /* Nobody can work the screen before it is drawn. */
    world->boots_at = now(world) + world->dark + MILLISECONDS(world->scenario.boot_ms);
    note(world, ms < 800 ? FAULT_LOSSES : FAULT_OUTAGE, ms + world->scenario.boot_ms);
    act(world, "power_cycle", "{'ms': %d}", ms);
}

static void pull_cable(struct world *world)
{
    if (!is_too_soon_to_cut(world) &&
        begin(world, LASTING_CABLE_OUT, FAULT_LOSSES, random_between(world, 20, 4000)))
        act(world, "cable", "{'plugged': false}");
}

static void drop_link(struct world *world)
{
    if (!begin(world, LASTING_LINK_DOWN, FAULT_OUTAGE, random_between(world, 100, 2000)))
        return;
    scenario_trace(&world->scenario, "the link is down");
    rig_set_link(world->scenario.rig, false);
    events_gateway_stops(&world->events);
}

/* Tolerance: it waits for the end of a stall, since a new engine cannot know which requests of the
 * old one are still to be answered. */
static void reload(struct world *world)
{
    world_run(world, MAX(world->stall_ends_at - now(world), 0));
    scenario_trace(&world->scenario, "the gateway reloads");
    note(world, FAULT_OUTAGE, 400);
    world->ends_at[LASTING_LINK_DOWN] = 0;
    rig_restart_gateway(world->scenario.rig, true);
    values_gateway_reloads(&world->values);
    events_gateway_stops(&world->events);
}

void rest(struct world *world)
{
    scenario_trace(&world->scenario, "rest");
    world_settle(world);
    for (int index = FIRST_ANCHOR; index < VARIABLE_COUNT; index++) {
        const struct history *history = &world->values.histories[index];
        bool is_missing = history->may_be_lost || history_newest(history)->source == FROM_BOOT;
        if (is_missing && variable_exists(&world->scenario, index))
            write_variable(world, index);
    }
    world_settle(world);
}

static const struct move {
    void (*make)(struct world *world);
    unsigned weight;
    enum feature needs;
} moves[] = {
    {write_any, 50},
    {beep, 8},
    {save_or_read, 10},
    {set_backlight, 4},
    {show_page, 4},
    {stream_points, 1},
    {operate, 40},
    {collide, 10},
    {change_sensor, 10, POLLS},
    {turn_page, 3},
    {stall, 6, STALLS},
    {lose_frames, 5, LOSSES},
    {lose_by_chance, 2, LOSSES},
    {cut_frame, 5, CUTS},
    {cut_by_chance, 2, CUTS},
    {pause_by_chance, 2, PAUSES},
    {cut_power, 4, POWER_CUTS},
    {pull_cable, 2, PULLED_CABLES},
    {drop_link, 2, LINK_DROPS},
    {reload, 2, RELOADS},
    {rest, 12},
};

static unsigned weight_of(const struct world *world, const struct move *move)
{
    return !move->needs || world->scenario.features & move->needs ? move->weight : 0;
}

static micros time_to_next_move(struct world *world)
{
    static const uint32_t longest[] = {1, 2000, 2000, 30000, 30000, 300000, 1200000};
    return random_below(world, longest[random_below(world, COUNT_OF(longest))]);
}

void make_move(struct world *world)
{
    unsigned total = 0;
    for (size_t i = 0; i < COUNT_OF(moves); i++)
        total += weight_of(world, &moves[i]);
    const struct move *move = moves;
    for (unsigned left = random_below(world, total); left >= weight_of(world, move); move++)
        left -= weight_of(world, move);
    move->make(world);
    world_run(world, time_to_next_move(world));
}
