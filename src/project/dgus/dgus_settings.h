/* The settings file of a T5L or a T5. */
#pragma once

#include "project/dgus/dgus.h"

struct dgus_settings {
    bool is_t5;
    bool reports; /* controls report their inputs to the host */
    bool loads_initial_values;
    int direction; /* how far the screen is turned, in degrees */
    int library;   /* the id of the picture library with the backgrounds */
};

/* The baud rate, the framing and the model go into the project's entry. */
bool dgus_read_settings(const struct dgus_files *files, struct dgus_settings *settings,
                        struct project *project, struct error *error);
