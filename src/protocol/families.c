/* The list of families, and the searches through it. Only this file knows them all. */
#include "protocol/core/family.h"

#include "protocol/dgus/dgus.h"
#include "protocol/ta/ta.h"
#include "protocol/topway/topway.h"

const struct family *const families[] = {&topway_family, &dgus_family, &ta_family, NULL};

const struct family *family_find(const char *name)
{
    for (const struct family *const *family = families; *family; family++)
        if (strcasecmp((*family)->name, name) == 0)
            return *family;
    return NULL;
}

static bool holds_frame(const struct dialect *dialect, const uint8_t *bytes, size_t size)
{
    /* Two bytes are noise or a bare ack, which turn up by chance at a wrong baud rate. */
    enum { TOO_SHORT = 2 };
    for (size_t at = 0; at < size; at++) {
        struct message message;
        if (dialect->family->decode(dialect, NULL, bytes + at, size - at, &message) > TOO_SHORT)
            return true;
    }
    return false;
}

static bool find_framing(const uint8_t *bytes, size_t size, struct dialect *dialect)
{
    for (dialect->framing = 0; dialect->framing < FRAMING_COUNT; dialect->framing++)
        if ((dialect->family->framings & (1U << dialect->framing)) &&
            holds_frame(dialect, bytes, size))
            return true;
    return false;
}

/* Tries the bytes at each position as the header, and looks for a frame that starts there. */
static bool find_header(const uint8_t *bytes, size_t size, struct dialect *dialect)
{
    enum { LONGEST_FRAME = 258 };
    size_t header_size = dialect->family->header_size;
    for (size_t at = 0; at + header_size < size; at++) {
        dialect->header = (uint16_t)load_be(bytes + at, header_size);
        if (find_framing(bytes + at, MIN(size - at, LONGEST_FRAME), dialect))
            return true;
    }
    return false;
}

bool family_recognise(const uint8_t *bytes, size_t size, struct dialect *dialect)
{
    for (const struct family *const *family = families; *family; family++) {
        *dialect = (struct dialect){.family = *family};
        if (find_framing(bytes, size, dialect))
            return true;
    }
    for (const struct family *const *family = families; *family; family++) {
        *dialect = (struct dialect){.family = *family};
        if ((*family)->other_header && find_header(bytes, size, dialect))
            return true;
    }
    return false;
}
