/* What every part of the engine is given. A part keeps its own copy of this struct. The engine owns
 * the dialect, the timer and the output, and they are used only on the panel's thread. output.c
 * explains the idea. */
#pragma once

#include "engine/context/output.h"
#include "engine/context/timer.h"
#include "engine/interface/spec.h"

struct engine_context {
    const struct panel_spec *spec;
    const struct family *family;
    /* A copy of the spec's dialect, with the framing, the encoding and the page that apply now. */
    struct dialect *dialect;
    struct timer *timer;
    struct output *output;
};
