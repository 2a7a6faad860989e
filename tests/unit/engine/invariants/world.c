#include "world.h"

#define CHECK_INTERVAL MILLISECONDS(500)

static void on_send(void *context, const uint8_t *bytes, size_t size)
{
    struct world *world = context;
    struct buffer answers = {0};
    sim_feed(world->listener, bytes, size, world->listener_time);
    world->listener_time += SECONDS(1);
    sim_run(world->listener, world->listener_time, &answers);
    buffer_free(&answers);
}

static void on_write_sent(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct world *world = context;
    words_write_is_sent(&world->words, address, bytes, size);
    values_write_is_sent(&world->values, address, bytes, size);
}

static void on_write(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct world *world = context;
    words_verify_write(&world->words, &world->scenario, address, bytes, size);
    values_write_lands(&world->values, address, size);
}

static void on_status(void *context, bool online)
{
    struct world *world = context;
    micros now = world->scenario.rig->now;
    scenario_trace(&world->scenario, "status: %s", online ? "online" : "offline");
    if (online)
        return;
    if (health_is_good(&world->health, now))
        scenario_fail(&world->scenario, EVERYTHING_ENDS, "a healthy panel is called offline");
    world->health.outage_at = MAX(world->health.outage_at, world->health.fault_at);
}

static void trace_json(const struct world *world, const char *label, const json_t *json)
{
    if (!world->scenario.tracing)
        return;
    char *text = json_print(json);
    scenario_trace(&world->scenario, "%s: %s", label, text);
    free(text);
}

static void on_event(void *context, const json_t *event)
{
    struct world *world = context;
    trace_json(world, "event", event);
    if (strcmp(json_get_text(event, "kind"), "page") == 0)
        screen_verify_event(&world->screen, event);
    else
        events_verify(&world->events, event);
}

static void on_answer(void *context, uint64_t ticket, const json_t *result,
                      const struct error *error)
{
    struct world *world = context;
    scenario_trace(&world->scenario, "answer to request %ju: %s", (uintmax_t)ticket,
                   error ? error->message : "ok");
    requests_verify_answer(&world->requests, ticket, result, error);
    screen_command_ends(&world->screen, &world->requests.all[ticket], !error);
}

static void on_program(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct world *world = context;
    for (int index = 0; index < VARIABLE_COUNT; index++)
        if (variable_address(&world->scenario, index) == address)
            values_panel_changes(&world->values, index, value_from_bytes(index, bytes, size),
                                 FROM_PROGRAM);
}

static void on_save(void *context, uint32_t offset, const uint8_t *bytes, size_t size)
{
    assert_int_equal(size, 4);
    requests_verify_save(&((struct world *)context)->requests, offset, bytes);
}

/* Tolerance: a report is lost if the link or the gateway was down for any part of it. */
static void on_report(void *context, bool whole, micros began_at)
{
    struct world *world = context;
    bool arrived = whole && began_at > world->scenario.rig->link_up_at;
    scenario_trace(&world->scenario, "a report %s", arrived ? "arrives whole" : "is lost or cut");
    /* On two wires, it may have met a frame of the gateway's, which is lost with it. And firmware
     * that parses in batches loses reports on a line that has no fault. */
    if (!whole && (world->scenario.two_wire || strstr(world->scenario.firmware, "idle_ms")))
        health_note(&world->health, FAULT_LOSSES, world->scenario.rig->now, 0);
    events_report_ends(&world->events, arrived);
}

static void on_boot(void *context)
{
    struct world *world = context;
    scenario_trace(&world->scenario, "the panel boots");
    screen_panel_boots(&world->screen, values_panel_boots(&world->values, world->dark));
    world->health.boot_at = world->scenario.rig->now;
}

static void start_rig(struct world *world)
{
    struct scenario *scenario = &world->scenario;
    const struct rig_observer observer = {.context = world,
                                          .on_send = on_send,
                                          .on_status = on_status,
                                          .on_event = on_event,
                                          .on_answer = on_answer,
                                          .on_write = on_write,
                                          .on_program = on_program,
                                          .on_save = on_save,
                                          .on_report = on_report,
                                          .on_boot = on_boot};
    struct buffer keys = {0};
    scenario_add_keys(scenario, &keys);
    variables_add_keys(scenario, &keys);
    buffer_add_text(&keys, ", 'allow': ['storage']");
    scenario->rig = rig_start(buffer_text(&keys), scenario->panel_acks, &observer);
    scenario->rig->metrics.trace_watched = scenario->tracing;
    buffer_free(&keys);
}

