#include "scenario.h"

#include <stdio.h>

static const char *const protocol_names[] = {"topway", "dgus", "ta"};

uint32_t scenario_random(struct scenario *scenario, uint32_t below)
{
    return test_random(&scenario->random, below);
}

static const char *choose_firmware(const struct scenario *scenario)
{
    if (scenario->protocol == TA || scenario->seed % 5 < 3)
        return "{}";
    if (scenario->seed % 5 == 3 && scenario->panel_acks)
        return "{'idle_ms': 5, 'write_ms': 0.2}";
    return scenario->seed % 2 ? "{'idle_ms': 5, 'write_ms': 20}" : "{'write_ms': 20}";
}

struct scenario scenario_choose(uint64_t seed)
{
    static const struct {
        enum protocol protocol;
        const char *framing;
    } dialects[] = {{DGUS, "basic"}, {TOPWAY, "basic"}, {DGUS, "crc"}, {TOPWAY, "length"},
                    {DGUS, "basic"}, {TOPWAY, "crc"},   {TA, "basic"}};
    struct scenario scenario = {.seed = seed,
                                .random = seed * 0x9E3779B97F4A7C15U,
                                .protocol = dialects[seed % COUNT_OF(dialects)].protocol,
                                .framing = dialects[seed % COUNT_OF(dialects)].framing,
                                .acks_key = "'auto'",
                                .tracing = secure_getenv("TEST_TRACE")};
    if (scenario.protocol != TA) {
        scenario.panel_acks = scenario_random(&scenario, 2);
        scenario.canary = scenario_random(&scenario, 2);
        if (scenario_random(&scenario, 2))
            scenario.acks_key = scenario.panel_acks ? "true" : "false";
    }
    scenario.restore_page = scenario_random(&scenario, 2);
    scenario.echo = scenario_random(&scenario, 4) == 0;
    scenario.slow_adapter = scenario_random(&scenario, 3) == 0;
    static const char *const windows[] = {"1", "8", "'auto'", "'auto'"};
    scenario.window = windows[scenario_random(&scenario, COUNT_OF(windows))];
    scenario.features = scenario_random(&scenario, FEATURE_END);
    scenario.two_wire = scenario.echo && scenario_random(&scenario, 2);
    scenario.firmware = choose_firmware(&scenario);
    if (scenario.protocol != TA && seed % 3 == 0) {
        static const int boot_ms[] = {100, 300, 1000, 3000};
        scenario.boot_ms = boot_ms[seed / 3 % COUNT_OF(boot_ms)];
        scenario.boot_clears = seed / 12 % 2;
    }
    scenario.features &= ~(unsigned)test_setting("TEST_WITHOUT", 0);
    return scenario;
}

void scenario_add_keys(const struct scenario *scenario, struct buffer *keys)
{
    buffer_format(keys, "'protocol': '%s', 'framing': '%s', 'acks': %s, 'window': %s",
                  protocol_names[scenario->protocol], scenario->framing, scenario->acks_key,
                  scenario->window);
    if (scenario->canary)
        buffer_format(keys, ", 'canary': '%s'", scenario->protocol == DGUS ? "7F00" : "08F000");
    if (scenario->two_wire)
        buffer_add_text(keys, ", 'duplex': 'half'");
    if (scenario->restore_page)
        buffer_add_text(keys, ", 'restore_page': true");
}

bool scenario_has_crc(const struct scenario *scenario)
{
    return strcmp(scenario->framing, "crc") == 0;
}

bool scenario_acks_are_certain(const struct scenario *scenario)
{
    return strcmp(scenario->acks_key, "true") == 0;
}

void scenario_trace(const struct scenario *scenario, const char *format, ...)
{
    if (!scenario->tracing)
        return;
    va_list arguments;
    va_start(arguments, format);
    printf("%9.3f * ", (double)scenario->rig->now / 1000);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

void scenario_fail(struct scenario *scenario, enum invariant invariant, const char *format, ...)
{
    if (scenario->broken)
        return;
    scenario->broken = invariant;
    if (scenario->quiet)
        return;
    va_list arguments;
    va_start(arguments, format);
    printf("seed %ju, step %u, at %.3f ms, invariant %d: ", (uintmax_t)scenario->seed,
           scenario->step, (double)scenario->rig->now / 1000, (int)invariant);
    vprintf(format, arguments);
    va_end(arguments);
    struct buffer keys = {0};
    scenario_add_keys(scenario, &keys);
    printf("\n    %s; the panel sends %s%s%s; firmware %s; boots in %d ms; features 0x%03X\n",
           buffer_text(&keys), scenario->panel_acks ? "acks" : "no acks",
           scenario->echo ? "; echo" : "", scenario->slow_adapter ? "; 16 ms adapter" : "",
           scenario->firmware, scenario->boot_ms, scenario->features);
    buffer_free(&keys);
}
