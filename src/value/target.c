#include "value/target.h"

#include "base/buffer.h"
#include "base/json.h"
#include "base/text.h"

#define MARK "{value}"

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

/* A payload that is JSON written as a string must stay valid JSON, whatever the operator types. So
 * a mark inside quotes is replaced by the escaped text, and a mark outside quotes by the value as
 * JSON. */
static char *fill_json_text(const char *text, const json_t *value)
{
    struct buffer out = {0};
    char *plain = json_print_plain(value);
    json_t *string = json_text(plain);
    char *quoted = json_print(string);
    char *typed = json_print(value);
    for (bool in_quotes = false; *text;) {
        bool is_mark = text_starts_with(text, MARK);
        size_t size = text[0] == '\\' && text[1] ? 2 : 1;
        if (is_mark && in_quotes)
            buffer_add(&out, quoted + 1, strlen(quoted) - 2);
        else if (is_mark)
            buffer_add_text(&out, typed);
        else
            buffer_add(&out, text, size);
        if (*text == '"')
            in_quotes = !in_quotes;
        text += is_mark ? strlen(MARK) : size;
    }
    free(typed);
    free(quoted);
    json_decref(string);
    free(plain);
    return buffer_take(&out);
}

static bool spells_json(const char *text)
{
    struct error ignored;
    json_t *zero = json_integer(0);
    char *sample = fill_text(text, zero);
    json_t *parsed = json_parse(sample, strlen(sample), &ignored);
    bool is_json = parsed && !json_is_number(parsed);
    json_decref(parsed);
    free(sample);
    json_decref(zero);
    return is_json;
}

bool target_tells_value(const struct target *target)
{
    if (!target->payload)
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
    if (text)
        return spells_json(text) ? fill_json_text(text, value) : fill_text(text, value);
    json_t *filled = fill_json(target->payload, value);
    char *payload = json_print(filled);
    json_decref(filled);
    return payload;
}
