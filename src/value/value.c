/* value/ converts between what clients write and what panels store, for any family of panel.
 *
 * A panel stores a number as a few big-endian bytes of a fixed type. Clients send the same number
 * in many forms: 42, 42.0, "42", "0x2A" or 4.2e1. All of these must give the same bytes, and a
 * number that does not fit must be refused, never wrapped around.
 *
 * So every number passes through `struct number`. It holds a double and, if the number is whole, an
 * exact 64-bit integer too, because a double loses the low digits above 2^53.
 *
 *                  number_from_json()                 number_store(TYPE_N16)
 *     "0x2A"  --------------------------->  42, exact  ------------------------>  00 2A
 *       42    <---------------------------             <------------------------
 *                  number_to_json()                   number_load(TYPE_N16)
 *
 * In the same place, 21.5 would fail with `bad_value` and 40000 with `out_of_range`. A variable's
 * scale and labels are applied a layer above, in protocol/core/variable.c.
 *
 *     value             the types, and the strict parser that all writes use
 *     written_number    a lenient parser for "23,2 °C", used for values from a `source` topic
 *     calendar          dates and times as a panel's clock keeps them
 *     image             PNG files as pixels
 *     target            the payload of a target message
 *     report_payload    the payload of a panel's `report`
 */
#include "value/value.h"

#include "base/codec.h"
#include "base/json.h"

#include <ctype.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define DIGITS "0123456789"
#define SPACES " \t\r\n"
#define LARGEST_EXACT_DOUBLE 9007199254740992.0

const char *const type_names[TYPE_COUNT + 1] = {"n16", "n32", "n64", "u8",  "u16",
                                                "u32", "f32", "f64", "str", NULL};

static const struct {
    size_t size;
    int64_t min, max;
} types[TYPE_COUNT] = {
    [TYPE_N16] = {2, INT16_MIN, INT16_MAX}, [TYPE_N32] = {4, INT32_MIN, INT32_MAX},
    [TYPE_N64] = {8, INT64_MIN, INT64_MAX}, [TYPE_U8] = {1, 0, UINT8_MAX},
    [TYPE_U16] = {2, 0, UINT16_MAX},        [TYPE_U32] = {4, 0, UINT32_MAX},
    [TYPE_F32] = {4, INT32_MIN, INT32_MAX}, [TYPE_F64] = {8, INT64_MIN, INT64_MAX},
};

bool type_parse(const char *name, enum value_type *type, struct error *error)
{
    for (*type = 0; *type < TYPE_COUNT; ++*type)
        if (strcasecmp(name, type_names[*type]) == 0)
            return true;
    return FAIL(error, ERROR_NOT_FOUND,
                "\"%.40s\" is not a type; use n16, n32, n64, u8, u16, u32, f32, f64 or str", name);
}

size_t type_size(enum value_type type)
{
    return types[type].size;
}

bool type_is_float(enum value_type type)
{
    return type == TYPE_F32 || type == TYPE_F64;
}

int64_t type_min(enum value_type type)
{
    return types[type].min;
}

int64_t type_max(enum value_type type)
{
    return types[type].max;
}

static struct number number_of_integer(int64_t integer)
{
    return (struct number){.real = (double)integer, .exact = true, .integer = integer};
}

struct number number_of_real(double real)
{
    bool exact = real == trunc(real) && fabs(real) < LARGEST_EXACT_DOUBLE;
    return (struct number){.real = real, .exact = exact, .integer = exact ? (int64_t)real : 0};
}

static struct number with_sign(uint64_t magnitude, bool negative)
{
    uint64_t largest = negative ? (uint64_t)INT64_MAX + 1 : (uint64_t)INT64_MAX;
    if (magnitude > largest)
        return (struct number){.real = negative ? -(double)magnitude : (double)magnitude};
    return number_of_integer((int64_t)(negative ? 0 - magnitude : magnitude));
}

static bool parse_hex(const char *digits, bool negative, struct number *number)
{
    uint64_t magnitude = 0;
    for (const char *at = digits; *at; at++) {
        if (hex_digit(*at) < 0)
            return false;
        if (magnitude > UINT64_MAX / 16)
            magnitude = UINT64_MAX;
        else
            magnitude = magnitude * 16 + (uint64_t)hex_digit(*at);
    }
    *number = with_sign(magnitude, negative);
    return *digits != '\0';
}

/* Reads the first `point` digits as an integer. Fails if a later digit is not zero, or on overflow.
 * This avoids strtod(), which would lose the low digits of a 64-bit value written as
 * "9007199254740993.0". */
static bool whole_part(const char *digits, long point, uint64_t *magnitude)
{
    *magnitude = 0;
    for (long place = 0; place < point || isdigit((unsigned char)*digits) || *digits == '.';
         place++) {
        if (*digits == '.')
            digits++;
        uint64_t digit = 0; /* An exponent may ask for more digits than were written. */
        if (isdigit((unsigned char)*digits))
            digit = (uint64_t)(*digits++ - '0');
        if (place < point) {
            if (*magnitude > (UINT64_MAX - digit) / 10)
                return false;
            *magnitude = *magnitude * 10 + digit;
        } else if (digit != 0) {
            return false;
        }
    }
    return true;
}

static const char *skip_sign(const char *text)
{
    return *text == '-' || *text == '+' ? text + 1 : text;
}

