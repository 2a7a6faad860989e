/* DGUS II projects, as the editor generates them into DWIN_SET. Any thread; the caller owns the
 * files and the project. */
#pragma once

#include "project/core/project.h"

struct dgus_files {
    struct project_file display;  /* 14*.bin */
    struct project_file touch;    /* 13*.bin */
    struct project_file settings; /* T5LCFG*.CFG */
    struct project_file t5_settings;
    struct project_file initial; /* 22*.bin */
    struct project_file editor;  /* DWprj.hmi */
};

bool dgus_is_in_folder(const char *folder, const struct project *project);
bool dgus_read_folder(const char *folder, struct project *project, struct error *error);
/* The layout must have the pictures already. */
bool dgus_read_files(const struct dgus_files *files, struct project *project, struct error *error);
