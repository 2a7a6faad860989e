/* Everything outside the self-test: the time, the line and the person. The command line gives it
 * real ones, and the unit tests a simulated panel on a fake clock. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"

enum chore { CHORE_POWER_CYCLE, CHORE_TOUCH };
enum answer { ANSWER_NONE, ANSWER_YES, ANSWER_NO };

struct selftest_port {
    void *context;
    micros (*now)(void *context);
    /* The bytes leave without a gap. If the line is broken, they are lost. */
    void (*send)(void *context, const uint8_t *bytes, size_t size);
    /* Appends what has come. Returns when anything has, and at the deadline or sooner. */
    void (*receive)(void *context, micros deadline, struct buffer *received);
    /* Whether the person wants the test to end. */
    bool (*is_stopped)(void *context);
    void (*say)(void *context, const char *progress);
    /* These two are NULL if there is no person. `request` does not wait; `ask` does. */
    void (*request)(void *context, enum chore chore, const char *text);
    enum answer (*ask)(void *context, const char *question);
};
