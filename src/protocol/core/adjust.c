#include "protocol/core/adjust.h"

#include "base/json.h"
#include "base/transliterate.h"
#include "base/utf8.h"
#include "value/written_number.h"

#include <ctype.h>
#include <math.h>

#define DIGITS "0123456789"

/* A text that is being fitted into a variable, character by character. */
struct fitting {
    const struct encoding *encoding;
    uint8_t text_end;
    size_t room; /* in bytes of the encoding */
    bool is_full;
    struct buffer text;
    size_t fitted; /* how much of `text` fits; a little more is kept, to see what is cut off */
};

/* False if the encoding lacks the character, or the panel would take it for the end. */
static bool add_character(struct fitting *fitting, const char *character)
{
    struct buffer bytes = {0};
    struct error ignored;
    bool is_known = text_encode(fitting->encoding, character, &bytes, &ignored) &&
                    !(bytes.size == 1 && bytes.data[0] == fitting->text_end);
    if (is_known) {
        buffer_add_text(&fitting->text, character);
        fitting->is_full |= bytes.size > fitting->room;
    }
    if (is_known && !fitting->is_full) {
        fitting->room -= bytes.size;
        fitting->fitted = fitting->text.size;
    }
    buffer_free(&bytes);
    return is_known;
}

static void add_text(struct fitting *fitting, const char *text)
{
    enum { LOOKAHEAD = 40 };
    while (*text && fitting->text.size < fitting->fitted + LOOKAHEAD) {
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

/* The size of the number at the start of the text, with its separators and its exponent. */
static size_t number_size(const char *text)
{
    size_t size = strspn(text, DIGITS);
    while (size) {
        const char *mark = text + size;
        size_t mark_size = *mark && strchr(".,eE", *mark) ? 1 : 0;
        if (mark_size && isalpha((unsigned char)*mark) && (mark[1] == '+' || mark[1] == '-'))
            mark_size++;
        if (!mark_size || !isdigit((unsigned char)mark[mark_size]))
            break;
        size += mark_size + strspn(mark + mark_size, DIGITS);
    }
    return size;
}

/* Moves a cut so that it does not make another number out of one: 1234567 must not become 123456.
 * Only plain decimals may be cut off. */
static size_t cut_beside_numbers(const char *text, size_t cut)
{
    for (size_t at = 0; at < cut; at += MAX(number_size(text + at), 1)) {
        size_t end = at + number_size(text + at);
        size_t point = at + strspn(text + at, DIGITS);
        if (end <= cut)
            continue;
        size_t decimals = point < end ? strspn(text + point + 1, DIGITS) : 0;
        bool may_be_thousands = text[point] == ',' && decimals == 3;
        bool is_decimal = point + 1 + decimals == end && !may_be_thousands &&
                          (text[point] == '.' || text[point] == ',');
        if (is_decimal && cut >= point)
            return cut == point + 1 ? point : cut;
        return at && text[at - 1] == '-' ? at - 1 : at;
    }
    return cut;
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
    const char *whole = buffer_text(&fitting.text);
    size_t size = fitting.is_full ? cut_beside_numbers(whole, fitting.fitted) : fitting.fitted;
    json_t *adjusted = size || !fitting.fitted ? json_stringn(whole, size) : NULL;
    buffer_free(&fitting.text);
    return adjusted;
}

/* A variable with labels may follow codes, and the A in the code "1A" is no unit. */
static bool may_be_code(const struct variable *variable, const char *text)
{
    const char *unit = variable->unit ? strcasestr(text, variable->unit) : NULL;
    const char *letter = text;
    while (*letter && (isdigit((unsigned char)*letter) || strchr("+-.,' \t\r\n", *letter)))
        letter++;
    return variable->labels && *letter && letter != unit && strpbrk(text, DIGITS);
}

static json_t *adjust_number(const struct variable *variable, const json_t *value)
{
    struct number number;
    struct error ignored;
    const char *text = json_string_value(value);
    bool is_plain = number_from_json(value, &number, &ignored);
    if (!is_plain && (!text || may_be_code(variable, text) ||
                      !written_number_parse(text, variable->unit, &number)))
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

/* A code that is a JSON number selects the label that is spelled like it, as its text would, unless
 * that number has a label of its own. */
static json_t *label_for_number(const struct variable *variable, const json_t *value)
{
    if (!variable->labels || !json_is_number(value))
        return NULL;
    char *text = json_print(value);
    bool is_code = variable_has_label(variable, text) && !json_object_get(variable->labels, text);
    json_t *label = is_code ? json_string(text) : NULL;
    free(text);
    return label;
}

/* Takes over `number`, which may be NULL, and returns it or the nearest limit. */
static json_t *clamp(const struct variable *variable, json_t *number)
{
    double min;
    double max;
    double real = json_number_value(number);
    variable_range(variable, &min, &max);
    if (!number || !variable->clamps || (real >= min && real <= max))
        return number;
    json_decref(number);
    if (!type_is_float(variable->place.type) && !variable_is_scaled(variable)) {
        min = ceil(min);
        /* As a double, the largest n64 is rounded up to a number that no n64 holds. */
        max = fmin(floor(max), nextafter(0x1p63, 0));
    }
    return number_to_json(number_of_real(real < min ? min : max));
}

json_t *adjust_value(const struct dialect *dialect, const struct variable *variable,
                     const json_t *value)
{
    struct encoded encoded;
    struct error ignored;
    if (variable->is_virtual && variable->place.type == TYPE_STR)
        return NULL;
    json_t *label = label_for_truth(variable, value);
    if (!label)
        label = label_for_number(variable, value);
    if (label)
        return label;
    bool fits = place_encode(dialect, &variable->place, value, &encoded, &ignored);
    buffer_free(&encoded.bytes);
    if (fits || json_is_null(value) || json_is_array(value) || json_is_object(value))
        return NULL;
    return variable->place.type == TYPE_STR ? adjust_text(dialect, &variable->place, value)
                                            : clamp(variable, adjust_number(variable, value));
}
