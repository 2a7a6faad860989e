#include "value/written_number.h"

#include "base/text.h"

#include <ctype.h>
#include <fnmatch.h>
#include <strings.h>

#define DIGITS "0123456789"

enum { LONGEST = 64, GROUP = 3 };

/* Typographic signs, and the plain ones that they mean. */
static const char *const plain_signs[][2] = {
    {"\u2212", "-"}, {"\u00A0", " "}, {"\u202F", " "}, {"\u2009", " "}, {"\u2019", "'"},
    {"℃", "°C"},     {"℉", "°F"},     {"º", "°"},      {"µ", "u"},      {"μ", "u"},
};

static void add_plainly(struct buffer *out, const char *text)
{
    while (*text) {
        size_t sign = 0;
        while (sign < COUNT_OF(plain_signs) && !text_starts_with(text, plain_signs[sign][0]))
            sign++;
        if (sign == COUNT_OF(plain_signs)) {
            buffer_add(out, text++, 1);
        } else {
            buffer_add_text(out, plain_signs[sign][1]);
            text += strlen(plain_signs[sign][0]);
        }
    }
}

/* Whether this mark stands before exactly three digits. */
static bool starts_group(const char *text, char mark)
{
    return *text == mark && strspn(text + 1, DIGITS) == GROUP;
}

/* Copies the digits before the decimal mark, without thousands separators. Returns the rest of the
 * text, or NULL if it is ambiguous: the comma in "1,234" could be either kind of mark. */
static const char *copy_whole_part(const char *text, struct buffer *out)
{
    size_t size = strspn(text, DIGITS);
    const char *rest = text + size;
    char mark = *rest;
    buffer_add(out, text, size);
    if (!size || size > GROUP || *text == '0' || !mark || !strchr(" ',.", mark) ||
        !starts_group(rest, mark))
        return rest;
    const char *after = rest + 1 + GROUP;
    bool is_lone = !strchr(",.", *after) || !*after || !isdigit((unsigned char)after[1]);
    if (is_lone && mark == '.')
        return rest;
    if (is_lone && mark == ',')
        return NULL;
    for (; starts_group(rest, mark); rest += 1 + GROUP)
        buffer_add(out, rest + 1, GROUP);
    return *rest == mark && mark != ' ' ? NULL : rest;
}

/* Copies the number as number_parse() takes it. Returns what follows, or NULL. */
static const char *copy_number(const char *text, struct buffer *out)
{
    if (*text == '-' || *text == '+')
        buffer_add(out, text++, 1);
    text = copy_whole_part(text, out);
    if (!text || (*text != ',' && *text != '.') || !isdigit((unsigned char)text[1]))
        return text;
    size_t size = strspn(text + 1, DIGITS);
    buffer_format(out, ".%.*s", (int)size, text + 1);
    return text + 1 + size;
}

/* A unit starts like a word or a sign, and has no digit but a power, as in m3/h. */
static bool is_unit(const char *text)
{
    if (!isalpha((unsigned char)*text) && *text != '%' && !(*text & 0x80))
        return false;
    for (const char *digit = text; (digit = strpbrk(digit + 1, DIGITS));)
        if (!strchr("23", *digit) || digit[-1] == 'e' || !isalpha((unsigned char)digit[-1]) ||
            isdigit((unsigned char)digit[1]))
            return false;
    return true;
}

/* Each pattern has the spellings of one unit. */
static const char *const known_units[] = {
    "?(°|deg)?( )@(C|celsius)",
    "?(°|deg)?( )@(F|fahrenheit)",
    "K|kelvin",
    "%*",
    "ppm",
    "ppb",
    "hPa|mbar",
    "psi",
    "inHg",
    "mmHg",
    "km/h|kph|kmh",
    "mph",
    "m/s",
    "kn|knots",
    "ms",
    "s|sec|seconds",
    "min|minutes",
    "h|hours",
    "d|days",
    "in",
    "ft",
    "mi",
    "lb|lbs",
    "gal",
    "W",
    "Wh",
    "V",
    "A",
    "Ah",
    "VA",
    "Hz",
    "Pa",
    "bar",
    "m",
    "g",
    "l",
    "B",
};

struct unit {
    int kind;    /* an index into `known_units`, or -1 */
    char prefix; /* or 0 */
};

static bool matches(const char *alternatives, const char *text)
{
    char *pattern = xformat("@(%s)", alternatives);
    bool is_match = fnmatch(pattern, text, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
    free(pattern);
    return is_match;
}

static int kind_of(const char *text)
{
    for (size_t i = 0; i < COUNT_OF(known_units); i++)
        if (matches(known_units[i], text))
            return (int)i;
    return -1;
}

static struct unit unit_of(const char *text)
{
    struct unit unit = {kind_of(text), 0};
    if (unit.kind < 0 && *text && strchr("umcdhkKMG", *text))
        unit = (struct unit){kind_of(text + 1), (char)(*text == 'K' ? 'k' : *text)};
    return unit;
}

/* Whether `given` is certainly another unit than `wanted`, which may be empty. An unknown unit
 * contradicts nothing, but a bare multiplier such as "k" does. */
static bool units_contradict(const char *given, const char *wanted)
{
    bool multiplies = strcmp(given, "k") == 0 || strcmp(given, "M") == 0 ||
                      matches("thousand|million|billion", given);
    if (multiplies)
        return strcasecmp(given, wanted) != 0;
    struct unit a = unit_of(given);
    struct unit b = unit_of(wanted);
    return a.kind >= 0 && b.kind >= 0 && (a.kind != b.kind || a.prefix != b.prefix);
}

static bool parse_plain(char *text, const char *unit, struct number *number)
{
    struct buffer digits = {0};
    struct error ignored;
    if (strcasecmp(text, "yes") == 0 || strcasecmp(text, "no") == 0) {
        *number = number_of_real(tolower((unsigned char)*text) == 'y');
        return true;
    }
    if (strcasestr(text, "0x"))
        return false;
    const char *rest = copy_number(text, &digits);
    if (rest)
        rest += strspn(rest, " ");
    bool ends_well = rest && (!*rest || (is_unit(rest) && !units_contradict(rest, unit)));
    bool ok = ends_well && number_parse(buffer_text(&digits), number, &ignored);
    buffer_free(&digits);
    return ok;
}

bool written_number_parse(const char *text, const char *unit, struct number *number)
{
    struct buffer plain = {0};
    struct buffer plain_unit = {0};
    if (!*text || strlen(text) > LONGEST)
        return false;
    add_plainly(&plain, text);
    add_plainly(&plain_unit, unit ? unit : "");
    bool ok = parse_plain(text_trim((char *)plain.data), buffer_text(&plain_unit), number);
    buffer_free(&plain_unit);
    buffer_free(&plain);
    return ok;
}
