#include "gateway/queues/precedence.h"
#include "rig.h"

/* An input that was made at some time from `assumed` to `latest`, in seconds. */
struct attempt {
    const char *panel, *payload;
    int assumed, latest;
    enum target_kind kind;
    bool follows_silence;
};

static bool admits_second(struct attempt first, struct attempt second)
{
    struct precedence precedence = {0};
    const struct attempt attempts[] = {first, second};
    char topic[] = "plant/pump";
    char path[] = "var/pump";
    bool is_admitted = false;
    for (size_t i = 0; i < COUNT_OF(attempts); i++) {
        const struct attempt *each = &attempts[i];
        struct target_message message = {.kind = each->kind,
                                         .time = {SECONDS(each->assumed), SECONDS(each->assumed),
                                                  SECONDS(each->latest), each->follows_silence},
                                         .topic = topic,
                                         .payload = xstrdup(each->payload),
                                         .path = path};
        is_admitted = precedence_admit(&precedence, each->panel, &message, SECONDS(each->latest));
        free(message.payload);
    }
    precedence_destroy(&precedence);
    return is_admitted;
}

static void only_an_input_that_may_be_older_and_competes_gives_way(void **state)
{
    const struct attempt off = {"b", "{\"state\": 0}", 3, 3};
    (void)state;
    assert_true(admits_second(off, (struct attempt){"a", "{\"state\": 1}", 4, 5}));
    assert_false(admits_second(off, (struct attempt){"a", "{\"state\": 1}", 2, 5}));
    assert_false(admits_second(off, (struct attempt){"a", "ON", 2, 5}));
    assert_true(admits_second(off, (struct attempt){"a", "{\"speed\": 1}", 2, 5}));
    assert_true(admits_second(off, (struct attempt){"b", "ON", 2, 5, TARGET_VALUE, true}));
    assert_true(admits_second(off, (struct attempt){"a", "ON", 2, 5, TARGET_PRESS}));
    assert_false(admits_second(off, (struct attempt){"a", "ON", 2, 5, TARGET_PRESS, true}));
    assert_true(admits_second(off, (struct attempt){"a", "0", 2, 5, TARGET_HOLD_END, true}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_an_input_that_may_be_older_and_competes_gives_way)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
