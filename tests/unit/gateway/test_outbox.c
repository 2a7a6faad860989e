/* Events leave the outbox in any order. */
#include "rig.h"

#include "gateway/queues/outbox.h"

static void add(struct outbox *outbox, size_t count)
{
    for (size_t i = 0; i < count; i++)
        outbox_add(outbox, "p/event/key", "{}");
}

/* 0 if there is none. */
static uint64_t first_from(struct outbox *outbox, uint64_t id)
{
    char *event = outbox_copy(outbox, &id);
    bool found = event != NULL;
    free(event);
    return found ? id : 0;
}

static void later_events_pass_one_that_stays(void **state)
{
    (void)state;
    struct outbox outbox;
    outbox_init(&outbox);
    outbox_set_limit(&outbox, 3);
    add(&outbox, 1);
    for (uint64_t id = 2; id < 100000; id++) {
        add(&outbox, 1);
        outbox_release(&outbox, id);
        outbox_release(&outbox, id);
    }
    add(&outbox, 1);
    assert_int_equal(outbox_level(&outbox).count, 2);
    assert_int_equal(outbox_level(&outbox).dropped, 0);
    assert_int_equal(first_from(&outbox, 0), 1);
    assert_int_equal(first_from(&outbox, 2), 100000);
    assert_true(outbox.entries.count < 2000);
    assert_false(outbox_level(&outbox).has_holes);
    add(&outbox, 2);
    assert_int_equal(first_from(&outbox, 0), 100000);
    assert_int_equal(outbox_level(&outbox).dropped, 1);
    outbox_destroy(&outbox);
}

static void the_store_learns_of_each_hole_once(void **state)
{
    (void)state;
    struct outbox outbox;
    struct outbox_holes holes;
    outbox_init(&outbox);
    add(&outbox, 3);
    assert_int_equal(outbox_start_save(&outbox, &holes).end_id, 4);
    add(&outbox, 1);
    outbox_release(&outbox, 4);
    outbox_drop(&outbox, 2);
    outbox_release(&outbox, 1);
    struct outbox_level level = outbox_start_save(&outbox, &holes);
    assert_int_equal(level.first_id, 3);
    assert_int_equal(level.dropped, 1);
    assert_int_equal(holes.count, 1);
    assert_int_equal(holes.ids[0], 2);
    assert_false(outbox_level(&outbox).has_holes);
    free(holes.ids);
    outbox_destroy(&outbox);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(later_events_pass_one_that_stays),
        cmocka_unit_test(the_store_learns_of_each_hole_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
