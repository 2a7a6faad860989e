/* A DGUS II project's screen: its size, and the backgrounds and names of its pages. */
#pragma once

#include "project/dgus/dgus_settings.h"

/* The layout must have its pictures, displays and touch areas already. */
void dgus_read_screen(const struct project_file *editor_file, const struct dgus_settings *settings,
                      struct project *project);
