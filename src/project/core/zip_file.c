#include "project/core/zip_file.h"

#include <sys/stat.h>
#include <zip.h>

enum { NAME_LIMIT = 1024, DEPTH_LIMIT = 24, SIZE_LIMIT = 1 << 30 };

struct zip_file {
    zip_t *archive;
    json_t *folders; /* by path, what zip_file_list() gives */
    json_t *indexes; /* by path, the index of each file */
    size_t unpacked;
};

static void add_name(struct zip_file *zip, const char *folder, const char *name, bool is_folder)
{
    if (!json_object_get(zip->folders, folder))
        json_object_set_new_nocheck(zip->folders, folder, json_object());
    json_t *names = json_object_get(zip->folders, folder);
    if (is_folder || !json_object_get(names, name))
        json_object_set_new_nocheck(names, name, json_boolean(is_folder));
}

/* Old Windows tools separate the levels with backslashes. Many tools list no folders. */
static void add_entry(struct zip_file *zip, const char *root, const char *entry, zip_uint64_t index)
{
    struct buffer path = {0};
    char *copy = xstrdup(entry);
    char *rest = copy;
    buffer_add_text(&path, root);
    for (int depth = 0; rest && depth < DEPTH_LIMIT; depth++) {
        const char *name = strsep(&rest, "/\\");
        if (!*name || strcmp(name, ".") == 0)
            continue;
        add_name(zip, buffer_text(&path), name, rest != NULL);
        buffer_format(&path, "/%s", name);
        if (!rest)
            json_object_set_new_nocheck(zip->indexes, buffer_text(&path),
                                        json_integer((json_int_t)index));
    }
    buffer_free(&path);
    free(copy);
}

static bool read_directory(struct zip_file *zip, const char *path, struct error *error)
{
    zip_int64_t count = zip_get_num_entries(zip->archive, 0);
    if (count > ZIP_FILE_ENTRY_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE, "%s has over %d entries; zip only the project", path,
                    ZIP_FILE_ENTRY_LIMIT);
    for (zip_uint64_t i = 0; i < (zip_uint64_t)MAX(count, 0); i++) {
        zip_stat_t entry;
        if (zip_stat_index(zip->archive, i, 0, &entry) != 0 || strlen(entry.name) > NAME_LIMIT)
            continue;
        if (entry.encryption_method != ZIP_EM_NONE)
            return FAIL(error, ERROR_UNSUPPORTED,
                        "%s has a password; unpack it, and give the folder", path);
        add_entry(zip, path, entry.name, i);
    }
    return true;
}

struct zip_file *zip_file_open(const char *path, struct error *error)
{
    struct stat status;
    int code = 0;
    if (stat(path, &status) == 0 && status.st_size > SIZE_LIMIT) {
        error_set(error, ERROR_TOO_LARGE, "%s is larger than 1 GiB; zip only the project", path);
        return NULL;
    }
    struct zip_file *zip = xalloc(sizeof *zip);
    *zip = (struct zip_file){zip_open(path, ZIP_RDONLY, &code), json_object(), json_object()};
    if (zip->archive && read_directory(zip, path, error))
        return zip;
    if (!zip->archive) {
        zip_error_t problem;
        zip_error_init_with_code(&problem, code);
        error_set(error, ERROR_BAD_VALUE,
                  "%s cannot be read as a zip file (%s); copy it again, or unpack it and give the "
                  "folder",
                  path, zip_error_strerror(&problem));
        zip_error_fini(&problem);
    }
    zip_file_close(zip);
    return NULL;
}

struct zip_file *zip_file_open_around(const char *path, struct error *error)
{
    char *outer = xstrdup(path);
    struct stat status = {0};
    for (char *slash; stat(outer, &status) != 0 && (slash = strrchr(outer, '/'));)
        *slash = '\0';
    struct zip_file *zip = S_ISREG(status.st_mode) ? zip_file_open(outer, error) : NULL;
    if (!S_ISREG(status.st_mode))
        error_set(error, ERROR_NOT_FOUND, "%s is missing", path);
    free(outer);
    return zip;
}

void zip_file_close(struct zip_file *zip)
{
    if (!zip)
        return;
    if (zip->archive)
        zip_discard(zip->archive);
    json_decref(zip->folders);
    json_decref(zip->indexes);
    free(zip);
}

json_t *zip_file_list(const struct zip_file *zip, const char *folder)
{
    return json_object_get(zip->folders, folder);
}

/* The sizes in a zip file may lie, so the limits apply to what really comes out. */
static bool unpack(struct zip_file *zip, zip_file_t *file, size_t limit, struct buffer *out,
                   struct error *error)
{
    uint8_t chunk[16384];
    size_t size = 0;
    for (zip_int64_t count; (count = zip_fread(file, chunk, sizeof chunk)) != 0;) {
        if (count < 0)
            return FAIL(error, ERROR_BAD_VALUE, "it is damaged (%s); copy the zip file again",
                        zip_file_strerror(file));
        size += (size_t)count;
        zip->unpacked += (size_t)count;
        if (size > limit)
            return FAIL(error, ERROR_TOO_LARGE, "it is larger than %zu MiB", limit >> 20);
        if (zip->unpacked > ZIP_FILE_UNPACKED_LIMIT)
            return FAIL(error, ERROR_TOO_LARGE,
                        "the zip file unpacks to over 1 GiB; zip only the project");
        buffer_add(out, chunk, (size_t)count);
    }
    return true;
}

bool zip_file_read(struct zip_file *zip, const char *path, size_t limit, struct buffer *out,
                   struct error *error)
{
    const json_t *index = json_object_get(zip->indexes, path);
    if (!index)
        return FAIL(error, ERROR_NOT_FOUND, "%s is no file", path);
    zip_file_t *file = zip_fopen_index(zip->archive, (zip_uint64_t)json_integer_value(index), 0);
    if (!file)
        return FAIL(error, ERROR_BAD_VALUE,
                    "%s cannot be unpacked (%s); unpack the zip file, and give the folder", path,
                    zip_strerror(zip->archive));
    bool ok = unpack(zip, file, limit, out, error);
    zip_fclose(file);
    return ok || FAIL_IN(error, "%s", path);
}
