#include "value/units.h"

#include "base/memory.h"

#include <fnmatch.h>
#include <strings.h>

/* Each pattern has the spellings of one unit. */
static const char *const known[] = {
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
    int kind;    /* an index into `known`, or -1 */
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
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (matches(known[i], text))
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

bool units_contradict(const char *given, const char *wanted)
{
    bool multiplies = strcmp(given, "k") == 0 || strcmp(given, "M") == 0 ||
                      matches("thousand|million|billion", given);
    if (multiplies)
        return strcasecmp(given, wanted) != 0;
    struct unit a = unit_of(given);
    struct unit b = unit_of(wanted);
    return a.kind >= 0 && b.kind >= 0 && (a.kind != b.kind || a.prefix != b.prefix);
}
