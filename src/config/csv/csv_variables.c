/* Reads a panel's variables from a spreadsheet that was saved as CSV.
 *
 * Such a file does not say which separator, encoding or decimal mark it has, and people add titles
 * and remarks to it. The idea is to work these out from the file, and to refuse whatever could be
 * read in two ways, since a wrong guess would put wrong numbers on a panel. Each row becomes the
 * JSON object that the user could have written instead, and is later checked like one:
 *
 *     Oven, line 2                           skipped, since it comes before the header
 *     Name;VP;Scale;Source                   the header, which is found with ";"
 *     heat;0x5000;0,1;oven/t          ->     {"name": "heat", "address": "0x5000",
 *                                             "scale": "0.1", "source": {"topic": "oven/t"}}
 *
 * The rows are read twice. The first pass only notes which decimal marks they use. Here "0,1" shows
 * that the comma is one, so a scale of "1,250" in another row would be read as 1.25.
 *
 * csv.c splits the text into rows and cells. csv_columns.c finds the key of each column in the key
 * table. csv_cells.c turns a cell into JSON, and csv_labels.c does so for a cell of labels. */
#include "config/csv/csv_variables.h"

#include "base/json.h"
#include "base/log.h"
#include "config/csv/csv_cells.h"
#include "config/keys/spellings.h"
#include "engine/interface/spec.h"

#include <ctype.h>

#define DIGITS "0123456789"

enum { TITLE_ROWS = 50, FOREIGN_RUN = 4, CELL_LIMIT = 256 << 10 };

struct table {
    const char *name;
    struct csv_reader body; /* at the row after the header; each pass copies it */
    struct columns columns;
    struct decimal_marks marks;
};

static bool read_up_to_header(struct csv_reader *reader)
{
    for (int i = 0; i < TITLE_ROWS && csv_next(reader); i++)
        if (columns_is_header(reader))
            return true;
    return false;
}

static bool read_header(struct table *table, const char *text, struct error *error)
{
    error_set(error, ERROR_BAD_VALUE,
              "found no header; one row must name the columns, such as name, type, address");
    for (const char *separator = ",;\t|"; *separator; separator++) {
        struct csv_reader row = {text, *separator};
        bool found = read_up_to_header(&row);
        bool ok = found && columns_read(&row, &table->columns, error);
        table->body = (struct csv_reader){row.at, *separator, .number = row.number};
        if (row.has_unclosed_quote || (found && row.has_stray_quote))
            ok = FAIL(error, ERROR_BAD_VALUE, "row %zu: a quote is never closed; remove it",
                      row.number);
        csv_close(&row);
        if (found)
            return ok;
    }
    return false;
}

/* A row that starts with "#" is a comment. The exception is a row number such as "#1" or "# A2" in
 * a first column that is skipped anyway. */
static bool is_comment(const struct table *table, const struct csv_reader *row)
{
    const char *cell = csv_cell(row, 0);
    if (*cell != '#')
        return false;
    const char *word = cell + 1 + strspn(cell + 1, " ");
    if (isalpha((unsigned char)*word))
        word++;
    return *table->columns.list[0].name || !*word || word[strspn(word, DIGITS ".")];
}

static void find_decimal_marks(struct table *table)
{
    struct csv_reader row = table->body;
    while (csv_next(&row))
        for (size_t i = 0; i < table->columns.count && !is_comment(table, &row); i++)
            cell_note_marks(&table->columns.list[i], csv_cell(&row, i), &table->marks);
    csv_close(&row);
    if (row.separator == ',' && !table->marks.comma)
        table->marks.point = true;
}

static bool has_name(const struct table *table, const struct csv_reader *row)
{
    return *columns_cell(&table->columns, row, NULL, "name") != '\0';
}

static const char *place_of(const struct table *table, const struct csv_reader *row)
{
    const char *address = columns_cell(&table->columns, row, NULL, "address");
    return *address ? address : columns_cell(&table->columns, row, "field", "x");
}

/* Whether one line inside a quoted cell looks like a row of its own. The test is strict, because a
 * line of a remark may also have separators and a number. So an address or x of under four
 * characters counts only if `row` has such a short one too. */
static bool looks_like_variable(const struct table *table, const struct csv_reader *line,
                                const struct csv_reader *row)
{
    enum { USUAL_DIGITS = 4 };
    const char *place = place_of(table, line);
    size_t own_size = strlen(place_of(table, row));
    bool is_alike = line->count >= table->columns.count && own_size && own_size < USUAL_DIGITS;
    uint32_t number;
    struct error ignored;
    return has_name(table, line) && !is_comment(table, line) && strpbrk(place, DIGITS) &&
           address_parse(place, &number, &ignored) && (is_alike || strlen(place) >= USUAL_DIGITS);
}

/* A quote that opens by accident and meets a later one, as in 7", makes one row of several. */
static bool has_swallowed_a_row(const struct table *table, const struct csv_reader *row)
{
    size_t size = (size_t)(row->at - row->start);
    if (!memchr(row->start, '"', size))
        return false;
    char *text = xmemdup(row->start, size);
    struct csv_reader line = {text, row->separator, .ignores_quotes = true};
    size_t lines = 0;
    size_t variables = 0;
    for (; csv_next(&line); lines++)
        variables += looks_like_variable(table, &line, row) ? 1 : 0;
    csv_close(&line);
    free(text);
    return lines > 1 && variables > (has_name(table, row) && !is_comment(table, row) ? 1U : 0U);
}

