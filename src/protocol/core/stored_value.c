#include "protocol/core/stored_value.h"

#include "base/json.h"

/* Most payloads are plain text, so "21.50" has to become the number that it spells. The result of
 * an expression has its type already. */
static json_t *as_any(const struct variable *variable, const json_t *value)
{
    const char *text = json_string_value(value);
    bool is_typed = variable->expr || variable->source_expr;
    json_t *parsed = text && !is_typed ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
    if (json_is_number(parsed) || json_is_boolean(parsed))
        return parsed;
    json_decref(parsed);
    return json_deep_copy(value);
}

/* A virtual text never reaches the panel, so it need not fit the panel's encoding. */
static json_t *as_virtual_text(const struct variable *variable, const json_t *value,
                               struct error *error)
{
    if (json_is_null(value) || json_is_array(value) || json_is_object(value)) {
        error_set(error, ERROR_BAD_VALUE, "expected one value, but got null, a list or an object");
        return NULL;
    }
    char *text = json_print_plain(value);
    json_t *stored = NULL;
    if (strlen(text) > variable->place.size)
        error_set(error, ERROR_TOO_LARGE, "the text has over %zu bytes; raise \"length\"",
                  variable->place.size);
    else
        stored = variable->is_untyped ? as_any(variable, value) : json_text(text);
    free(text);
    return stored;
}

json_t *stored_value(const struct dialect *dialect, const struct variable *variable,
                     const json_t *value, struct error *error)
{
    struct encoded encoded = {0};
    json_t *stored = NULL;
    if (variable->is_virtual && variable->place.type == TYPE_STR)
        return as_virtual_text(variable, value, error);
    if (place_encode(dialect, &variable->place, value, &encoded, error))
        stored = place_decode(dialect, &variable->place, encoded.bytes.data, encoded.bytes.size);
    buffer_free(&encoded.bytes);
    return stored;
}
