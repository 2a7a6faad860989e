/* What every part of the engine is given. The engine owns all of it. */
#pragma once

#include "engine/context/output.h"
#include "engine/context/timer.h"
#include "engine/interface/spec.h"

struct engine_context {
    const struct panel_spec *spec;
    const struct family *family;
    struct dialect *dialect; /* the spec's, with the framing, encoding and page of the moment */
    struct timer *timer;
    struct output *output;
};
