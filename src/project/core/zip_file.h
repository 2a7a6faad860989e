/* A zip file, read as if it were a folder: its files have paths such as
 * "/x/oven.zip/DWIN_SET/32.icl". Nothing is unpacked onto the disk, so the names in it can do no
 * harm. It belongs to one thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { ZIP_FILE_ENTRY_LIMIT = 20000, ZIP_FILE_UNPACKED_LIMIT = 1 << 30 };

struct zip_file;

/* NULL with an error if it is no zip file, is damaged or encrypted, or has too many entries. */
struct zip_file *zip_file_open(const char *path, struct error *error);
/* Opens the zip file that a path leads through. NULL with an error if there is none. */
struct zip_file *zip_file_open_around(const char *path, struct error *error);
/* `zip` may be NULL. */
void zip_file_close(struct zip_file *zip);
/* The names in a folder, as an object that maps each to whether it is a folder. It is borrowed, and
 * NULL if there is no such folder. */
json_t *zip_file_list(const struct zip_file *zip, const char *folder);
/* Appends a file to `out`. It fails beyond `limit`, or once ZIP_FILE_UNPACKED_LIMIT bytes have been
 * unpacked in all. */
bool zip_file_read(struct zip_file *zip, const char *path, size_t limit, struct buffer *out,
                   struct error *error);
