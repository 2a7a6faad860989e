#include "sparkplug/payload.h"

#include "base/json.h"

#include <math.h>
#include <payload.pb-c.h>

static void append(struct buffer *out, const Sparkplug__Payload *payload)
{
    size_t start = out->size;
    buffer_fill(out, 0, sparkplug__payload__get_packed_size(payload));
    sparkplug__payload__pack(payload, out->data + start);
}

static ProtobufCBinaryData bytes_of(const char *text)
{
    return (ProtobufCBinaryData){strlen(text), (uint8_t *)text};
}

static void set_number(Sparkplug__Metric *metric, enum datatype datatype, const json_t *value)
{
    switch (datatype) {
    case DATATYPE_BOOLEAN:
        metric->value_case = SPARKPLUG__METRIC__VALUE_BOOLEAN_VALUE;
        metric->boolean_value = json_is_true(value) || json_integer_value(value);
        break;
    case DATATYPE_FLOAT:
        metric->value_case = SPARKPLUG__METRIC__VALUE_FLOAT_VALUE;
        metric->float_value = (float)json_number_value(value);
        break;
    case DATATYPE_DOUBLE:
        metric->value_case = SPARKPLUG__METRIC__VALUE_DOUBLE_VALUE;
        metric->double_value = json_number_value(value);
        break;
    case DATATYPE_UINT32: /* where npm's sparkplug-payload looks for it */
    case DATATYPE_INT64:
        metric->value_case = SPARKPLUG__METRIC__VALUE_LONG_VALUE;
        metric->long_value = (uint64_t)json_integer_value(value);
        break;
    default: /* a negative number is extended to all 32 bits */
        metric->value_case = SPARKPLUG__METRIC__VALUE_INT_VALUE;
        metric->int_value = (uint32_t)json_integer_value(value);
    }
}

/* Returns the text that the metric then points to, or NULL. The caller frees it. */
static char *set_value(Sparkplug__Metric *metric, enum datatype datatype, const json_t *value)
{
    char *text = NULL;
    if (datatype == DATATYPE_STRING && value && !json_is_null(value)) {
        text = json_print_plain(value);
        metric->value_case = SPARKPLUG__METRIC__VALUE_STRING_VALUE;
        metric->string_value = bytes_of(text);
    } else if (json_is_number(value) || json_is_boolean(value)) {
        set_number(metric, datatype, value);
    } else {
        metric->has_is_null = metric->is_null = true;
    }
    return text;
}

/* NULL for a value that has to go as null. */
static const json_t *sendable_value(const struct reading *reading)
{
    const json_t *value = reading->value;
    if (reading->empty_is_null && json_is_string(value) && !json_string_length(value))
        return NULL;
    bool overflows =
        reading->datatype == DATATYPE_FLOAT && fabs(json_number_value(value)) > 3.4028235e38;
    return overflows ? NULL : value;
}

static Sparkplug__PropertyValue property_of(const json_t *value)
{
    Sparkplug__PropertyValue property = SPARKPLUG__PROPERTY_VALUE__INIT;
    property.has_type = true;
    if (json_is_string(value)) {
        property.type = DATATYPE_STRING;
        property.value_case = SPARKPLUG__PROPERTY_VALUE__VALUE_STRING_VALUE;
        property.string_value = bytes_of(json_string_value(value));
    } else if (json_is_boolean(value)) {
        property.type = DATATYPE_BOOLEAN;
        property.value_case = SPARKPLUG__PROPERTY_VALUE__VALUE_BOOLEAN_VALUE;
        property.boolean_value = json_is_true(value);
    } else {
        property.type = DATATYPE_DOUBLE;
        property.value_case = SPARKPLUG__PROPERTY_VALUE__VALUE_DOUBLE_VALUE;
        property.double_value = json_number_value(value);
    }
    return property;
}

/* A set, and the room for all that it points to. */
struct properties {
    Sparkplug__PropertySet set;
    ProtobufCBinaryData keys[PROPERTY_LIMIT];
    Sparkplug__PropertyValue values[PROPERTY_LIMIT];
    Sparkplug__PropertyValue *pointers[PROPERTY_LIMIT];
};

static Sparkplug__PropertySet *fill_properties(struct properties *room, const json_t *given)
{
    const char *key;
    json_t *value;
    size_t count = 0;
    json_object_foreach ((json_t *)given, key, value) {
        if (count == PROPERTY_LIMIT)
            break;
        room->keys[count] = bytes_of(key);
        room->values[count] = property_of(value);
        room->pointers[count] = &room->values[count];
        count++;
    }
    sparkplug__property_set__init(&room->set);
    room->set.n_keys = room->set.n_values = count;
    room->set.keys = room->keys;
    room->set.values = room->pointers;
    return count ? &room->set : NULL;
}

/* The specification advises against a datatype in data messages, but hosts need it to decode. */
void payload_add_reading(struct buffer *payload, const struct reading *reading)
{
    struct properties room;
    Sparkplug__Metric metric = SPARKPLUG__METRIC__INIT;
    metric.has_name = reading->name != NULL;
    metric.name = bytes_of(reading->name ? reading->name : "");
    metric.has_alias = reading->alias != 0;
    metric.alias = reading->alias;
    metric.has_timestamp = metric.has_datatype = true;
    metric.timestamp = (uint64_t)reading->time;
    metric.datatype = reading->datatype;
    metric.has_is_historical = metric.is_historical = reading->is_historical;
    metric.properties = fill_properties(&room, reading->properties);
    char *text = set_value(&metric, reading->datatype, sendable_value(reading));

    Sparkplug__Metric *metrics[] = {&metric};
    Sparkplug__Payload part = SPARKPLUG__PAYLOAD__INIT;
    part.n_metrics = 1;
    part.metrics = metrics;
    append(payload, &part);
    free(text);
}

void payload_add_time(struct buffer *payload, int64_t time)
{
    Sparkplug__Payload part = SPARKPLUG__PAYLOAD__INIT;
    part.has_timestamp = true;
    part.timestamp = (uint64_t)time;
    append(payload, &part);
}

void payload_add_seq(struct buffer *payload, uint8_t seq)
{
    Sparkplug__Payload part = SPARKPLUG__PAYLOAD__INIT;
    part.has_seq = true;
    part.seq = seq;
    append(payload, &part);
}
