#include "engine/bindings/expectation.h"

#include "base/memory.h"

/* A panel's program consumes a key code sooner than this. */
#define STEADY_TIME MILLISECONDS(400)

/* Far more values than can be on their way. Those in the middle of a longer list were replaced
 * before their turn on the line. */
enum { VALUE_LIMIT = 32 };

void expectation_init(struct expectation *expectation)
{
    *expectation = (struct expectation){
        .values = json_array(), .is_unknown = true, .doubt = DOUBT_MAYBE_RESTARTED};
}

void expectation_destroy(struct expectation *expectation)
{
    json_decref(expectation->values);
}

json_t *expectation_newest(const struct expectation *expectation)
{
    return json_array_get(expectation->values, json_array_size(expectation->values) - 1);
}

bool expectation_includes(const struct expectation *expectation, const json_t *value)
{
    for (size_t i = 0; i < json_array_size(expectation->values); i++)
        if (json_equal(json_array_get(expectation->values, i), value))
            return true;
    return false;
}

bool expectation_has_write(const struct expectation *expectation)
{
    return json_array_size(expectation->values) > (expectation->is_unknown ? 0 : 1);
}

static void note_newest(struct expectation *expectation, const json_t *value, micros time)
{
    if (json_equal(value, expectation_newest(expectation)))
        return;
    expectation->changed_at = time;
    expectation->is_steady = false;
}

void expectation_add(struct expectation *expectation, json_t *value, micros now)
{
    if (json_equal(value, expectation_newest(expectation)))
        return;
    note_newest(expectation, value, now);
    if (json_array_size(expectation->values) == VALUE_LIMIT)
        json_array_remove(expectation->values, VALUE_LIMIT / 2);
    json_array_append(expectation->values, value);
}

void expectation_withdraw(struct expectation *expectation)
{
    size_t count = json_array_size(expectation->values);
    if (count > 1)
        json_array_remove(expectation->values, count - 1);
}

static void expect_only(struct expectation *expectation, json_t *value)
{
    json_incref(value); /* it may be in the list */
    json_array_clear(expectation->values);
    json_array_append_new(expectation->values, value);
    expectation->is_unknown = false;
}

void expectation_end_write(struct expectation *expectation, json_t *known)
{
    if (json_equal(known, expectation_newest(expectation)))
        expect_only(expectation, known);
}

void expectation_see(struct expectation *expectation, json_t *value, bool is_being_written,
                     micros time)
{
    if (is_being_written && json_array_size(expectation->values)) {
        if (!expectation_includes(expectation, value))
            json_array_insert(expectation->values, 0, value);
        if (json_array_size(expectation->values) > VALUE_LIMIT)
            json_array_remove(expectation->values, VALUE_LIMIT / 2);
        expectation->is_unknown = false;
    } else {
        note_newest(expectation, value, time);
        expect_only(expectation, value);
        expectation->is_steady |= time - expectation->changed_at >= STEADY_TIME;
    }
    expectation->doubt = DOUBT_NONE;
    expectation->seen_at = MAX(expectation->seen_at, time);
}