static bool parse_decimal(const char *digits, bool negative, struct number *number)
{
    size_t whole = strspn(digits, DIGITS);
    const char *end = digits + whole;
    size_t fraction = 0;
    if (*end == '.') {
        fraction = strspn(end + 1, DIGITS);
        end += 1 + fraction;
    }
    long exponent = 0;
    if ((*end == 'e' || *end == 'E') && isdigit((unsigned char)*skip_sign(end + 1)))
        exponent = strtol(end + 1, (char **)&end, 10);
    if (*end || whole + fraction == 0)
        return false;
    uint64_t magnitude;
    if (whole_part(digits, (long)whole + MAX(MIN(exponent, 400), -400), &magnitude))
        *number = with_sign(magnitude, negative);
    else
        *number = (struct number){.real = strtod(digits, NULL) * (negative ? -1 : 1)};
    return true;
}

static bool parse_word(const char *word, struct number *number)
{
    bool on = strcasecmp(word, "true") == 0 || strcasecmp(word, "on") == 0;
    *number = number_of_integer(on);
    return on || strcasecmp(word, "false") == 0 || strcasecmp(word, "off") == 0;
}

/* `word` has no white space around it. */
static bool parse_trimmed(const char *word, struct number *number)
{
    bool negative = word[0] == '-';
    const char *digits = skip_sign(word);
    if (strncasecmp(digits, "0x", 2) == 0)
        return parse_hex(digits + 2, negative, number);
    return parse_decimal(digits, negative, number) || parse_word(word, number);
}

bool number_parse(const char *text, struct number *number, struct error *error)
{
    char word[352]; /* the longest double, written out */
    text += strspn(text, SPACES);
    size_t size = strcspn(text, SPACES);
    const char *rest = text + size + strspn(text + size, SPACES);
    if (size < sizeof word && *rest == '\0') {
        memcpy(word, text, size);
        word[size] = '\0';
        if (parse_trimmed(word, number))
            return true;
    }
    return FAIL(error, ERROR_BAD_VALUE,
                "\"%.40s\" is not a number; write it like 42, -7, 21.5, 0x2A, true or off", text);
}

bool number_from_json(const json_t *value, struct number *number, struct error *error)
{
    if (json_is_string(value))
        return number_parse(json_string_value(value), number, error);
    if (json_is_integer(value))
        *number = number_of_integer(json_integer_value(value));
    else if (json_is_real(value))
        *number = number_of_real(json_real_value(value));
    else if (json_is_boolean(value))
        *number = number_of_integer(json_is_true(value));
    else
        return FAIL(error, ERROR_BAD_VALUE, "expected a number, but got null, a list or an object");
    return true;
}

bool number_to_integer(struct number number, int64_t min, int64_t max, int64_t *integer,
                       struct error *error)
{
    *integer = number.integer;
    if (number.exact && number.integer >= min && number.integer <= max)
        return true;
    if (number.exact)
        return FAIL(error, ERROR_OUT_OF_RANGE, "%" PRId64 " is outside %" PRId64 " to %" PRId64,
                    number.integer, min, max);
    if (number.real <= (double)min || number.real >= (double)max)
        return FAIL(error, ERROR_OUT_OF_RANGE, "%.15g is outside %" PRId64 " to %" PRId64,
                    number.real, min, max);
    if (fabs(number.real) >= LARGEST_EXACT_DOUBLE)
        return FAIL(error, ERROR_BAD_VALUE,
                    "%.15g is not exact; write all its digits, without "
                    "a point or an exponent",
                    number.real);
    return FAIL(error, ERROR_BAD_VALUE, "%.15g has a fraction; a whole number is needed here",
                number.real);
}

bool number_store(struct number number, enum value_type type, uint8_t *bytes, struct error *error)
{
    int64_t integer;
    if (type == TYPE_F32) {
        /* The limit is a little above FLT_MAX, because the shortest decimal form of FLT_MAX reads
         * back as a slightly larger double. */
        if (!(fabs(number.real) <= 3.4028235e38))
            return FAIL(error, ERROR_OUT_OF_RANGE, "%g is outside the range of f32, ±%g",
                        number.real, (double)FLT_MAX);
        float single = (float)fmax(fmin(number.real, FLT_MAX), -FLT_MAX);
        uint32_t bits;
        memcpy(&bits, &single, sizeof bits);
        integer = bits;
    } else if (type == TYPE_F64) {
        if (!(fabs(number.real) <= LARGEST_F64))
            return FAIL(error, ERROR_OUT_OF_RANGE, "%g is outside the range of f64, ±%g",
                        number.real, LARGEST_F64);
        memcpy(&integer, &number.real, sizeof integer);
    } else if (!number_to_integer(number, types[type].min, types[type].max, &integer, error)) {
        return FAIL_IN(error, "%s", type_names[type]);
    }
    store_be(bytes, (uint64_t)integer, types[type].size);
    return true;
}

/* Converts to the shortest decimal that gives the same float: 0.1, not 0.100000001490116. */
static double widen(float single)
{
    char text[32];
    for (int digits = 6; digits <= 9; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, (double)single);
        if (strtof(text, NULL) == single)
            break;
    }
    return strtod(text, NULL);
}

struct number number_load(enum value_type type, const uint8_t *bytes)
{
    if (type == TYPE_F32) {
        uint32_t bits = (uint32_t)load_be(bytes, 4);
        float single;
        memcpy(&single, &bits, sizeof single);
        return number_of_real(widen(single));
    }
    if (type == TYPE_F64) {
        uint64_t bits = load_be(bytes, 8);
        double real;
        memcpy(&real, &bits, sizeof real);
        return number_of_real(real);
    }
    return number_of_integer(types[type].min < 0 ? load_be_signed(bytes, types[type].size)
                                                 : (int64_t)load_be(bytes, types[type].size));
}

json_t *number_to_json(struct number number)
{
    return number.exact ? json_integer(number.integer) : json_decimal(number.real);
}
