#include "base/json_repair.h"

#include "base/buffer.h"
#include "base/json.h"
#include "base/utf8.h"

#include <ctype.h>

#define WORD_ENDS " \t\r\n,:[]{}\""

enum { ESCAPE_SIZE = 6 }; /* of \uXXXX */

static bool is_json(const char *text, size_t size)
{
    json_t *value = json_loadb(text, size, JSON_DECODE_ANY, NULL);
    bool is_valid = value != NULL;
    json_decref(value);
    return is_valid;
}

static bool is_escape(const char *text, size_t size)
{
    char *string = xformat("\"%.*s\"", (int)size, text);
    bool is_valid = strnlen(text, size) == size && is_json(string, strlen(string));
    free(string);
    return is_valid;
}

/* Returns how much of the text it has taken. */
static size_t copy_escape(const char *text, struct buffer *out)
{
    static const size_t sizes[] = {2, ESCAPE_SIZE, 2 * (size_t)ESCAPE_SIZE};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        if (is_escape(text, sizes[i])) {
            buffer_add(out, text, sizes[i]);
            return sizes[i];
        }
    }
    bool is_code = text[1] == 'u' && strspn(text + 2, "0123456789abcdefABCDEF") >= 4;
    buffer_add_text(out, is_code ? UTF8_REPLACEMENT : "\\\\");
    return is_code ? ESCAPE_SIZE : 1;
}

/* Copies a string's contents. `text` starts after the opening quote, and the result points at the
 * closing one, or at the end of the text. */
static const char *copy_string(const char *text, struct buffer *out)
{
    while (*text && *text != '"') {
        if (*text == '\\')
            text += copy_escape(text, out);
        else if ((unsigned char)*text < ' ')
            buffer_format(out, "\\u%04X", (unsigned)*text++);
        else
            buffer_add(out, text++, 1);
    }
    return text;
}

static void copy_word(const char *word, size_t size, struct buffer *out)
{
    const char *unsigned_part = *word == '-' || *word == '+' ? word + 1 : word;
    if (is_json(word, size))
        buffer_add(out, word, size);
    else if (!strncasecmp(unsigned_part, "nan", 3) || !strncasecmp(unsigned_part, "inf", 3))
        buffer_add_text(out, "null");
    else if (isdigit((unsigned char)*unsigned_part))
        buffer_format(out, "\"%.*s\"", (int)size, word);
    else
        buffer_add_text(out, "?");
}

json_t *json_parse_repaired(const char *text)
{
    struct buffer out = {0};
    while (*text) {
        size_t size = strcspn(text, WORD_ENDS);
        if (size) {
            copy_word(text, size, &out);
            text += size;
            continue;
        }
        buffer_add(&out, text, 1);
        if (*text++ != '"')
            continue;
        text = copy_string(text, &out);
        if (*text)
            buffer_add(&out, text++, 1);
    }
    json_t *value = json_nests_too_deep(buffer_text(&out), out.size)
                        ? NULL
                        : json_loadb(buffer_text(&out), out.size, JSON_DECODE_ANY, NULL);
    buffer_free(&out);
    return value;
}
