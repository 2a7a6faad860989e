#include "gateway/parse/foreign.h"

#include "base/json.h"
#include "base/json_repair.h"
#include "base/utf8.h"
#include "gateway/parse/parse.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

/* Small devices often send the NUL that ends a C string, and may write "°" in Windows-1252 instead
 * of UTF-8. Returns NULL if the payload is not text. */
static json_t *as_text(const char *payload, size_t size)
{
    while (size && !payload[size - 1])
        size--;
    if (size >= strlen(BYTE_ORDER_MARK) &&
        !memcmp(payload, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
        return as_text(payload + strlen(BYTE_ORDER_MARK), size - strlen(BYTE_ORDER_MARK));
    if (memchr(payload, '\0', size))
        return NULL;
    if (utf8_valid(payload, size))
        return json_stringn_nocheck(payload, size);
    struct buffer decoded = {0};
    text_decode(encoding_find("cp1252"), (const uint8_t *)payload, size, &decoded);
    json_t *text = json_text(buffer_text(&decoded));
    buffer_free(&decoded);
    return text;
}

void foreign_read(struct foreign *message, const char *payload, size_t size)
{
    message->text = size <= PAYLOAD_LIMIT ? as_text(payload, size) : NULL;
    if (message->text) {
        payload = json_string_value(message->text);
        size = json_string_length(message->text);
    }
    message->parsed = parse_loose(payload, size, &message->error);
    if (!message->parsed && message->text)
        message->parsed = json_parse_repaired(payload);
}

void foreign_free(struct foreign *message)
{
    json_decref(message->text);
    json_decref(message->parsed);
    json_decref(message->typed);
}

/* parse_loose() leaves a bare number or truth value as text. */
const json_t *foreign_for_expression(struct foreign *message)
{
    const char *text = json_string_value(message->text);
    if (!message->typed && json_is_string(message->parsed))
        message->typed = json_loads(text, JSON_DECODE_ANY, NULL);
    if (!message->typed)
        message->typed = json_incref(message->parsed ? message->parsed : message->text);
    return message->typed;
}

/* Whether the source says that it has no value. A word such as "unknown" means that only for a
 * number, since a text may really say so. One of the variable's own labels never does. */
static bool is_unavailable(const struct variable *variable, const json_t *value)
{
    static const char *const for_any_type[] = {"unavailable", "null"};
    static const char *const for_numbers[] = {"unknown", "none", "nan"};
    const char *word = json_string_value(value);
    if (!word || variable_has_label(variable, word))
        return json_is_null(value);
    for (size_t i = 0; i < COUNT_OF(for_any_type); i++)
        if (strcasecmp(word, for_any_type[i]) == 0)
            return true;
    for (size_t i = 0; variable->place.type != TYPE_STR && i < COUNT_OF(for_numbers); i++)
        if (strcasecmp(word, for_numbers[i]) == 0)
            return true;
    return false;
}

static const json_t *find(const struct foreign *message, const struct variable *variable)
{
    json_t *parsed = message->parsed;
    if (variable->source_pointer && *variable->source_pointer)
        return json_pointer(parsed, variable->source_pointer);
    if (variable->place.type == TYPE_STR)
        return message->text;
    /* A label may look like broken JSON, as "[off]" does. */
    if (message->text && variable_has_label(variable, json_string_value(message->text)))
        return message->text;
    if (json_object_get(parsed, "value"))
        return json_object_get(parsed, "value");
    return json_is_string(parsed) && !json_string_length(parsed) ? NULL : parsed;
}

enum pick foreign_pick(const struct foreign *message, const struct variable *variable,
                       const json_t **value)
{
    *value = find(message, variable);
    if (is_unavailable(variable, *value) || is_unavailable(variable, message->parsed))
        return PICK_UNAVAILABLE;
    if (*value)
        return PICK_VALUE;
    return message->parsed ? PICK_NOTHING : PICK_UNREADABLE;
}

/* An expression may make something of the word "unavailable" itself. On a wildcard topic, nil
 * means that the message is from another device. */
enum pick foreign_pick_result(const struct foreign *message, const struct variable *variable,
                              const json_t *result)
{
    if (result && !json_is_null(result))
        return is_unavailable(variable, result) ? PICK_UNAVAILABLE : PICK_VALUE;
    bool is_for_others = result && strpbrk(variable->source_topic, "+#");
    if (!is_for_others && is_unavailable(variable, message->parsed))
        return PICK_UNAVAILABLE;
    return result ? PICK_NOTHING : PICK_UNREADABLE;
}
