/* Reads a project's folder, whichever editor has made it. The files are untrusted. It blocks on the
 * disk, and the project belongs to the calling thread. */
#pragma once

#include "project/core/project.h"

/* `path` is a folder or a zip file that has one project somewhere in it, or a file of that project.
 * `rotation` is in degrees, or PROJECT_OWN_ROTATION. The caller calls project_free(), also after a
 * failure. */
bool project_read(const char *path, int rotation, struct project *project, struct error *error);
