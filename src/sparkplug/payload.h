/* Writes Sparkplug payloads. In protobuf, two encoded messages in a row read as one with the fields
 * of both, so a payload is built by appending to a buffer. Any thread. */
#pragma once

#include "base/buffer.h"

#include <jansson.h>

#define REBIRTH_NAME "Node Control/Rebirth"

enum datatype {
    DATATYPE_UNKNOWN,
    DATATYPE_INT8,
    DATATYPE_INT16,
    DATATYPE_INT32,
    DATATYPE_INT64,
    DATATYPE_UINT8,
    DATATYPE_UINT16,
    DATATYPE_UINT32,
    DATATYPE_UINT64,
    DATATYPE_FLOAT,
    DATATYPE_DOUBLE,
    DATATYPE_BOOLEAN,
    DATATYPE_STRING,
    DATATYPE_TEXT = 14,
};

enum { PROPERTY_LIMIT = 8 };

/* A metric as one message has it. Everything is borrowed. */
struct reading {
    const char *name; /* or NULL */
    uint64_t alias;   /* or 0 */
    enum datatype datatype;
    const json_t *value; /* sent as null if it is NULL, or a text where a number belongs */
    int64_t time;        /* in milliseconds since 1970 */
    bool is_historical;
    bool empty_is_null;
    const json_t *properties; /* an object of texts, numbers and flags, or NULL */
};

void payload_add_reading(struct buffer *payload, const struct reading *reading);
void payload_add_time(struct buffer *payload, int64_t time);
void payload_add_seq(struct buffer *payload, uint8_t seq);
