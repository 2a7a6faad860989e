#include "project/core/pictures.h"

#include "base/json.h"
#include "project/core/icl.h"
#include "project/core/image_file.h"
#include "project/core/zip_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FILE_LIMIT = 64 << 20, MISSING_LIMIT = 200 };

struct picture_file {
    struct buffer bytes;
    bool is_mapped;
};

/* A file on the disk is mapped instead of read, because a library has megabytes and only a little
 * of it is needed at a time. `zip` may be NULL. */
static bool open_file(const char *path, struct zip_file *zip, struct picture_file *file,
                      struct error *error)
{
    if (zip)
        return zip_file_read(zip, path, FILE_LIMIT, &file->bytes, error);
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
    *file = (struct picture_file){{.data = bytes, .size = (size_t)status.st_size}, true};
    return true;
}

static void close_file(struct picture_file *file)
{
    if (file->is_mapped)
        munmap(file->bytes.data, file->bytes.size);
    else
        buffer_free(&file->bytes);
}

/* The project has been closed long ago, so a zip file has to be opened again. */
static bool reopen_file(const char *path, struct picture_file *file, struct error *error)
{
    if (access(path, F_OK) == 0 || errno != ENOTDIR)
        return open_file(path, NULL, file, error);
    struct zip_file *zip = zip_file_open_around(path, error);
    bool ok = zip && open_file(path, zip, file, error);
    zip_file_close(zip);
    if (!ok) /* The reason would tell any client the path. */
        error_set(error, ERROR_NOT_FOUND, "the project's zip file has changed; reload the gateway");
    return ok;
}

void pictures_add_library(struct project *project, const char *library, const char *path)
{
    struct picture_file file = {0};
    struct error error;
    if (open_file(path, project->zip, &file, &error) &&
        icl_describe(&file.bytes, library, project->layout, &error))
        layout_add_library_file(project->layout, library, path);
    else
        project_note(project, "skipped the pictures in %s: %s", path, error.message);
    close_file(&file);
}

void pictures_add_file(struct project *project, const char *library, size_t index, const char *path)
{
    struct picture_file file = {0};
    struct error error;
    struct size size;
    if (layout_picture_size(project->layout, library, index, &size)) {
        project_note(project, "skipped %s, which is a second picture %zu", path, index);
        return;
    }
    if (open_file(path, project->zip, &file, &error) && image_file_size(&file.bytes, &size))
        layout_add_picture(project->layout, library, index, size, path);
    else
        project_note(project, "skipped %s: it is no BMP, PNG or JPEG of up to 4096 pixels a side",
                     path);
    close_file(&file);
}

/* Appends to a list that is separated by commas, and that ends in "..." once it is long. */
static void add_to_list(struct buffer *list, const char *word)
{
    enum { LIST_LIMIT = 160 };
    if (list->size < LIST_LIMIT)
        buffer_format(list, "%s%s", list->size ? ", " : "", word);
    else if (list->data[list->size - 1] != '.')
        buffer_add_text(list, ", ...");
}

void pictures_note_missing(struct project *project, const char *name)
{
    json_t *missing = json_object_get(project->layout, "missing_pictures");
    if (json_array_size(missing) < MISSING_LIMIT && !json_has_text(missing, name))
        json_array_append_new(missing, json_text(name));
}

void pictures_warn_of_missing(struct project *project)
{
    const json_t *missing = json_object_get(project->layout, "missing_pictures");
    struct buffer names = {0};
    for (size_t i = 0; i < json_array_size(missing); i++)
        add_to_list(&names, json_string_value(json_array_get(missing, i)));
    if (names.size)
        project_warn(project, "the mirror lacks these pictures, so copy them into the project: %s",
                     buffer_text(&names));
    buffer_free(&names);
}

const char *pictures_read(const json_t *layout, const char *library, size_t index,
                          struct buffer *picture, struct error *error)
{
    struct picture_file file = {0};
    bool is_library;
    const char *path = layout_picture_path(layout, library, index, &is_library);
    if (!path) {
        error_set(error, ERROR_NOT_FOUND,
                  "this panel has no \"project\" with that picture; its /layout lists them");
        return NULL;
    }
    bool ok = reopen_file(path, &file, error);
    if (ok && is_library)
        ok = icl_extract(&file.bytes, index, picture, error);
    else if (ok)
        buffer_add(picture, file.bytes.data, file.bytes.size);
    close_file(&file);
    image_file_compress(picture);
    if (ok && !image_file_type(picture))
        error_set(error, ERROR_NOT_FOUND, "that picture is damaged; generate the project again");
    return ok ? image_file_type(picture) : NULL;
}
