#include "base/text.h"

#include "base/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <pthread.h>
#include <stdio.h>

#define NO_CONVERTER ((iconv_t)-1) /* NOLINT(performance-no-int-to-ptr): iconv's own sentinel */

const struct encoding encodings[] = {
    {"ascii", "ASCII", "us-ascii", 1},
    {"latin1", "ISO-8859-1", "8bit", 1},
    {"cp437", "IBM437", "437", 1},
    {"cp737", "CP737", "737", 1},
    {"cp852", "IBM852", "852", 1},
    {"cp860", "IBM860", "860", 1},
    {"cp863", "IBM863", "863", 1},
    {"cp865", "IBM865", "865", 1},
    {"cp866", "IBM866", "866", 1},
    {"cp874", "IBM874", "874", 1},
    {"cp932", "CP932", "932", 1},
    {"cp1250", "CP1250", "windows-1250", 1},
    {"cp1251", "CP1251", "windows-1251", 1},
    {"cp1252", "CP1252", "windows-1252", 1},
    {"cp1253", "CP1253", "windows-1253", 1},
    {"cp1254", "CP1254", "windows-1254", 1},
    {"cp1255", "CP1255", "windows-1255", 1},
    {"cp1256", "CP1256", "windows-1256", 1},
    {"cp1257", "CP1257", "windows-1257", 1},
    {"cp1258", "CP1258", "windows-1258", 1},
    {"gb2312", "EUC-CN", "euc-cn", 1},
    {"gbk", "GBK", "cp936", 1},
    {"euc-kr", "EUC-KR", "korean", 1},
    {"big5", "BIG5", "cp950", 1},
    {"shift-jis", "SJIS", "sjis", 1},
    {"utf-16be", "UTF-16BE", "unicode", 2},
    {0},
};

static const struct encoding utf16le = {"utf-16le", "UTF-16LE", "", 2};

/* Opening a converter may load a module from disk, so each is opened once and shared. */
static pthread_mutex_t converters_lock = PTHREAD_MUTEX_INITIALIZER;
static struct converter {
    const struct encoding *encoding;
    bool encodes;
    iconv_t handle;
} converters[2 * COUNT_OF(encodings)];

static iconv_t converter_for(const struct encoding *encoding, bool encodes)
{
    struct converter *slot = converters;
    while (slot->encoding && (slot->encoding != encoding || slot->encodes != encodes))
        slot++;
    if (!slot->encoding) {
        const char *from = encodes ? "UTF-8" : encoding->iconv_name;
        const char *to = encodes ? encoding->iconv_name : "UTF-8";
        *slot = (struct converter){
            .encoding = encoding, .encodes = encodes, .handle = iconv_open(to, from)};
        if (slot->handle == NO_CONVERTER && errno == ENOMEM)
            out_of_memory();
    }
    return slot->handle;
}

/* Converts up to the first bad character. Returns the bytes taken, or -1 without a converter. */
static ptrdiff_t convert(const struct encoding *encoding, bool encodes, const void *bytes,
                         size_t size, struct buffer *out)
{
    enum { FLUSH_ROOM = 16 };
    pthread_mutex_lock(&converters_lock);
    iconv_t handle = converter_for(encoding, encodes);
    char *in = (char *)bytes;
    size_t in_left = size;
    for (bool more = handle != NO_CONVERTER; more;) {
        char chunk[512];
        char *end = chunk;
        size_t room = sizeof chunk - FLUSH_ROOM;
        more = iconv(handle, &in, &in_left, &end, &room) == (size_t)-1 && errno == E2BIG;
        room += FLUSH_ROOM;
        /* Some converters hold a letter back in case an accent follows, so they are flushed. */
        if (!more)
            iconv(handle, NULL, NULL, &end, &room);
        buffer_add(out, chunk, (size_t)(end - chunk));
    }
    pthread_mutex_unlock(&converters_lock);
    return handle == NO_CONVERTER ? -1 : (ptrdiff_t)(size - in_left);
}

static bool same_name(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "-_");
        b += strspn(b, "-_");
        if (tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return false;
        if (!*a)
            return true;
    }
}

const struct encoding *encoding_find(const char *name)
{
    for (const struct encoding *each = encodings; each->name; each++)
        if (same_name(name, each->name) || same_name(name, each->iconv_name) ||
            same_name(name, each->alias))
            return each;
    return NULL;
}

static bool is_plain_ascii(const struct encoding *encoding, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (bytes[i] & 0x80)
            return false;
    return encoding->unit == 1;
}

bool text_encode(const struct encoding *encoding, const char *text, struct buffer *out,
                 struct error *error)
{
    const uint8_t *bytes = (const uint8_t *)text;
    size_t size = strlen(text);
    if (is_plain_ascii(encoding, bytes, size)) {
        buffer_add(out, text, size);
        return true;
    }
    ptrdiff_t taken = convert(encoding, true, text, size, out);
    if (taken < 0)
        return FAIL(error, ERROR_SYSTEM, "this system lacks the iconv module for %s; install it",
                    encoding->iconv_name);
    if ((size_t)taken < size)
        return FAIL(error, ERROR_BAD_VALUE,
                    "the encoding %s has no \"%.*s\"; replace it, or set the encoding that the "
                    "panel's font uses",
                    encoding->name, (int)utf8_char_size(bytes + taken, size - (size_t)taken),
                    text + taken);
    return true;
}

