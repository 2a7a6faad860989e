#include "mqtt/core/topics.h"

#include "base/memory.h"
#include "base/text.h"
#include "value/value.h"

char *topic_gateway_status(const char *prefix, const char *gateway_name)
{
    return xformat("%s/_gateway/%s/status", prefix, gateway_name);
}

char *topic_of_panel(const char *prefix, const char *panel, const char *path)
{
    return xformat("%s/%s/%s", prefix, panel, path);
}

const char *topic_below(const char *prefix, const char *topic)
{
    size_t size = strlen(prefix);
    return strncmp(topic, prefix, size) == 0 && topic[size] == '/' ? topic + size + 1 : NULL;
}

static bool is_gateways_path(const char *path)
{
    static const char *const levels[] = {"set",  "cmd",   "sim",   "var",  "status",
                                         "info", "state", "event", "sync", "report"};
    char *level = xmemdup(path, strcspn(path, "/"));
    enum value_type type;
    struct error ignored;
    bool found = type_parse(level, &type, &ignored);
    for (size_t i = 0; i < COUNT_OF(levels); i++)
        found |= strcmp(level, levels[i]) == 0;
    free(level);
    return found;
}

bool topic_is_gateways(const char *prefix, const char *topic)
{
    const char *below = topic_below(prefix, topic);
    const char *slash = below ? strchr(below, '/') : NULL;
    return slash && (text_starts_with(below, "_gateway/") || is_gateways_path(slash + 1));
}