void world_start(struct world *world, struct scenario scenario)
{
    *world = (struct world){
        .scenario = scenario, .events = {&world->values}, .requests = {&world->values}};
    values_init(&world->values, &world->scenario, &world->health);
    screen_init(&world->screen, &world->requests);
    start_rig(world);
    struct rig *rig = world->scenario.rig;
    const struct dialect *dialect = &rig->spec->dialect;
    world->listener = sim_new(&(struct sim_options){.protocol = dialect->family->name,
                                                    .framing = dialect->framing,
                                                    .baud = rig->spec->link.baud,
                                                    .encoding = dialect->encoding,
                                                    .on_write = on_write_sent,
                                                    .context = world});
    variables_install(&world->scenario);
    rig_actf(rig, "faults", "{'echo': %d, 'two_wire': %d, 'adapter_ms': %d}", scenario.echo,
             scenario.two_wire, scenario.slow_adapter ? 16 : 0);
    rig_act(rig, "firmware", scenario.firmware);
    rig_actf(rig, "firmware", "{'boot_ms': %d, 'boot_clears': %d}", scenario.boot_ms,
             scenario.boot_clears);
    health_note(&world->health, FAULT_OUTAGE, rig->now, 0);
    world_settle(world);
}

void world_end(struct world *world)
{
    requests_verify_beeps(&world->requests, world->listener);
    world->scenario.rig->observer = (struct rig_observer){0};
    rig_free(world->scenario.rig);
    sim_free(world->listener);
    requests_free(&world->requests);
    events_free(&world->events);
    values_free(&world->values);
}

bool world_is_over(const struct world *world)
{
    return world->scenario.broken || world->given_up;
}

static void end_lasting(struct world *world, enum lasting lasting)
{
    struct rig *rig = world->scenario.rig;
    world->ends_at[lasting] = 0;
    if (lasting == LASTING_FAULTS) {
        scenario_trace(&world->scenario, "the faults end");
        rig_act(rig, "faults",
                "{'lose_to_panel': 0, 'lose_to_host': 0, 'cut_to_panel': 0, 'cut_to_host': 0, "
                "'pause': 0}");
    } else if (lasting == LASTING_CABLE_OUT) {
        scenario_trace(&world->scenario, "the cable is plugged in");
        rig_act(rig, "cable", "{'plugged': true}");
    } else {
        scenario_trace(&world->scenario, "the link is up");
        rig_set_link(rig, true);
    }
}

/* Tolerance: when frames are lost, the gateway may give a write up, if it says so. */
static void check_faults(struct world *world)
{
    if (!json_array_size(world->scenario.rig->faults))
        return;
    trace_json(world, "faults", world->scenario.rig->faults);
    if (is_settled(&world->health, world->health.loss_at))
        scenario_fail(&world->scenario, EVERYTHING_ENDS,
                      "a write is given up although no frame was lost");
    world->given_up = true;
}

static void run_checks(struct world *world)
{
    struct rig *rig = world->scenario.rig;
    check_faults(world);
    if (world_is_over(world))
        return;
    requests_check(&world->requests);
    health_advance(&world->health, rig->now);
    events_check(&world->events);
    if (requests_any_open(&world->requests, ASKED_PAGE))
        values_page_turns(&world->values);
    values_check(&world->values);
    screen_check(&world->screen);
    if (!rig->online && health_is_good(&world->health, rig->now))
        scenario_fail(&world->scenario, EVERYTHING_ENDS, "a healthy panel stays offline");
    json_array_clear(rig->sent);
    json_array_clear(rig->events);
    json_array_clear(rig->answers);
}

void world_run(struct world *world, micros duration)
{
    struct rig *rig = world->scenario.rig;
    micros end = rig->now + duration;
    do {
        micros next = MIN(end, rig->now + CHECK_INTERVAL);
        for (enum lasting lasting = 0; lasting < LASTING_COUNT; lasting++) {
            if (world->ends_at[lasting] && world->ends_at[lasting] <= rig->now)
                end_lasting(world, lasting);
            if (world->ends_at[lasting])
                next = MIN(next, world->ends_at[lasting]);
        }
        rig_run(rig, next - rig->now);
        run_checks(world);
    } while (rig->now < end && !world_is_over(world));
}

void world_settle(struct world *world)
{
    micros moment = MAX(world->scenario.rig->now, world->health.fault_at);
    while (!is_settled(&world->health, moment) && !world_is_over(world))
        world_run(world, CHECK_INTERVAL);
}