void text_decode(const struct encoding *encoding, const uint8_t *bytes, size_t size,
                 struct buffer *out)
{
    if (is_plain_ascii(encoding, bytes, size)) {
        buffer_add(out, bytes, size);
        return;
    }
    for (size_t at = 0; at < size; at += encoding->unit) {
        ptrdiff_t taken = convert(encoding, false, bytes + at, size - at, out);
        at += (size_t)MAX(taken, 0);
        if (at < size)
            buffer_add_text(out, UTF8_REPLACEMENT);
    }
}

/* Without a BOM, UTF-16 shows in the zero bytes that Latin letters and punctuation bring. */
static const struct encoding *utf16_flavour(const struct buffer *file)
{
    if (file->size < 2)
        return NULL;
    uint64_t mark = load_be(file->data, 2);
    if (mark == 0xFEFF)
        return encoding_find("utf-16be");
    if (mark == 0xFFFE)
        return &utf16le;
    size_t zeros[2] = {0}; /* at even and at odd offsets */
    for (size_t i = 0; i < file->size; i++)
        if (file->data[i] == 0)
            zeros[i % 2]++;
    if (zeros[0] > file->size / 8)
        return encoding_find("utf-16be");
    if (zeros[1] > file->size / 8)
        return &utf16le;
    return NULL;
}

bool text_file_is_unicode(const struct buffer *file)
{
    return utf16_flavour(file) || utf8_valid(file->data, file->size);
}

bool text_from_file(const struct buffer *file, const struct encoding *fallback, struct buffer *out,
                    struct error *error)
{
    const struct encoding *encoding = utf16_flavour(file);
    if (encoding)
        text_decode(encoding, file->data, file->size, out);
    else if (utf8_valid(file->data, file->size))
        buffer_add(out, file->data, file->size);
    else if (fallback)
        text_decode(fallback, file->data, file->size, out);
    else
        return FAIL(error, ERROR_BAD_VALUE, "it is not UTF-8 or UTF-16 text; save it as UTF-8");
    while (text_starts_with(buffer_text(out), "\xEF\xBB\xBF"))
        buffer_consume(out, 3);
    if (strlen(buffer_text(out)) != out->size)
        return FAIL(error, ERROR_BAD_VALUE, "it is not a text file; save it as UTF-8 text");
    return true;
}

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    size_t size = strlen(text);
    while (size && isspace((unsigned char)text[size - 1]))
        size--;
    text[size] = '\0';
    return text;
}

bool text_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool text_is_one_of(const char *word, const char *list)
{
    while (*list) {
        size_t size = strcspn(list, " ");
        if (strncasecmp(word, list, size) == 0 && !word[size])
            return true;
        list += size + strspn(list + size, " ");
    }
    return false;
}

/* How many letters must be added, removed, replaced or swapped with their neighbour. Letter case is
 * ignored. */
static size_t edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 64 };
    uint8_t table[LONGEST + 1][LONGEST + 1];
    size_t a_size = strnlen(a, LONGEST);
    size_t b_size = strnlen(b, LONGEST);
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            if (!i || !j) {
                table[i][j] = (uint8_t)(i + j);
                continue;
            }
            int least = table[i - 1][j - 1] + (strncasecmp(a + i - 1, b + j - 1, 1) != 0);
            least = MIN(least, MIN(table[i - 1][j], table[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                least = MIN(least, table[i - 2][j - 2] + 1);
            table[i][j] = (uint8_t)least;
        }
    }
    return table[a_size][b_size];
}

/* Whether `whole` starts with `part`, has it after an underscore or a dash, or is only a little
 * longer. */
static bool has_part(const char *whole, const char *part)
{
    const char *at = strlen(part) > 2 ? strcasestr(whole, part) : NULL;
    return at && (at == whole || at[-1] == '_' || at[-1] == '-' ||
                  (strlen(part) > 4 && strlen(whole) <= strlen(part) + 2));
}

void nearest_offer(struct nearest *nearest, const char *typed, const char *candidate)
{
    enum { PART_DISTANCE = 2 };
    size_t distance = edit_distance(typed, candidate);
    /* "baudrate" is nearer to "baud" than counting edits would say. */
    if (has_part(typed, candidate) || has_part(candidate, typed))
        distance = MIN(distance, PART_DISTANCE + distance / 8);
    else if (distance > MAX(strlen(typed), strlen(candidate)) / 3)
        return;
    if (!nearest->word || distance < nearest->distance) {
        nearest->word = candidate;
        nearest->distance = distance;
    }
}

const char *nearest_advice(struct nearest *nearest, const char *otherwise)
{
    if (!nearest->word)
        return otherwise;
    snprintf(nearest->advice, sizeof nearest->advice, "did you mean \"%s\"?", nearest->word);
    return nearest->advice;
}
