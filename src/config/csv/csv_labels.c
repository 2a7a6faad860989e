#include "config/csv/csv_labels.h"

#include "base/json.h"
#include "base/text.h"
#include "config/csv/csv.h"

#include <ctype.h>

#define NUMBER_CHARACTERS "0123456789abcdefABCDEFxX."

/* The size of the spaces and punctuation at the start of the text. People put those between two
 * labels in a cell that has no proper separator. */
static size_t gap_size(const char *text)
{
    static const char *const gaps[] = {" ",      "\t",     ",",      "/",     "\u3000",
                                       "\u202F", "\u3001", "\uFF0C", "\uFF1B"};
    const char *at = text;
    for (size_t i = 0; i < COUNT_OF(gaps);) {
        bool fits = text_starts_with(at, gaps[i]);
        at += fits ? strlen(gaps[i]) : 0;
        i = fits ? 0 : i + 1;
    }
    return (size_t)(at - text);
}

/* Returns what follows the number at the start, or NULL if there is none. */
static const char *skip_number(const char *text)
{
    if (text_starts_with(text, TYPOGRAPHIC_MINUS))
        text += strlen(TYPOGRAPHIC_MINUS);
    else if (*text == '-' || *text == '+')
        text++;
    return isdigit((unsigned char)*text) ? text + strspn(text, NUMBER_CHARACTERS) : NULL;
}

static bool is_number(const char *text)
{
    return skip_number(text) && !*skip_number(text);
}

/* Whether the text starts like "1=" or "1:". A colon before a digit does not count, since "8:30" is
 * a time. */
static bool starts_label(const char *text, bool takes_colon)
{
    const char *sign = skip_number(text);
    if (!sign)
        return false;
    sign += strspn(sign, " ");
    return *sign == '=' || (takes_colon && *sign == ':' && !isdigit((unsigned char)sign[1]));
}

/* Ends the word where another label follows it, and returns that label, or NULL. */
static char *cut_word(char *word, bool takes_colon)
{
    while (*word) {
        size_t gap = gap_size(word);
        if (gap && starts_label(word + gap, takes_colon)) {
            *word = '\0';
            return word + gap;
        }
        word += MAX(gap, 1);
    }
    return NULL;
}

static bool add_label(json_t *labels, const char *number, const char *word, struct error *error)
{
    if (!is_number(number) && is_number(word))
        return add_label(labels, word, number, error);
    bool is_typeset = text_starts_with(number, TYPOGRAPHIC_MINUS);
    char *key = is_typeset ? xformat("-%s", number + strlen(TYPOGRAPHIC_MINUS)) : xstrdup(number);
    const char *earlier = json_get_text(labels, key);
    bool ok = !earlier || strcmp(earlier, word) == 0 ||
              FAIL(error, ERROR_BAD_VALUE,
                   "%.20s is both \"%.40s\" and \"%.40s\"; correct one of the numbers", key,
                   earlier, word);
    json_object_set_new(labels, key, json_text(word));
    free(key);
    return ok;
}

/* Adds the labels in one part of a cell. A colon starts a further label only if the part is the
 * whole cell. Otherwise it belongs to the word. */
static bool add_part(json_t *labels, char *text, bool is_whole_cell, struct error *error)
{
    while (text) {
        char *word = text + strcspn(text, "=:");
        char sign = *word;
        if (!sign)
            return !*text_trim(text) || FAIL(error, ERROR_BAD_VALUE, "write labels as 0=off|1=on");
        *word++ = '\0';
        /* In "0=>off" the ">" is part of an arrow, but in "2=>50 bar" it is part of the word. */
        if (sign == '=' && *word == '>' && !skip_number(word + 1 + strspn(word + 1, " ")))
            word++;
        const char *number = text_trim(text);
        text = cut_word(word, is_whole_cell && sign == ':');
        word = text_trim(word);
        if (!is_number(number) && strchr(word, sign))
            return FAIL(error, ERROR_BAD_VALUE, "write labels as 0=off|1=on");
        if (!add_label(labels, number, word, error))
            return false;
    }
    return true;
}

json_t *csv_read_labels(const char *text, struct error *error)
{
    if (*text == '{')
        return json_parse(text, strlen(text), error);
    json_t *labels = json_object();
    char *copy = xstrdup(text);
    const char *separators = strpbrk(text, "|;\r\n") ? "|;\r\n" : ",";
    bool has_one_part = !strpbrk(text, separators);
    for (char *rest = copy, *part; labels && (part = strsep(&rest, separators));) {
        if (!add_part(labels, part, has_one_part, error)) {
            json_decref(labels);
            labels = NULL;
        }
    }
    free(copy);
    return labels;
}
