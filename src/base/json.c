#include "base/json.h"

#include "base/buffer.h"
#include "base/utf8.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

#define PRINT_FLAGS (JSON_ENCODE_ANY | JSON_REAL_PRECISION(15))

json_t *json_text(const char *text)
{
    if (!text)
        return json_null();
    json_t *value = json_string(text);
    if (value)
        return value;
    char *repaired = utf8_repair(text);
    value = json_string(repaired);
    free(repaired);
    return value;
}

json_t *json_decimal(double number)
{
    char digits[32];
    if (!isfinite(number))
        return json_null();
    snprintf(digits, sizeof digits, "%.15g", number);
    double rounded = strtod(digits, NULL);
    if (rounded == trunc(rounded) && fabs(rounded) < 1e15)
        return json_integer((json_int_t)rounded);
    return json_real(isfinite(rounded) ? rounded : number);
}

bool json_nests_too_deep(const char *text, size_t size)
{
    int depth = 0;
    bool in_string = false;
    for (size_t i = 0; i < size && depth <= JSON_DEPTH_LIMIT; i++) {
        if (in_string && text[i] == '\\')
            i++;
        else if (text[i] == '"')
            in_string = !in_string;
        else if (!in_string && (text[i] == '[' || text[i] == '{'))
            depth++;
        else if (!in_string && (text[i] == ']' || text[i] == '}'))
            depth--;
    }
    return depth > JSON_DEPTH_LIMIT;
}

/* Whether the parser has stopped inside something like 0x5000, 5000h or 080000. */
static bool is_at_bare_address(const char *text, size_t size, size_t position)
{
    size_t start = MIN(position, size);
    size_t end = start;
    while (start > 0 && isalnum((unsigned char)text[start - 1]))
        start--;
    while (end < size && isalnum((unsigned char)text[end]))
        end++;
    char word[16];
    snprintf(word, sizeof word, "%.*s", (int)MIN(end - start, sizeof word), text + start);
    bool is_json_number = *word != '0' && !word[strspn(word, "0123456789")];
    return isdigit((unsigned char)*word) && word[1] && !is_json_number &&
           !word[strspn(word, "0123456789abcdefABCDEFxXhH")];
}

json_t *json_parse(const char *text, size_t size, struct error *error)
{
    json_error_t problem;
    if (json_nests_too_deep(text, size)) {
        error_set(error, ERROR_BAD_REQUEST, "the JSON nests deeper than %d levels; flatten it",
                  JSON_DEPTH_LIMIT);
        return NULL;
    }
    json_t *value = json_loadb(text, size, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &problem);
    if (value)
        return value;
    if (json_error_code(&problem) == json_error_numeric_overflow)
        error_set(error, ERROR_OUT_OF_RANGE, "%s; numbers must fit in 64 bits", problem.text);
    else if (json_error_code(&problem) == json_error_null_character)
        error_set(error, ERROR_BAD_VALUE, "line %d: text cannot hold \\u0000; remove it",
                  problem.line);
    else if (is_at_bare_address(text, size, (size_t)problem.position))
        error_set(error, ERROR_BAD_REQUEST,
                  "not valid JSON at line %d, column %d: put a hexadecimal number in quotes, as in "
                  "\"0x5000\"",
                  problem.line, problem.column);
    else
        error_set(error, ERROR_BAD_REQUEST, "not valid JSON at line %d, column %d: %s",
                  problem.line, problem.column, problem.text);
    return NULL;
}

static char *print(const json_t *value, size_t flags)
{
    char *text = json_dumps(value, flags);
    return text ? text : xstrdup("null");
}

char *json_print(const json_t *value)
{
    return print(value, PRINT_FLAGS | JSON_COMPACT);
}

char *json_print_pretty(const json_t *value)
{
    return print(value, PRINT_FLAGS | JSON_INDENT(2));
}

char *json_print_plain(const json_t *value)
{
    if (json_is_integer(value))
        return xformat("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return json_is_string(value) ? xstrdup(json_string_value(value)) : json_print(value);
}

const char *json_get_text(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

json_int_t json_get_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

bool json_get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

bool json_has_text(const json_t *array, const char *text)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        const char *each = json_string_value(json_array_get(array, i));
        if (each && strcmp(each, text) == 0)
            return true;
    }
    return false;
}

static json_t *child(json_t *parent, const char *token)
{
    if (!json_is_array(parent))
        return json_object_get(parent, token);
    bool is_index = *token && token[strspn(token, "0123456789")] == '\0';
    return is_index ? json_array_get(parent, strtoul(token, NULL, 10)) : NULL;
}

json_t *json_pointer(json_t *root, const char *pointer)
{
    struct buffer token = {0};
    while (root && *pointer == '/') {
        buffer_truncate(&token, 0);
        for (pointer++; *pointer && *pointer != '/'; pointer++) {
            char letter = pointer[0];
            if (letter == '~' && (pointer[1] == '0' || pointer[1] == '1')) {
                letter = pointer[1] == '0' ? '~' : '/';
                pointer++;
            }
            buffer_add(&token, &letter, 1);
        }
        root = child(root, buffer_text(&token));
    }
    buffer_free(&token);
    return root;
}

void json_replace(json_t **slot, json_t *value)
{
    json_t *old = *slot;
    *slot = json_incref(value);
    json_decref(old);
}
