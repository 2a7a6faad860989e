#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return FAIL(error, ERROR_NOT_FOUND, "cannot open %s: %s", path, errno_text(errno));
    uint8_t chunk[8192];
    ssize_t size;
    do {
        size = read(fd, chunk, sizeof chunk);
        if (size >= 0)
            buffer_add(out, chunk, (size_t)size);
    } while (size > 0 && out->size <= limit);
    int cause = errno;
    close(fd);
    if (size < 0)
        return FAIL(error, ERROR_SYSTEM, "cannot read %s: %s", path, errno_text(cause));
    if (out->size > limit)
        return FAIL(error, ERROR_TOO_LARGE, "%s is larger than the limit of %zu KiB", path,
                    limit / 1024);
    return true;
}

char *path_join(const char *folder, const char *path)
{
    return path[0] == '/' ? xstrdup(path) : xformat("%s/%s", folder, path);
}

char *path_folder(const char *path)
{
    char *copy = xstrdup(path);
    const char *folder = dirname(copy); /* NOLINT(concurrency-mt-unsafe): glibc's is safe */
    char *absolute = realpath(folder, NULL);
    if (!absolute)
        absolute = xstrdup(folder);
    free(copy);
    return absolute;
}

bool folder_create(const char *path, struct error *error)
{
    char *parent = xstrdup(path);
    for (char *slash = strchr(parent, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(parent, 0700);
        *slash = '/';
    }
    free(parent);
    if (mkdir(path, 0700) != 0 && errno != EEXIST)
        return FAIL(error, ERROR_SYSTEM, "cannot create %s: %s", path, errno_text(errno));
    return true;
}
