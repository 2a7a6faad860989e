#include "value/target.h"

#include "base/buffer.h"
#include "base/json.h"
#include "base/text.h"
#include "value/url.h"

#define MARK "{value}"
#define SPACES " \t\r\n"

/* The caller frees it. */
static char *fill_text(const char *text, const json_t *value)
{
    struct buffer out = {0};
    char *plain = json_print_plain(value);
    for (const char *mark; (mark = strstr(text, MARK)); text = mark + strlen(MARK)) {
        buffer_add(&out, text, (size_t)(mark - text));
        buffer_add_text(&out, plain);
    }
    buffer_add_text(&out, text);
    free(plain);
    return buffer_take(&out);
}

static json_t *fill_string(const char *text, const json_t *value)
{
    if (strcmp(text, MARK) == 0)
        return json_deep_copy(value);
    char *filled = fill_text(text, value);
    json_t *string = json_text(filled);
    free(filled);
    return string;
}

static json_t *fill_json(const json_t *pattern, const json_t *value)
{
    if (json_is_string(pattern))
        return fill_string(json_string_value(pattern), value);
    json_t *filled = json_deep_copy(pattern);
    const char *key;
    size_t index;
    json_t *member;
    json_object_foreach ((json_t *)pattern, key, member)
        json_object_set_new(filled, key, fill_json(member, value));
    json_array_foreach (pattern, index, member)
        json_array_set_new(filled, index, fill_json(member, value));
    return filled;
}

/* Where a mark stands in a payload that is written as a string. Devices take JSON that no strict
 * parser would, such as {"v":"{value}",} or {v:'{value}'}. So the payload is not parsed, and only
 * its quotes and brackets are followed. */
struct position {
    char quote;           /* the one that is open, or 0 */
    bool has_inner_quote; /* an escaped one is open, as in JSON inside a string */
    int braces;           /* how many are open */
    bool has_colon;       /* since the outermost of them */
    bool is_list;         /* the whole payload is in square brackets */
};

static struct position start_of(const char *text)
{
    const char *first = text + strspn(text, SPACES);
    const char *last = strrchr(text, ']');
    return (struct position){.is_list =
                                 *first == '[' && last && !last[1 + strspn(last + 1, SPACES)]};
}

static bool is_in_structure(const struct position *position)
{
    return position->is_list || (position->braces && position->has_colon);
}

/* Moves past the character or the escape sequence at `text`, and returns its size. */
static size_t advance(struct position *position, const char *text)
{
    if (position->quote && *text == '\\') {
        position->has_inner_quote ^= text[1] == '"';
        return text[1] && !text_starts_with(text + 1, MARK) ? 2 : 1;
    }
    if (position->quote) {
        if (*text == position->quote)
            position->quote = 0;
    } else if (*text == '"' || (*text == '\'' && (position->braces || position->is_list))) {
        position->quote = *text;
    } else if (*text == '{') {
        position->has_colon &= position->braces++ > 0;
    } else if (*text == '}' && position->braces) {
        position->braces--;
    } else if (*text == ':') {
        position->has_colon = true;
    }
    return 1;
}

/* Appends the value's text so that it cannot end the quotes that it stands in. */
static void add_escaped(struct buffer *out, const json_t *value, char quote)
{
    char *plain = json_print_plain(value);
    json_t *string = json_text(plain);
    char *quoted = json_print(string);
    size_t backslashes = 0;
    while (backslashes < out->size && out->data[out->size - 1 - backslashes] == '\\')
        backslashes++;
    /* A lone backslash before the mark would undo the first escape. */
    buffer_fill(out, '\\', backslashes % 2);
    for (const char *at = quoted + 1; at[1]; at++) {
        if (*at == '\'' && quote == '\'')
            buffer_add_text(out, "\\u0027");
        else
            buffer_add(out, at, 1);
    }
    free(quoted);
    json_decref(string);
    free(plain);
}

/* Fills a payload that is written as a string. A mark in quotes becomes the escaped text, one
 * elsewhere in an object or a list the value as JSON, and any other the plain text. `is_raw` is set
 * if there is one of the last kind, or if the quotes leave in doubt what the device will see. The
 * caller frees the result. */
