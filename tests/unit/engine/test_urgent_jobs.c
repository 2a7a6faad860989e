/* What a rule's page, beep and backlight may pass, and what they wait for. */
#include "rig.h"

#define TOPWAY "'protocol': 'topway'"
#define DGUS "'protocol': 'dgus'"
/* It shows 0x5000 on page 0, and 0x5003 and 0x5004 on page 1. */
#define PROJECT "'project': '" TEST_DATA "/../../config/demo-project'"

#define TOPWAY_PAGE "AA 70 00 0"
#define TOPWAY_BEEP "AA 7A"
#define TOPWAY_BACKLIGHT "AA 5F"
#define TOPWAY_CLOCK_READ "AA 9B"
#define DGUS_PAGE "5A A5 07 82 00 84"

enum { VALUES = 200, STRIDE = 8 };

static uint32_t address_of(const struct rig *rig, int index)
{
    bool is_dgus = strcmp(rig->spec->dialect.family->name, "dgus") == 0;
    return (is_dgus ? 0x1000 : 0x080000) + STRIDE * (uint32_t)index;
}

static void write_all(struct rig *rig, int value)
{
    for (int i = 0; i < VALUES; i++) {
        char *path = xformat("n16/%X", address_of(rig, i));
        rig_writef(rig, path, "%d", value);
        free(path);
    }
}

static int count_arrived(struct rig *rig, int value)
{
    int count = 0;
    for (int i = 0; i < VALUES; i++)
        count += rig_peek(rig, "n16", address_of(rig, i)) == value;
    return count;
}

/* A panel whose pacing is known, with a pass of scattered writes waiting. */
static struct rig *busy_rig(const char *keys, bool acks)
{
    struct rig *rig = rig_new(keys, acks);
    write_all(rig, 1);
    rig_run(rig, SECONDS(3));
    write_all(rig, 2);
    json_array_clear(rig->sent);
    return rig;
}

static void run_until_page(struct rig *rig, int page)
{
    for (int ms = 0; rig_status(rig, "page") != page; ms++) {
        assert_true(ms < 5000);
        rig_run(rig, MILLISECONDS(1));
    }
}

static void assert_sent_before(const struct rig *rig, const char *first, const char *second)
{
    assert_true(rig_find(rig, first) >= 0);
    assert_true(rig_find(rig, first) < rig_find(rig, second));
}

static void they_pass_waiting_writes(void **state)
{
    for (int variant = 0; variant < 4; variant++) {
        struct rig *rig = *state = busy_rig(variant / 2 ? DGUS : TOPWAY, variant % 2);
        rig_run(rig, MILLISECONDS(5));
        rig_urgent_command(rig, "beep", "");
        rig_urgent_command(rig, "backlight", "100");
        rig_urgent_command(rig, "page", "3");
        run_until_page(rig, 3);
        assert_int_equal(rig_status(rig, "beeps"), 1);
        assert_in_range(count_arrived(rig, 2), 0, VALUES / 4);
        rig_run(rig, SECONDS(2));
        assert_int_equal(count_arrived(rig, 2), VALUES);
        rig_free(rig);
        *state = NULL;
    }
}

static void a_clients_page_waits_for_the_writes(void **state)
{
    struct rig *rig = *state = busy_rig(TOPWAY, true);
    rig_command(rig, "page", "3");
    run_until_page(rig, 3);
    assert_int_equal(count_arrived(rig, 2), VALUES);
}

static void the_new_pages_values_go_first(void **state)
{
    for (int acks = 0; acks < 2; acks++) {
        struct rig *rig = *state = busy_rig(PROJECT, acks);
        rig_write(rig, "n16/5000", "7");
        rig_write(rig, "n16/5004", "100");
        rig_urgent_command(rig, "page", "1");
        run_until_page(rig, 1);
        assert_sent_before(rig, "5A A5 05 82 50 04", DGUS_PAGE);
        assert_in_range(count_arrived(rig, 2), 0, VALUES / 4);
        rig_run(rig, SECONDS(2));
        assert_int_equal(rig_peek(rig, "n16", 0x5000), 7);
        rig_free(rig);
        *state = NULL;
    }
}

static void they_pass_unrelated_commands_which_keep_their_order(void **state)
{
    struct rig *rig = *state = busy_rig(TOPWAY, true);
    rig_command(rig, "backlight", "40");
    rig_command(rig, "clock_read", "");
    rig_urgent_command(rig, "beep", "");
    rig_urgent_command(rig, "page", "3");
    run_until_page(rig, 3);
    assert_sent_before(rig, TOPWAY_BEEP, TOPWAY_PAGE "3");
    assert_int_equal(rig_find(rig, TOPWAY_BACKLIGHT), -1);
    rig_run(rig, SECONDS(2));
    assert_sent_before(rig, "AA 3D 00 08 06 38", TOPWAY_BACKLIGHT); /* the last of the writes */
    assert_sent_before(rig, TOPWAY_BACKLIGHT, TOPWAY_CLOCK_READ);
}

/* Otherwise the older command would undo the alarm. */
static void they_do_not_pass_the_same_command(void **state)
{
    struct rig *rig = *state = busy_rig(TOPWAY, true);
    rig_command(rig, "page", "1");
    rig_urgent_command(rig, "page", "3");
    rig_run(rig, SECONDS(2));
    assert_sent_before(rig, TOPWAY_PAGE "1", TOPWAY_PAGE "3");
    assert_int_equal(rig_status(rig, "page"), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(they_pass_waiting_writes),
        RIG_TEST(a_clients_page_waits_for_the_writes),
        RIG_TEST(the_new_pages_values_go_first),
        RIG_TEST(they_pass_unrelated_commands_which_keep_their_order),
        RIG_TEST(they_do_not_pass_the_same_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
