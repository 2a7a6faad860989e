/* project/ reads the projects that the vendors' editors save.
 *
 * A panel does not tell which variables it has. The user has already described them in the vendor's
 * editor, and should not have to type them again. So the gateway reads the editor's files, and
 * makes two things from them, which have the same form for every family:
 *
 *                               +--> entry     settings and variables, as in a configuration file
 *     folder --> dgus/ or ------+--> layout    what each page shows, and where it can be touched
 *                topway/        +--> notes     what was skipped, or had to be guessed
 *
 * The configuration inherits from the entry. The mirror on the web page draws the layout, and a
 * simulated panel follows its controls.
 *
 * For example, a DGUS II project shows the word at 0x5000 as a number with one decimal. The entry
 * gets the variable {"name": "value_5000", "type": "n16", "address": "0x5000", "scale": 0.1}, and
 * the layout gets a display of the kind "number", with its page, box and colour.
 *
 * The formats are only partly documented, and the files are untrusted. A reader checks every offset
 * and limits every count. What it does not understand it skips with a note, and it fails only if an
 * essential file is missing or damaged.
 *
 *     folder     this file, which tells which editor a folder is from
 *     core/      the result, and the file formats that the readers need
 *     dgus/      DWIN's DWIN_SET folders
 *     topway/    TOPWAY's project folders
 */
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
