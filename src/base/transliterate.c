#include "base/transliterate.h"

#include <iconv.h>
#include <locale.h>
#include <pthread.h>

#define NO_CONVERTER ((iconv_t)-1) /* NOLINT(performance-no-int-to-ptr): iconv's own sentinel */

/* Spellings for characters that the C library would turn into "?". */
static const char *const own_spellings[][2] = {
    {"°", ""}, {"℃", "°C"}, {"℉", "°F"}, {"\uFE0F", ""}, {"\u200D", ""},
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool is_open;
static iconv_t converter;
/* The C library takes its spellings from the locale. Without a UTF-8 locale it knows only those of
 * punctuation. */
static locale_t utf8_locale;

static void ask_library(const char *character, struct buffer *out)
{
    char spelling[32];
    char *in = (char *)character;
    char *end = spelling;
    size_t left = strlen(character);
    size_t room = sizeof spelling;
    if (!is_open) {
        converter = iconv_open("ASCII//TRANSLIT", "UTF-8");
        utf8_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
        is_open = true;
    }
    locale_t before = uselocale(utf8_locale);
    bool ok = converter != NO_CONVERTER && iconv(converter, &in, &left, &end, &room) != (size_t)-1;
    uselocale(before);
    if (ok)
        buffer_add(out, spelling, (size_t)(end - spelling));
    else
        buffer_add_text(out, "?");
}

void transliterate(const char *character, struct buffer *out)
{
    for (size_t i = 0; i < COUNT_OF(own_spellings); i++) {
        if (strcmp(character, own_spellings[i][0]) == 0) {
            buffer_add_text(out, own_spellings[i][1]);
            return;
        }
    }
    pthread_mutex_lock(&lock);
    ask_library(character, out);
    pthread_mutex_unlock(&lock);
}
