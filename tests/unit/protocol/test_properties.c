/* Seeded properties. TEST_SEEDS sets how many seeds each gets, and TEST_SEED the first. */
#include "rig.h"

#include <stdio.h>

enum { VALUES = 40, MOVES = 150, REPORTS = 60 };

static const char *const dialects[] = {
    "'protocol': 'topway'",
    "'protocol': 'topway', 'framing': 'length'",
    "'protocol': 'topway', 'framing': 'crc'",
    "'protocol': 'dgus'",
    "'protocol': 'dgus', 'framing': 'crc'",
    "'protocol': 'ta'",
};

static uint64_t setting(const char *name, uint64_t fallback)
{
    const char *text = secure_getenv(name);
    return text ? strtoull(text, NULL, 10) : fallback;
}

static void for_each_seed(void (*check)(uint64_t seed))
{
    uint64_t first = setting("TEST_SEED", 1);
    for (uint64_t seed = first; seed < first + setting("TEST_SEEDS", 120); seed++)
        check(seed);
}

/* Reports whose data looks like headers, tails and acks, with noise between them. */
static void make_stream(struct rig *rig, uint64_t *random, struct buffer *stream)
{
    static const char *const tricky[] = {"0xCC33C33C", "0x3A3E213E", "0xAA320000", "0x5AA50382",
                                         "0xAAAAAAAA"};
    const char *protocol = rig->spec->dialect.family->name;
    for (int i = 0; i < REPORTS; i++) {
        char params[96];
        snprintf(params, sizeof params, "{'type': 'u32', 'address': '%s', 'value': '%s'}",
                 protocol[0] == 'd' ? "1000" : "020000",
                 tricky[test_random(random, COUNT_OF(tricky))]);
        if (strcmp(protocol, "ta") == 0)
            rig_act(rig, "touch", "{'x': 170, 'y': 204, 'action': 'press'}");
        else
            rig_act(rig, "enter", params);
        rig->now += MILLISECONDS(10);
        sim_run(rig->sim, rig->now, stream);
        for (uint32_t noise = test_random(random, 4); noise; noise--)
            buffer_fill(stream, (uint8_t) "\xAA\x5A\xA5\xCC\x01\xF0"[test_random(random, 6)], 1);
    }
}

static json_t *decode_in_chunks(const char *keys, const struct buffer *stream, uint64_t *random,
                                uint32_t longest)
{
    struct rig *rig = rig_new(keys, true);
    rig->deaf = true;
    for (size_t at = 0, size; at < stream->size; at += size) {
        size = 1 + test_random(random, longest);
        size = MIN(size, stream->size - at);
        engine_receive(rig->engine, stream->data + at, NULL, size, rig->now);
    }
    rig_run(rig, SECONDS(1));
    json_t *events = json_incref(rig->events);
    rig_free(rig);
    return events;
}

static void check_chunking(uint64_t seed)
{
    const char *keys = dialects[seed % COUNT_OF(dialects)];
    struct rig *source = rig_new(keys, true);
    struct buffer stream = {0};
    uint64_t random = seed;
    make_stream(source, &random, &stream);
    json_t *whole = decode_in_chunks(keys, &stream, &random, UINT32_MAX / 2);
    if (json_array_size(whole) != REPORTS)
        fail_msg("seed %ju: %zu of %d reports were found among the noise", (uintmax_t)seed,
                 json_array_size(whole), REPORTS);
    for (uint32_t longest = 1; longest < 40; longest *= 3) {
        json_t *chunked = decode_in_chunks(keys, &stream, &random, longest);
        if (!json_equal(whole, chunked))
            fail_msg("seed %ju: chunks of up to %u bytes decode differently", (uintmax_t)seed,
                     longest);
        json_decref(chunked);
    }
    json_decref(whole);
    buffer_free(&stream);
    rig_free(source);
}

static void any_chunking_decodes_alike(void **state)
{
    (void)state;
    for_each_seed(check_chunking);
}

struct world {
    struct rig *rig;
    uint64_t random;
    bool dgus, has_canary, has_crc;
    int64_t expected[VALUES];
    int beeps;
};

