/* Reads the archives that MFC programs save, such as the TOPWAY editor. After the first fault,
 * everything reads as zero or empty, so a caller needs to check `failed` only at the end. An
 * archive borrows its file, and belongs to one thread. */
#pragma once

#include "base/buffer.h"

struct archive {
    const struct buffer *file;
    size_t at;
    bool failed;
};

void archive_skip(struct archive *archive, size_t size);
uint64_t archive_number(struct archive *archive, size_t size);
int archive_int(struct archive *archive);
/* The length of a list. */
size_t archive_count(struct archive *archive);
/* Skips the class tag that precedes each object of a list. */
void archive_skip_tag(struct archive *archive);
/* Reads a string, and returns it as UTF-8. The caller frees it. */
char *archive_text(struct archive *archive);
void archive_skip_texts(struct archive *archive, size_t count);
