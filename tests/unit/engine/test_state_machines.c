/* The engine's lowest parts, each without the others. */
#include "rig.h"

#include "engine/line/unanswered.h"
#include "engine/recovery/presence.h"
#include "engine/scheduler.h"
#include "engine/shadow/cell_state.h"
#include "engine/shadow/cell_table.h"

static void only_a_long_silence_with_a_loss_raises_doubt(void **state)
{
    (void)state;
    struct presence *presence = presence_new();
    assert_false(presence_is_ready(presence));
    presence_note(presence, PRESENCE_CHECKED);
    presence_note_transaction(presence, true, MILLISECONDS(499), 1);
    presence_note_transaction(presence, false, SECONDS(3), 2);
    assert_true(presence_is_ready(presence));
    presence_note(presence, PRESENCE_UNRESPONSIVE);
    assert_int_equal(presence_trust(presence), TRUST_WHOLE);
    presence_note_transaction(presence, true, MILLISECONDS(500), 3);
    assert_int_equal(presence_trust(presence), TRUST_IN_DOUBT);
    presence_note(presence, PRESENCE_RESTART_REQUESTED);
    presence_note(presence, PRESENCE_LINK_LOST);
    assert_int_equal(presence_trust(presence), TRUST_RESTARTED);
    presence_free(presence);
}

static void senders_take_turns_behind_the_heartbeat(void **state)
{
    (void)state;
    struct scheduler *scheduler = scheduler_new();
    struct demands demands = {.line_is_clear = true, .panel_is_ready = true};
    unsigned turns[SENDER_COUNT] = {0};
    for (enum sender sender = SENDER_TOUCH; sender < SENDER_COUNT; sender++)
        demands.has_work[sender] = true;
    for (int i = 0; i < 40; i++)
        turns[scheduler_choose(scheduler, &demands)]++;
    for (enum sender sender = SENDER_TOUCH; sender < SENDER_COUNT; sender++)
        assert_int_equal(turns[sender], 10);
    demands.panel_is_ready = false;
    assert_int_equal(scheduler_choose(scheduler, &demands), SENDER_NONE);
    demands.has_work[SENDER_PROBE] = true;
    assert_int_equal(scheduler_choose(scheduler, &demands), SENDER_PROBE);
    demands.job_holds_line = true;
    assert_int_equal(scheduler_choose(scheduler, &demands), SENDER_JOBS);
    scheduler_free(scheduler);
}

static void a_later_answer_closes_earlier_requests(void **state)
{
    (void)state;
    struct unanswered *list = unanswered_new();
    const struct step first = {.expect = EXPECT_REPLY, .prefix = {1}, .prefix_size = 1};
    const struct step second = {.expect = EXPECT_REPLY, .prefix = {2}, .prefix_size = 1};
    const struct message reply = {MESSAGE_FRAME, first.prefix, 1};
    for (int i = 0; i < 3; i++)
        unanswered_add(list, &first);
    unanswered_add(list, &second);
    assert_ptr_equal(unanswered_match(list, &reply), &first);
    assert_int_equal(unanswered_close(list, &first), 0);
    assert_int_equal(unanswered_close(list, &second), 2);
    assert_null(unanswered_match(list, &reply));
    unanswered_free(list);
}

static bool comes_back(struct cell *cell, bool proven)
{
    cell_put_back(cell, proven, SECONDS(9));
    return cell_is_in(cell, CELLS_READY);
}

static void a_cell_comes_back_by_whose_value_it_holds(void **state)
{
    (void)state;
    static const uint8_t eighty[] = {0, 80};
    struct cell_table *table =
        cell_table_new(family_find("dgus"), cell_state_size, cell_state_copies);
    struct cell *written = cell_table_get(table, 0x5000);
    struct cell *entered = cell_table_get(table, 0x5001);
    struct cell *steady = cell_table_get(table, 0x5002);
    cell_write(written, &(struct cell_write){.bytes = eighty, .bits = UINT64_MAX, .stamp = 1});
    cell_send(written, 2, 0);
    assert_true(cell_acknowledge(written));
    cell_take_input(entered, &(struct cell_input){.bytes = eighty, .stamp = 3});
    cell_take_input(steady, &(struct cell_input){.bytes = eighty, .stamp = 4});
    cell_observe(steady,
                 &(struct observation){.found = eighty, .asked = SECONDS(1), .now = SECONDS(2)});
    assert_true(comes_back(written, false));
    assert_false(comes_back(entered, true));
    assert_false(comes_back(steady, false));
    assert_true(comes_back(steady, true));
    cell_table_free(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_long_silence_with_a_loss_raises_doubt),
        cmocka_unit_test(senders_take_turns_behind_the_heartbeat),
        cmocka_unit_test(a_later_answer_closes_earlier_requests),
        cmocka_unit_test(a_cell_comes_back_by_whose_value_it_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
