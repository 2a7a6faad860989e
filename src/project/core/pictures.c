#include "project/core/pictures.h"

#include "project/core/icl.h"
#include "project/core/image_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FILE_LIMIT = 64 << 20 };

/* The file is mapped instead of read, because a library has megabytes and only a little of it is
 * needed at a time. */
static bool map_file(const char *path, struct buffer *file, struct error *error)
{
    struct stat status;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    void *bytes = MAP_FAILED;
    if (fd >= 0 && fstat(fd, &status) == 0 && status.st_size <= FILE_LIMIT)
        bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (fd >= 0)
        close(fd);
    if (bytes == MAP_FAILED)
        return FAIL(error, ERROR_NOT_FOUND,
                    "the file of pictures is missing, empty or larger than 64 MiB");
    *file = (struct buffer){.data = bytes, .size = (size_t)status.st_size};
    return true;
}

static void unmap_file(const struct buffer *file)
{
    if (file->data)
        munmap(file->data, file->size);
}

void pictures_add_library(struct project *project, const char *library, const char *path)
{
    struct buffer file = {0};
    struct error error;
    if (map_file(path, &file, &error) && icl_describe(&file, library, project->layout, &error))
        layout_add_library_file(project->layout, library, path);
    else
        project_note(project, "skipped the pictures in %s: %s", path, error.message);
    unmap_file(&file);
}

void pictures_add_file(struct project *project, const char *library, size_t index, const char *path)
{
    struct buffer file = {0};
    struct error error;
    struct size size;
    if (map_file(path, &file, &error) && image_file_size(&file, &size))
        layout_add_picture(project->layout, library, index, size, path);
    else
        project_note(project, "skipped %s: it is no BMP, PNG or JPEG of up to 4096 pixels a side",
                     path);
    unmap_file(&file);
}

const char *pictures_read(const json_t *layout, const char *library, size_t index,
                          struct buffer *picture, struct error *error)
{
    struct buffer file = {0};
    bool is_library;
    const char *path = layout_picture_path(layout, library, index, &is_library);
    if (!path) {
        error_set(error, ERROR_NOT_FOUND,
                  "this panel has no \"project\" with that picture; its /layout lists them");
        return NULL;
    }
    bool ok = map_file(path, &file, error);
    if (ok && is_library)
        ok = icl_extract(&file, index, picture, error);
    else if (ok)
        buffer_add(picture, file.data, file.size);
    unmap_file(&file);
    image_file_compress(picture);
    if (ok && !image_file_type(picture))
        error_set(error, ERROR_NOT_FOUND, "that picture is damaged; generate the project again");
    return ok ? image_file_type(picture) : NULL;
}