static char *fill_payload(const char *text, const json_t *value, bool *is_raw)
{
    struct buffer out = {0};
    struct position position = start_of(text);
    while (*text) {
        if (!text_starts_with(text, MARK)) {
            size_t size = advance(&position, text);
            buffer_add(&out, text, size);
            text += size;
            continue;
        }
        text += strlen(MARK);
        if (position.quote) {
            *is_raw |= position.has_inner_quote;
            add_escaped(&out, value, position.quote);
            continue;
        }
        char *filled = is_in_structure(&position) ? json_print(value) : json_print_plain(value);
        *is_raw |= !is_in_structure(&position);
        buffer_add_text(&out, filled);
        free(filled);
    }
    *is_raw |= position.quote != 0;
    return buffer_take(&out);
}

static bool is_form(const struct target *target)
{
    const char *type = url_header(target->headers, "Content-Type");
    return type && strcasestr(type, "x-www-form-urlencoded") && json_is_string(target->payload);
}

bool target_has_body(const struct target *target)
{
    return strcmp(target->method, "GET") != 0;
}

bool target_embeds_raw_text(const struct target *target)
{
    const char *text = json_string_value(target->payload);
    bool is_raw = false;
    if (text && strcmp(text, MARK) != 0 && !is_form(target))
        free(fill_payload(text, json_null(), &is_raw));
    return is_raw;
}

bool target_tells_value(const struct target *target)
{
    if (target->ignores_value)
        return false;
    if (target->url && (strstr(target->url, MARK) || !target_has_body(target)))
        return strstr(target->url, MARK) != NULL;
    if (!target->payload || target_has_value_in_topic(target))
        return true;
    char *text = json_print(target->payload);
    bool has_mark = strstr(text, MARK) != NULL;
    free(text);
    return has_mark;
}

char *target_payload(const struct target *target, const json_t *value)
{
    const char *text = json_string_value(target->payload);
    if (!target->payload)
        return json_print_plain(value);
    if (is_form(target)) {
        char *plain = json_print_plain(value);
        char *form = url_fill(text, plain);
        free(plain);
        return form;
    }
    bool is_raw = false;
    if (text)
        return fill_payload(text, value, &is_raw);
    json_t *filled = fill_json(target->payload, value);
    char *payload = json_print(filled);
    json_decref(filled);
    return payload;
}

bool target_has_value_in_topic(const struct target *target)
{
    return target->topic && !target->url && strstr(target->topic, MARK);
}

/* Brokers hang up on control characters and on Unicode's non-characters. */
static bool has_forbidden_character(const unsigned char *at)
{
    for (; *at; at++) {
        bool is_control = *at < 0x20 || *at == 0x7F || (at[0] == 0xC2 && at[1] < 0xA0);
        bool ends_plane = at[0] == 0xBF && at[1] >= 0xBE && (at[2] & 0xC0) != 0x80;
        if (is_control || ends_plane || (at[0] == 0xEF && at[1] == 0xB7 && at[2] >= 0x90))
            return true;
    }
    return false;
}

/* Encoding the dots would not help, since servers read "%2E%2E" as ".." too. */
static bool fits_path(const json_t *value, struct error *error)
{
    char *text = json_print_plain(value);
    bool fits = true;
    /* Some proxies decode a slash before they resolve the dots, so each piece counts. */
    for (char *rest = text, *piece; fits && (piece = strsep(&rest, "/\\"));)
        fits =
            strcmp(piece, ".") != 0 && strcmp(piece, "..") != 0 && (*piece || rest || piece > text);
    free(text);
    return fits ||
           FAIL(error, ERROR_BAD_VALUE,
                "a value in the path of target.url cannot be empty, or have \".\" or \"..\" "
                "as a part; put {value} into the query instead");
}

bool target_takes(const struct target *target, const json_t *value, struct error *error)
{
    enum { LEVEL_LIMIT = 128 };
    if (target->url && url_has_value_in_path(target->url))
        return fits_path(value, error);
    if (!target_has_value_in_topic(target))
        return true;
    char *text = json_print_plain(value);
    bool fits = *text && *text != '$' && !strpbrk(text, "/+#") && strlen(text) <= LEVEL_LIMIT &&
                !has_forbidden_character((const unsigned char *)text);
    free(text);
    return fits || FAIL(error, ERROR_BAD_VALUE,
                        "a value in target.topic needs 1 to %d bytes, without '/', '+', '#', "
                        "control characters or a leading '$'",
                        LEVEL_LIMIT);
}

char *target_topic(const struct target *target, const json_t *value)
{
    return target->url ? xstrdup(target->topic) : fill_text(target->topic, value);
}
