#include "config/csv/csv_columns.h"

#include "base/text.h"

#include <ctype.h>
#include <stdio.h>

enum { TITLE_SIZE = sizeof((struct column){0}.name) };

/* "Poll (ms)" becomes "poll_ms". */
static void normalise(const char *title, char *name, size_t size)
{
    size_t length = 0;
    for (bool gap = false; *title && length + 2 < size; title++) {
        bool keeps = isalnum((unsigned char)*title) || *title & 0x80;
        if (keeps && gap && length)
            name[length++] = '_';
        if (keeps)
            name[length++] = (char)tolower((unsigned char)*title);
        gap = !keeps;
    }
    name[length] = '\0';
}

/* The title that a key's column has by itself, such as "unit" or "source_topic". */
static void own_title(const char *parent, const struct key *key, char title[TITLE_SIZE])
{
    snprintf(title, TITLE_SIZE, "%s%s%s", parent ? parent : "", parent ? "_" : "", key->name);
}

/* If `title` is among the other titles of a key, replaces it by that key's own title. */
static bool replace_other_title(const struct key *keys, const char *parent, char title[TITLE_SIZE])
{
    for (const struct key *key = keys; key->name; key++) {
        if (key->titles && text_is_one_of(title, key->titles)) {
            own_title(parent, key, title);
            return true;
        }
        if (key->members && replace_other_title(key->members, key->name, title))
            return true;
    }
    return false;
}

/* Writes the key that a title stands for into `name`, and returns that. */
static const char *key_of_title(const char *title, char name[TITLE_SIZE])
{
    normalise(title, name, TITLE_SIZE);
    replace_other_title(variable_keys, NULL, name);
    return name;
}

bool columns_is_header(const struct csv_reader *row)
{
    bool has_name = false;
    bool has_place = false;
    for (size_t i = 0; i < MIN(row->width, CSV_COLUMN_LIMIT); i++) {
        char name[TITLE_SIZE];
        const char *key = key_of_title(csv_cell(row, i), name);
        if (strcmp(key, "name") == 0)
            has_name = true;
        if (text_is_one_of(key, "type address") || text_starts_with(key, "field"))
            has_place = true;
    }
    return has_name && has_place;
}

/* Finds a key, or a member of one under a title such as "source_topic". */
static bool find_key(const struct key *keys, const char *parent, const char *title,
                     struct column *column, struct nearest *nearest)
{
    for (const struct key *key = keys; key->name; key++) {
        if (key->members) {
            if (find_key(key->members, key->name, title, column, nearest))
                return true;
            if (!key->or_flag)
                continue;
        }
        char name[TITLE_SIZE];
        own_title(parent, key, name);
        if (strcmp(name, title) == 0) {
            *column =
                (struct column){.parent = parent, .kind = key->or_flag ? KEY_FLAG : key->kind};
            snprintf(column->name, sizeof column->name, "%s", key->name);
            return true;
        }
        const char *before = nearest->word;
        nearest_offer(nearest, title, name);
        if (nearest->word != before)
            nearest->word = memcpy(column->name, name, sizeof name); /* which outlives `name` */
    }
    return false;
}

static bool read_column(const char *title, struct column *column, struct error *error)
{
    struct nearest nearest = {0};
    char name[TITLE_SIZE];
    const char *key = key_of_title(title, name);
    *column = (struct column){0};
    if (*title == '#' || !*key ||
        text_is_one_of(key, "comment comments description note notes remark remarks"))
        return true;
    if (text_starts_with(key, "field_")) {
        snprintf(column->name, sizeof column->name, "%s", key + strlen("field_"));
        column->parent = "field";
        return true;
    }
    return find_key(variable_keys, NULL, key, column, &nearest) ||
           FAIL(error, ERROR_BAD_VALUE,
                "the column \"%.40s\" is unknown; %s Start its title with # to skip it", title,
                nearest_advice(&nearest, "the titles are the keys of a variable."));
}

static bool holds(const struct column *column, const char *parent, const char *name)
{
    return strcmp(column->name, name) == 0 &&
           strcmp(column->parent ? column->parent : "", parent ? parent : "") == 0;
}

bool columns_read(const struct csv_reader *header, struct columns *columns, struct error *error)
{
    columns->count = MIN(header->count, CSV_COLUMN_LIMIT);
    for (size_t i = 0; i < columns->count; i++) {
        struct column *column = &columns->list[i];
        if (!read_column(csv_cell(header, i), column, error))
            return false;
        for (size_t earlier = 0; *column->name && earlier < i; earlier++)
            if (holds(&columns->list[earlier], column->parent, column->name))
                return FAIL(error, ERROR_BAD_VALUE, "two columns are called \"%s\"; remove one",
                            column->name);
    }
    return true;
}

bool columns_are_repeated(const struct columns *columns, const struct csv_reader *row)
{
    if (!columns_is_header(row))
        return false;
    for (size_t i = 0; i < columns->count; i++) {
        const struct column *known = &columns->list[i];
        struct column column;
        struct error ignored;
        if (*known->name && *csv_cell(row, i) &&
            (!read_column(csv_cell(row, i), &column, &ignored) ||
             !holds(&column, known->parent, known->name)))
            return false;
    }
    return true;
}

const char *columns_cell(const struct columns *columns, const struct csv_reader *row,
                         const char *parent, const char *name)
{
    for (size_t i = 0; i < columns->count; i++)
        if (holds(&columns->list[i], parent, name))
            return csv_cell(row, i);
    return "";
}
