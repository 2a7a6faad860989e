#include "config/csv/csv_cells.h"

#include "base/json.h"
#include "base/text.h"
#include "config/csv/csv_labels.h"

#include <ctype.h>

static bool is_decimal(const char *text)
{
    return strpbrk(text, "0123456789") && !text[strspn(text, "+-0123456789.," TYPOGRAPHIC_MINUS)];
}

/* Whether the only mark in a number such as 1,250 could separate thousands as well as decimals. */
static bool is_ambiguous(const char *text)
{
    text += strspn(text, "+-" TYPOGRAPHIC_MINUS);
    size_t whole = strspn(text, "0123456789");
    if (whole < 1 || whole > 3 || *text == '0')
        return false;
    if (text[whole] != '.' && text[whole] != ',')
        return false;
    const char *rest = text + whole + 1;
    return strspn(rest, "0123456789") == 3 && rest[3] == '\0';
}

void cell_note_marks(const struct column *column, const char *text, struct decimal_marks *marks)
{
    const char *mark = strpbrk(text, ".,");
    bool is_number =
        column->kind == KEY_NUMBER || (strcmp(column->name, "fallback") == 0 && is_decimal(text));
    if (!is_number || !mark || strpbrk(mark + 1, ".,") || is_ambiguous(text))
        return;
    if (*mark == '.')
        marks->point = true;
    else
        marks->comma = true;
}

static bool may_separate_thousands(enum key_kind kind, const char *text, struct decimal_marks marks)
{
    const char *mark = strpbrk(text, ".,");
    if (!mark)
        return false;
    if (strpbrk(mark + 1, ".,"))
        return true;
    bool is_the_only_mark = marks.point != marks.comma && marks.point == (*mark == '.');
    return is_ambiguous(text) && (kind == KEY_INTEGER || !is_the_only_mark);
}

static json_t *read_number(enum key_kind kind, const char *text, struct decimal_marks marks,
                           struct error *error)
{
    if (may_separate_thousands(kind, text, marks)) {
        error_set(error, ERROR_BAD_VALUE,
                  "%.40s could have a thousands separator; write it without one, and with "
                  "fewer or more than three decimals",
                  text);
        return NULL;
    }
    struct buffer plain = {0};
    if (text_starts_with(text, TYPOGRAPHIC_MINUS)) {
        buffer_add_text(&plain, "-");
        text += strlen(TYPOGRAPHIC_MINUS);
    }
    for (; *text; text++)
        buffer_add(&plain, *text == ',' ? "." : text, 1);
    json_t *number = json_text(buffer_text(&plain));
    buffer_free(&plain);
    return number;
}

/* A payload that is a JSON object or list is parsed, so that a "{value}" in it keeps the type of
 * the value. Any other payload is a text. */
static json_t *read_payload(const char *text)
{
    struct error ignored;
    json_t *json = *text == '{' || *text == '[' ? json_parse(text, strlen(text), &ignored) : NULL;
    return json ? json : json_text(text);
}

static bool is_place_on_screen(const struct column *column)
{
    return column->parent && strcmp(column->parent, "field") == 0;
}

json_t *cell_read(const struct column *column, const char *text, struct decimal_marks marks,
                  struct error *error)
{
    if (column->kind == KEY_NUMBER || column->kind == KEY_INTEGER)
        return read_number(column->kind, text, marks, error);
    if (is_place_on_screen(column) && is_ambiguous(text))
        return read_number(KEY_INTEGER, text, marks, error);
    if (text_is_one_of(column->name, "payload headers"))
        return read_payload(text);
    if (column->kind == KEY_NAMES)
        return csv_read_labels(text, error);
    if (column->kind == KEY_FLAG && text_is_one_of(text, "true on 1 yes y x wahr ja vrai oui"))
        return json_true();
    if (column->kind == KEY_FLAG && text_is_one_of(text, "false off 0 no n falsch nein faux non"))
        return json_false();
    if (column->kind == KEY_ADDRESS && isdigit((unsigned char)*text) && strpbrk(text, ".,+")) {
        error_set(error, ERROR_BAD_ADDRESS,
                  "a spreadsheet has turned this into the number %.40s; type the address "
                  "again with 0x before it",
                  text);
        return NULL;
    }
    return json_text(text);
}

bool cell_settle_fallback(json_t *variable, struct decimal_marks marks, struct error *error)
{
    json_t *source = json_object_get(variable, "source");
    const char *text = json_get_text(source, "fallback");
    const char *type = json_get_text(variable, "type");
    bool is_text = json_object_get(variable, "length") || (type && strcasecmp(type, "str") == 0);
    if (!text || is_text || !is_decimal(text))
        return true;
    json_t *number = read_number(KEY_NUMBER, text, marks, error);
    json_object_set_new(source, "fallback", number);
    return number || FAIL_IN(error, "fallback");
}