static uint32_t address_of(const struct world *world, uint32_t index)
{
    uint32_t cell = index < VALUES / 2 ? index : index * 9; /* neighbours, then strays */
    return world->dgus ? 0x1000 + cell : 0x080000 + 2 * cell;
}

static void write_some(struct world *world)
{
    for (uint32_t count = 1 + test_random(&world->random, 8); count; count--) {
        char path[24];
        uint32_t index = test_random(&world->random, VALUES);
        world->expected[index] = 1 + test_random(&world->random, 30000);
        snprintf(path, sizeof path, "n16/%X", address_of(world, index));
        rig_writef(world->rig, path, "%d", (int)world->expected[index]);
    }
}

static void make_move(struct world *world)
{
    struct rig *rig = world->rig;
    switch (test_random(&world->random, 24)) {
    case 0: rig_act(rig, "power_cycle", world->has_canary ? "{'ms': 0}" : "{'ms': 700}"); break;
    case 1: rig_act(rig, "power_cycle", "{'ms': 2500}"); break;
    case 2: rig_act(rig, "cable", "{'plugged': false}"); break;
    case 3:
    case 4:
    case 5: rig_act(rig, "cable", "{'plugged': true}"); break;
    case 6: rig->lose = ""; break;
    case 7: rig_restart_gateway(rig, true); break;
    case 8: /* without a CRC, a damaged frame can be a valid write to anywhere */
        rig_act(rig, "faults", world->has_crc ? "{'loss': 0.003, 'damage': 0.003}" : "{}");
        break;
    case 9: rig_act(rig, "faults", "{'loss': 0, 'damage': 0}"); break;
    case 10:
        rig_command(rig, "beep", "100");
        world->beeps++;
        break;
    default: write_some(world); break;
    }
    rig_run(rig, test_random(&world->random, 4) ? test_random(&world->random, 8000)
                                                : test_random(&world->random, 900000));
}

static void check_convergence(uint64_t seed)
{
    struct world world = {.random = seed};
    const char *dialect = dialects[seed % (COUNT_OF(dialects) - 1)];
    world.dgus = strstr(dialect, "dgus");
    world.has_crc = strstr(dialect, "crc");
    world.has_canary = test_random(&world.random, 2);
    const char *canary = world.dgus ? ", 'canary': '7F00'" : ", 'canary': '08F000'";
    char *keys = xformat("%s, 'window': %u%s", dialect, 1 + 7 * test_random(&world.random, 2),
                         world.has_canary ? canary : "");
    struct rig *rig = world.rig = rig_new(keys, test_random(&world.random, 2));
    for (int i = 0; i < MOVES; i++)
        make_move(&world);
    rig_act(rig, "cable", "{'plugged': true}");
    rig_act(rig, "faults", "{'loss': 0, 'damage': 0}");
    rig_run(rig, SECONDS(15));
    for (uint32_t i = 0; i < VALUES; i++) {
        char path[24];
        snprintf(path, sizeof path, "n16/0x%0*X", world.dgus ? 4 : 6, address_of(&world, i));
        int64_t shown = rig_peek(rig, "n16", address_of(&world, i));
        if (shown != world.expected[i] || json_get_integer(rig->states, path) != shown)
            fail_msg("seed %ju (%s): %s should be %jd; the panel has %jd and the state %jd",
                     (uintmax_t)seed, keys, path, (intmax_t)world.expected[i], (intmax_t)shown,
                     (intmax_t)json_get_integer(rig->states, path));
    }
    if (json_array_size(rig->events) || rig_status(rig, "beeps") > world.beeps)
        fail_msg("seed %ju (%s): a beep ran twice, or there are events: %s", (uintmax_t)seed, keys,
                 json_print(rig->events));
    assert_int_equal(metric_get(&rig->metrics, METRIC_PENDING_VALUES), 0);
    free(keys);
    rig_free(rig);
}

static void after_any_mix_of_faults_the_panel_equals_the_shadow(void **state)
{
    (void)state;
    for_each_seed(check_convergence);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_chunking_decodes_alike),
        cmocka_unit_test(after_any_mix_of_faults_the_panel_equals_the_shadow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
