#include "mqtt/core/topics.h"

#include "base/memory.h"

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
