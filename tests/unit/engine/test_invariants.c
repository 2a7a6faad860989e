/* The invariants of docs/internals/tests.md, against panels with random faults. What is true
 * is taken from the simulator, never from the engine. The checkers are in invariants/; wherever one
 * lets something pass that the gateway cannot decide, a comment starts with "Tolerance".
 *
 * TEST_STEPS    how many moves to make, in scenarios of 250 with one seed each
 * TEST_SEED     the first seed. To see one failure again, give its seed and TEST_STEPS=1
 * TEST_WITHOUT  the sum of the features to leave out, from invariants/scenario.h
 * TEST_TRACE    shows the moves among the frames
 * TEST_SHOWN    how many failures to describe */
#include "invariants/moves.h"

#include <stdio.h>

/* Returns the invariant that broke, or 0. */
static enum invariant run_scenario(uint64_t seed, bool quiet)
{
    struct world *world = xalloc(sizeof *world);
    struct scenario scenario = scenario_choose(seed);
    scenario.quiet = quiet;
    world_start(world, scenario);
    rest(world);
    while (world->scenario.step < MOVES_IN_A_SCENARIO && !world_is_over(world)) {
        world->scenario.step++;
        make_move(world);
    }
    rest(world);
    world_end(world);
    enum invariant broken = world->scenario.broken;
    free(world);
    return broken;
}

static void the_invariants_hold_against_a_faulty_panel(void **state)
{
    (void)state;
    uint64_t first = test_setting("TEST_SEED", 1);
    uint64_t scenarios =
        (test_setting("TEST_STEPS", 70000) + MOVES_IN_A_SCENARIO - 1) / MOVES_IN_A_SCENARIO;
    unsigned broken[INVARIANT_END] = {0};
    unsigned failures = 0;
    for (uint64_t seed = first; seed < first + scenarios; seed++) {
        enum invariant invariant = run_scenario(seed, failures >= test_setting("TEST_SHOWN", 10));
        broken[invariant]++;
        if (invariant)
            failures++;
    }
    for (int invariant = TRUE_EVENTS; invariant < INVARIANT_END; invariant++)
        if (broken[invariant])
            printf("invariant %d broke in %u of %ju scenarios\n", invariant, broken[invariant],
                   (uintmax_t)scenarios);
    assert_int_equal(failures, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_invariants_hold_against_a_faulty_panel)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
