#include "config/keys/topic.h"

#include "base/memory.h"
#include "base/text.h"

#include <string.h>

enum { TOPIC_LIMIT = 512, LEVEL_LIMIT = 64 };

/* In UTF-8, the controls U+0080 to U+009F are C2 80 to C2 9F. */
static bool starts_with_control(const unsigned char *text)
{
    return text[0] < 0x20 || text[0] == 0x7F || (text[0] == 0xC2 && text[1] < 0xA0);
}

bool is_topic(const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        if (*at == '+' || *at == '#' || starts_with_control(at))
            return false;
    return *text && strlen(text) <= TOPIC_LIMIT;
}

bool is_topic_level(const char *text)
{
    return is_topic(text) && !strchr(text, '/') && strlen(text) <= LEVEL_LIMIT;
}

const char *topic_unshared(const char *filter)
{
    if (text_starts_with(filter, "$queue/"))
        return filter + strlen("$queue/");
    if (!text_starts_with(filter, "$share/"))
        return filter;
    const char *group = filter + strlen("$share/");
    size_t size = strcspn(group, "/");
    return size && group[size] ? group + size + 1 : "";
}

bool is_topic_filter(const char *text)
{
    char *plain = xstrdup(text);
    for (char *at = plain; *at; at++) {
        bool starts_level = at == plain || at[-1] == '/';
        if (starts_level && ((*at == '+' && (!at[1] || at[1] == '/')) || (*at == '#' && !at[1])))
            *at = '_';
    }
    bool ok = is_topic(plain);
    free(plain);
    return ok;
}

bool topic_has_wildcard(const char *filter)
{
    return strpbrk(filter, "+#") != NULL;
}

/* With `is_mutual`, the wildcards of `b` count too. A wildcard at the start never matches a topic
 * that starts with '$'. */
static bool levels_match(const char *a, const char *b, bool is_mutual)
{
    if ((*a == '$') != (*b == '$'))
        return false;
    for (;;) {
        size_t a_size = strcspn(a, "/");
        size_t b_size = strcspn(b, "/");
        if (*a == '#' || (*b == '#' && is_mutual))
            return true;
        bool is_wild = (*a == '+' && *b != '#') || (*b == '+' && is_mutual);
        if (!is_wild && (a_size != b_size || memcmp(a, b, a_size) != 0))
            return false;
        a += a_size;
        b += b_size;
        if (!*a || !*b)
            return *a == *b || strcmp(a, "/#") == 0 || (is_mutual && strcmp(b, "/#") == 0);
        a++;
        b++;
    }
}

bool topic_covers(const char *filter, const char *other)
{
    return levels_match(filter, other, false);
}

bool topics_overlap(const char *a, const char *b)
{
    return levels_match(a, b, true);
}
