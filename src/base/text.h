/* Text: UTF-8 inside the program, other encodings at its edges. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct encoding {
    const char *name;
    const char *iconv_name;
    const char *alias;
    unsigned unit; /* bytes in a code unit: 2 for UTF-16, else 1 */
};

/* The encodings that panels use, ended by one without a name. */
extern const struct encoding encodings[];

/* Ignores letter case, '-' and '_'. NULL if unknown. */
const struct encoding *encoding_find(const char *name);
/* Appends UTF-8 `text` in the encoding, or says which character it cannot hold. */
bool text_encode(const struct encoding *encoding, const char *text, struct buffer *out,
                 struct error *error);
/* Appends the bytes as UTF-8; what is not valid becomes U+FFFD. */
void text_decode(const struct encoding *encoding, const uint8_t *bytes, size_t size,
                 struct buffer *out);
/* A file as editors save it: UTF-8 or UTF-16, with or without a BOM. Other bytes are read in
 * `fallback`, or refused if that is NULL. */
bool text_from_file(const struct buffer *file, const struct encoding *fallback, struct buffer *out,
                    struct error *error);

/* Whether the file is UTF-8 or UTF-16, so that text_from_file() needs no fallback. */
bool text_file_is_unicode(const struct buffer *file);

/* Strips white space from both ends, in place. */
char *text_trim(char *text);
bool text_starts_with(const char *text, const char *start);
/* Whether the word is in `list`, whose words are separated by spaces. Letter case is ignored. */
bool text_is_one_of(const char *word, const char *list);

/* Finds the known word that a mistyped one is closest to. Zero it, then offer each candidate. */
struct nearest {
    const char *word; /* NULL unless one is close enough to have been meant */
    size_t distance;  /* 1 or less for a slip of one letter */
    char advice[96];
};

void nearest_offer(struct nearest *nearest, const char *typed, const char *candidate);
/* The end of an error message: `did you mean "word"?`, or `otherwise` if no word is close. */
const char *nearest_advice(struct nearest *nearest, const char *otherwise);
