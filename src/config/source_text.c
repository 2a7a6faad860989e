#include "config/source_text.h"

#include "base/json.h"
#include "base/text.h"
#include "config/config.h"
#include "config/keys.h"

#include <ctype.h>

static char *skip_string(char *at)
{
    for (at++; *at && *at != '"'; at++)
        at += at[0] == '\\' && at[1];
    return at + (*at == '"');
}

static char *blank_comment(char *at)
{
    char *end = at[1] == '/' ? at + strcspn(at, "\r\n") : strstr(at + 2, "*/");
    if (!end)
        return at + 2; /* unclosed: left for the parser to point at */
    for (end += at[1] == '*' ? 2 : 0; at < end; at++)
        *at = *at == '\n' ? '\n' : ' ';
    return end;
}

/* Spaces take their place, so that the parser's line and column stay true. */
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
            comma = *at == ',' && !strchr("[{,", last) ? at : NULL;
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
    bool ok = value || fallback ||
              FAIL(error, ERROR_BAD_VALUE,
                   "the environment has no %.60s; set it, or write ${%.60s:-default}", reference,
                   reference);
    if (ok)
        buffer_add_text(out, fallback && (!value || !*value) ? fallback + 2 : value);
    free(value);
    return ok;
}

static bool expand_string(json_t *string, struct error *error)
{
    struct buffer out = {0};
    bool ok = true;
    for (const char *at = json_string_value(string); ok && *at;) {
        const char *end = text_starts_with(at, "${") ? strchr(at, '}') : NULL;
        if (end) {
            char *reference = xmemdup(at + 2, (size_t)(end - at - 2));
            ok = add_variable(&out, reference, error);
            free(reference);
            at = end + 1;
        } else {
            bool escaped = text_starts_with(at, "$${");
            buffer_add(&out, at + escaped, escaped ? 2 : 1);
            at += escaped ? 3 : 1;
        }
    }
    ok = ok && (json_string_set(string, buffer_text(&out)) == 0 ||
                FAIL(error, ERROR_BAD_VALUE, "a variable from the environment is not UTF-8"));
    buffer_free(&out);
    return ok;
}

static bool expand(json_t *value, struct error *error)
{
    const char *key;
    json_t *member;
    json_object_foreach (value, key, member)
        if (!expand(member, error))
            return json_is_string(member) ? FAIL_IN(error, "%.60s", key) : false;
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!expand(json_array_get(value, i), error))
            return false;
    return !json_is_string(value) || expand_string(value, error);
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
        if (quote) /* what follows is the file's own text, which may be a secret */
            *quote = '\0';
    }
    buffer_free(&text);
    if (json && !expand(json, error)) {
        json_decref(json);
        return NULL;
    }
    return json;
}
