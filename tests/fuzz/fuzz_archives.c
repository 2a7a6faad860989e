/* A zip file as a project: finding the project in it, reading that, and fetching its pictures. */
#include "fuzz.h"

#include "project/core/layout.h"
#include "project/core/pictures.h"
#include "project/folder.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct project project;
    struct error error;
    int fd = memfd_create("project", MFD_CLOEXEC);
    char *path = xformat("/proc/self/fd/%d", fd);
    assert_int_equal(write(fd, data, size), size);
    if (project_read(path, PROJECT_OWN_ROTATION, &project, &error)) {
        struct buffer picture = {0};
        pictures_read(project.layout, PAGE_LIBRARY, 0, &picture, &error);
        buffer_free(&picture);
    }
    project_free(&project);
    free(path);
    close(fd);
    return 0;
}
