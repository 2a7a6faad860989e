/* Tells which editor a folder is from. */
#include "project/folder.h"

#include "project/core/files.h"
#include "project/dgus/dgus.h"
#include "project/topway/topway.h"

#include <dirent.h>
#include <errno.h>

bool project_read(const char *folder, struct project *project, struct error *error)
{
    project_init(project);
    DIR *directory = opendir(folder);
    if (!directory)
        return FAIL(error, ERROR_NOT_FOUND, "cannot read the project folder %s: %s", folder,
                    errno_text(errno));
    closedir(directory);
    char *inner = files_find(folder, "DWIN_SET", project);
    const char *dwin_set = inner ? inner : folder;
    bool ok = dgus_is_in_folder(dwin_set) ? dgus_read_folder(dwin_set, project, error)
                                          : topway_read_folder(folder, project, error);
    free(inner);
    return ok;
}
