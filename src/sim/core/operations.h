/* What the controls of a layout do to a simulated panel's variables. */
#pragma once

#include "sim/core/model.h"

struct stroke {
    int x, y;
    bool pressed; /* or released, which is when most controls act */
};

void operation_run(struct sim *sim, const json_t *control, struct stroke stroke);
