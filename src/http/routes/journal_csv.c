#include "http/routes/journal_csv.h"

#include "base/json.h"

/* The fields that have no column here go into a last one, as a JSON object. */
static const char *const columns[] = {"id",    "time",    "panel",  "kind",    "action",  "name",
                                      "value", "page",    "status", "command", "adapter", "client",
                                      "topic", "payload", "ok",     "reason"};

static bool starts_formula(const char *text)
{
    text += strspn(text, " \t\r\n\"");
    return *text && strchr("=+-@", *text);
}

/* An apostrophe keeps a spreadsheet from running a text as a formula. One that expects semicolons
 * or tabs ignores these quotes and starts a new cell in the middle of the text, so such places get
 * an apostrophe too. */
static void add_text(struct buffer *csv, const char *text)
{
    buffer_add_text(csv, "\"");
    for (const char *at = text; *at; at++) {
        if ((at == text || strchr(";\t\r\n", at[-1])) && starts_formula(at))
            buffer_add_text(csv, "'");
        if (*at == '"')
            buffer_add_text(csv, "\"");
        buffer_add(csv, at, 1);
    }
    buffer_add_text(csv, "\"");
}

static void add_cell(struct buffer *csv, const json_t *value)
{
    if (!value || json_is_null(value))
        return;
    char *text = json_print_plain(value);
    if (json_is_number(value) || json_is_boolean(value))
        buffer_add_text(csv, text);
    else
        add_text(csv, text);
    free(text);
}

void journal_csv(struct buffer *csv, const json_t *entries)
{
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        buffer_format(csv, "%s,", columns[i]);
    buffer_add_text(csv, "details\r\n");
    for (size_t row = 0; row < json_array_size(entries); row++) {
        json_t *rest = json_copy(json_array_get(entries, row));
        for (size_t i = 0; i < COUNT_OF(columns); i++) {
            add_cell(csv, json_object_get(rest, columns[i]));
            buffer_add_text(csv, ",");
            json_object_del(rest, columns[i]);
        }
        add_cell(csv, json_object_size(rest) ? rest : NULL);
        buffer_add_text(csv, "\r\n");
        json_decref(rest);
    }
}
