#include "config/source_text.h"

#include "base/json.h"
#include "base/text.h"
#include "config/config.h"
#include "config/keys/keys.h"

#include <ctype.h>

static char *skip_string(char *at)
{
    for (at++; *at && *at != '"'; at++)
        if (at[0] == '\\' && at[1])
            at++;
    return *at == '"' ? at + 1 : at;
}

/* Returns where the text goes on. An unclosed comment is left for the parser to point at. */
static char *blank_comment(char *at)
{
    char *end;
    if (at[1] == '/') {
        end = at + strcspn(at, "\r\n");
    } else {
        char *closing = strstr(at + 2, "*/");
        if (!closing)
            return at + 2;
        end = closing + 2;
    }
    for (; at < end; at++)
        if (*at != '\n')
            *at = ' ';
    return end;
}

/* Turns comments and trailing commas into spaces, so that the parser's line and column stay true.
 */
static void blank_extensions(char *text)
{
    char *comma = NULL;
    char last = '[';
    for (char *at = text; *at;) {
        if (at[0] == '/' && (at[1] == '/' || at[1] == '*')) {
            at = blank_comment(at);
        } else if (isspace((unsigned char)*at)) {
            at++;
        } else {
            if (comma && (*at == ']' || *at == '}'))
                *comma = ' ';
            bool follows_value = !strchr("[{,", last);
            comma = *at == ',' && follows_value ? at : NULL;
            last = *at;
            at = *at == '"' ? skip_string(at) : at + 1;
        }
    }
}

bool config_environment(const char *name, char **value, struct error *error)
{
    char *file_name = xformat("%s_FILE", name);
    const char *direct = secure_getenv(name);
    const char *path = secure_getenv(file_name);
    free(file_name);
    if (direct || !path) {
        *value = direct ? xstrdup(direct) : NULL;
        return true;
    }
    *value = secret_read(path, error);
    return *value != NULL;
}

/* `reference` is NAME or NAME:-default. */
static bool add_variable(struct buffer *out, char *reference, struct error *error)
{
    char *fallback = strstr(reference, ":-");
    char *value;
    if (fallback)
        *fallback = '\0';
    if (!config_environment(reference, &value, error))
        return false;
    if (!value && !fallback)
        return FAIL(error, ERROR_BAD_VALUE,
                    "the environment has no %.60s; set it, or write ${%.60s:-default}", reference,
                    reference);
    if (fallback && (!value || !*value))
        buffer_add_text(out, fallback + strlen(":-"));
    else
        buffer_add_text(out, value);
    free(value);
    return true;
}

/* "$${" stands for a literal "${". */
static bool expand_text(const char *at, struct buffer *out, struct error *error)
{
    while (*at) {
        const char *end = text_starts_with(at, "${") ? strchr(at, '}') : NULL;
        if (end) {
            char *reference = xmemdup(at + 2, (size_t)(end - at - 2));
            bool added = add_variable(out, reference, error);
            free(reference);
            if (!added)
                return false;
            at = end + 1;
        } else if (text_starts_with(at, "$${")) {
            buffer_add_text(out, "${");
            at += strlen("$${");
        } else {
            buffer_add(out, at, 1);
            at++;
        }
    }
    return true;
}

static bool expand_string(json_t *string, struct error *error)
{
    struct buffer out = {0};
    bool ok = expand_text(json_string_value(string), &out, error);
    if (ok && json_string_set(string, buffer_text(&out)) != 0)
        ok = FAIL(error, ERROR_BAD_VALUE, "a variable from the environment is not UTF-8");
    buffer_free(&out);
    return ok;
}

static bool expand(json_t *value, struct error *error)
{
    const char *key;
    json_t *member;
    if (json_is_string(value))
        return expand_string(value, error);
    json_object_foreach (value, key, member) {
        if (expand(member, error))
            continue;
        if (json_is_string(member))
            error_wrap(error, "%.60s", key);
        return false;
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!expand(json_array_get(value, i), error))
            return false;
    return true;
}

json_t *source_text_parse(const struct buffer *file, struct error *error)
{
    struct buffer text = {0};
    json_t *json = NULL;
    buffer_add_text(&text, "");
    if (text_from_file(file, NULL, &text, error)) {
        blank_extensions((char *)text.data);
        json = json_parse(buffer_text(&text), text.size, error);
        char *quote = json ? NULL : strstr(error->message, " near '");
        /* The parser's message quotes the file, which may hold a secret. */
        if (quote)
            *quote = '\0';
    }
    buffer_free(&text);
    if (json && !expand(json, error)) {
        json_decref(json);
        return NULL;
    }
    return json;
}
