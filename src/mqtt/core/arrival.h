/* A message from the broker. All that it points to lasts only while it is handled. */
#pragma once

#include "engine/interface/request.h"

struct arrival {
    const char *topic;
    const char *payload; /* never NULL, and followed by a NUL */
    size_t size;
    enum retention retention;
    enum freshness freshness;
    bool retain_flag;
    const char *response_topic; /* or NULL */
    struct buffer correlation;
};
