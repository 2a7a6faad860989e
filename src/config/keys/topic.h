/* Checks the configured texts that become MQTT topics, or parts of them. Any thread. */
#pragma once

#include <stdbool.h>

/* Whether the text can be a topic to publish or to follow. */
bool is_topic(const char *text);
/* Whether the text can be one level of a topic. */
bool is_topic_level(const char *text);
/* The topic of the messages that a subscription brings: for "$share/<group>/<topic>" and
 * "$queue/<topic>" the last part, which may be empty, and otherwise all of it. */
const char *topic_unshared(const char *filter);
/* Whether the text can be subscribed to: a topic in which whole levels may be '+', and the last one
 * '#'. */
bool is_topic_filter(const char *text);
bool topic_has_wildcard(const char *filter);
/* Whether `filter` matches every topic that `other` does, which may be a plain topic. */
bool topic_covers(const char *filter, const char *other);
/* Whether some topic matches both filters. */
bool topics_overlap(const char *a, const char *b);
