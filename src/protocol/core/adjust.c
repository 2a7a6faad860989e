#include "protocol/core/adjust.h"

#include "base/json.h"
#include "base/transliterate.h"
#include "base/utf8.h"
#include "value/written_number.h"

#include <math.h>

/* A text that is being fitted into a variable, character by character. */
struct fitting {
    const struct encoding *encoding;
    uint8_t text_end;
    size_t room; /* in bytes of the encoding */
    bool is_full;
    struct buffer text;
};

/* False if the encoding lacks the character, or the panel would take it for the end. */
static bool add_character(struct fitting *fitting, const char *character)
{
    struct buffer bytes = {0};
    struct error ignored;
    bool is_known = text_encode(fitting->encoding, character, &bytes, &ignored) &&
                    !(bytes.size == 1 && bytes.data[0] == fitting->text_end);
    if (is_known && bytes.size > fitting->room) {
        fitting->is_full = true;
    } else if (is_known) {
        fitting->room -= bytes.size;
        buffer_add_text(&fitting->text, character);
    }
    buffer_free(&bytes);
    return is_known;
}

static void add_text(struct fitting *fitting, const char *text)
{
    while (*text && !fitting->is_full) {
        char character[5] = {0};
        size_t size = MAX(utf8_char_size((const uint8_t *)text, strnlen(text, 4)), 1);
        memcpy(character, text, size);
        text += size;
        if (add_character(fitting, character) || size == 1)
            continue;
        struct buffer spelling = {0};
        transliterate(character, &spelling);
        add_text(fitting, buffer_text(&spelling));
        buffer_free(&spelling);
    }
}

static json_t *adjust_text(const struct dialect *dialect, const struct place *place,
                           const json_t *value)
{
    struct fitting fitting = {.encoding = place->encoding ? place->encoding : dialect->encoding,
                              .text_end = dialect->family->text_end,
                              .room = place->size};
    char *text = json_print_plain(value);
    add_text(&fitting, text);
    free(text);
    json_t *adjusted = json_text(buffer_text(&fitting.text));
    buffer_free(&fitting.text);
    return adjusted;
}

static json_t *adjust_number(const struct variable *variable, const json_t *value)
{
    struct number number;
    struct error ignored;
    const char *text = json_string_value(value);
    bool is_plain = number_from_json(value, &number, &ignored);
    if (!is_plain && !(text && written_number_parse(text, variable->unit, &number)))
        return NULL;
    /* A scaled variable needs no rounding here, since variable_store() rounds it. */
    bool is_whole = !type_is_float(variable->place.type) && !variable_is_scaled(variable);
    if (is_whole && !number.exact)
        number = number_of_real(round(number.real));
    return isfinite(number.real) ? number_to_json(number) : NULL;
}

static const char *const truth_words[][4] = {{"off", "false", "no"}, {"on", "true", "yes"}};

/* The words that mean the same as this one, ended by NULL. */
static const char *const *synonyms_of(const char *given)
{
    static const char *const none[] = {NULL};
    for (size_t truth = 0; truth < COUNT_OF(truth_words); truth++)
        for (const char *const *word = truth_words[truth]; *word; word++)
            if (strcasecmp(given, *word) == 0)
                return truth_words[truth];
    return none;
}

/* Finds the label that means the same as a truth value. For example, `true` selects the label "on",
 * whatever number that stands for. Returns NULL if there is no such label. */
static json_t *label_for_truth(const struct variable *variable, const json_t *value)
{
    if (!variable->labels ||
        variable_has_label(variable, json_is_string(value) ? json_string_value(value) : ""))
        return NULL;
    char *given = json_print_plain(value);
    const char *const *word = synonyms_of(given);
    free(given);
    while (*word && !variable_has_label(variable, *word))
        word++;
    return *word ? json_string(*word) : NULL;
}

json_t *adjust_value(const struct dialect *dialect, const struct variable *variable,
                     const json_t *value)
{
    struct encoded encoded;
    struct error ignored;
    json_t *label = label_for_truth(variable, value);
    if (label)
        return label;
    bool fits = place_encode(dialect, &variable->place, value, &encoded, &ignored);
    buffer_free(&encoded.bytes);
    if (fits || json_is_null(value) || json_is_array(value) || json_is_object(value))
        return NULL;
    return variable->place.type == TYPE_STR ? adjust_text(dialect, &variable->place, value)
                                            : adjust_number(variable, value);
}
