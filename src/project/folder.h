/* Reads a project's folder, whichever editor has made it. The files are untrusted. It blocks on the
 * disk, and the project belongs to the calling thread. */
#pragma once

#include "project/core/project.h"

/* `folder` is a DGUS II DWIN_SET folder or its parent, or a TOPWAY editor's project folder. The
 * caller calls project_free(), also after a failure. */
bool project_read(const char *folder, struct project *project, struct error *error);