static bool check_quotes(const struct table *table, const struct csv_reader *row,
                         struct error *error)
{
    if (row->has_unclosed_quote)
        return FAIL(error, ERROR_BAD_VALUE, "a quote is never closed; remove it");
    if (row->has_stray_quote || has_swallowed_a_row(table, row))
        return FAIL(error, ERROR_BAD_VALUE,
                    "a quote opens here and takes in the next row; remove it, or keep the cell "
                    "to one line");
    return true;
}

/* Takes over the value. A key such as "home_assistant" may have a column for itself and others for
 * its members. In any order of them, `false` wins over the members, and those over `true`. */
static void add_member(json_t *variable, const struct column *column, json_t *value)
{
    const char *key = column->parent ? column->parent : column->name;
    json_t *old = json_object_get(variable, key);
    if (json_is_false(old) || (old && !column->parent && json_is_true(value))) {
        json_decref(value);
        return;
    }
    if (column->parent && !json_is_object(old))
        json_object_set_new(variable, key, json_object());
    json_object_set_new(column->parent ? json_object_get(variable, key) : variable, column->name,
                        value);
}

static bool add_cell(const struct table *table, const struct column *column, const char *text,
                     json_t *variable, struct error *error)
{
    if (strlen(text) > CELL_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE, "it is longer than %d KiB; shorten it",
                    CELL_LIMIT >> 10);
    json_t *value = cell_read(column, text, table->marks, error);
    if (!value)
        return false;
    add_member(variable, column, value);
    return true;
}

/* Leaves the variable empty if the row has none. */
static bool read_row(const struct table *table, const struct csv_reader *row, json_t *variable,
                     struct error *error)
{
    if (!check_quotes(table, row, error))
        return false;
    if (is_comment(table, row)) {
        if (has_name(table, row) && strpbrk(place_of(table, row), DIGITS))
            log_warning("config", "%s row %zu is left out, since it starts with #", table->name,
                        row->number);
        return true;
    }
    if (columns_are_repeated(&table->columns, row))
        return true;
    if (row->width > table->columns.count)
        return FAIL(error, ERROR_BAD_VALUE,
                    "it has more cells than the header; put a cell that holds '%c' in quotes",
                    row->separator);
    for (size_t i = 0; i < row->width; i++) {
        const struct column *column = &table->columns.list[i];
        const char *text = csv_cell(row, i);
        if (*text && *column->name && !add_cell(table, column, text, variable, error))
            return FAIL_IN(error, "%s", column->name);
    }
    respell_type(variable);
    return cell_settle_fallback(variable, table->marks, error);
}

static bool read_rows(const struct table *table, json_t *variables, json_t *places,
                      struct error *error)
{
    struct csv_reader row = table->body;
    bool ok = true;
    while (ok && json_array_size(variables) <= VARIABLE_LIMIT && csv_next(&row)) {
        json_t *variable = json_object();
        ok = read_row(table, &row, variable, error);
        if (ok && json_object_size(variable)) {
            char *place = xformat("%s row %zu", table->name, row.number);
            json_array_append(variables, variable);
            json_array_append_new(places, json_text(place));
            free(place);
        }
        json_decref(variable);
    }
    csv_close(&row);
    return ok || FAIL_IN(error, "%s row %zu", table->name, row.number);
}

static bool check_not_workbook(const struct buffer *file, struct error *error)
{
    enum { SIGNATURE_SIZE = 4 };
    /* .xlsx, .ods and .numbers are ZIP files; .xls has a format of its own. */
    static const char *const signatures[] = {"PK\x03\x04", "\xD0\xCF\x11\xE0"};
    for (size_t i = 0; file->size >= SIGNATURE_SIZE && i < COUNT_OF(signatures); i++)
        if (memcmp(file->data, signatures[i], SIGNATURE_SIZE) == 0)
            return FAIL(error, ERROR_BAD_VALUE,
                        "it is a workbook, such as .xlsx or .ods; save the sheet as \"CSV UTF-8\", "
                        "and name that file");
    return true;
}

/* A file that is not Unicode does not name its code page, so Windows-1252 is assumed. Western words
 * have few bytes above 127 in a row, whereas Chinese, Japanese, Korean and Cyrillic words consist
 * of them. A long run therefore shows that the assumption is wrong. */
static bool check_code_page(const struct buffer *file, const char *name, struct error *error)
{
    if (text_file_is_unicode(file))
        return true;
    for (size_t i = 0, run = 0, line = 1; i < file->size; i++) {
        if (file->data[i] == '\n')
            line++;
        run = file->data[i] & 0x80 ? run + 1 : 0;
        if (run == FOREIGN_RUN)
            return FAIL(error, ERROR_BAD_VALUE,
                        "line %zu is neither Unicode nor Windows-1252; save it as \"CSV UTF-8\"",
                        line);
    }
    log_warning("config",
                "%s is not Unicode, so it is read as Windows-1252; if its letters come out wrong, "
                "save it as \"CSV UTF-8\"",
                name);
    return true;
}

bool csv_read_variables(const struct buffer *file, const char *name, json_t *variables,
                        json_t *places, struct error *error)
{
    struct table table = {.name = name};
    struct buffer text = {0};
    bool ok = check_not_workbook(file, error) &&
              text_from_file(file, encoding_find("cp1252"), &text, error) &&
              check_code_page(file, name, error) && read_header(&table, buffer_text(&text), error);
    if (ok) {
        find_decimal_marks(&table);
        ok = read_rows(&table, variables, places, error);
    } else {
        error_wrap(error, "%s", name);
    }
    if (ok && !json_array_size(variables))
        log_warning("config", "%s has no variables below its header", name);
    buffer_free(&text);
    return ok;
}
