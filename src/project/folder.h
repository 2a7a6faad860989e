/* Reads a project's folder, whichever editor has made it. The files are untrusted. */
#pragma once

#include "project/core/project.h"

/* A DGUS II DWIN_SET folder or its parent, or a TOPWAY editor's project folder. */
bool project_read(const char *folder, struct project *project, struct error *error);
