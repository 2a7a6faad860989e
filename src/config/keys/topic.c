#include "config/keys/topic.h"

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
