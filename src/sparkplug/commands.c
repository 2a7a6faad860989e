#include "sparkplug/commands.h"

#include "base/json.h"
#include "gateway/parse/parse.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <payload.pb-c.h>
#include <stdio.h>

/* A metric can be as short as two bytes, so a payload can grow a hundredfold when it is unpacked.
 * The allocator therefore has a limit. */
enum { UNPACKED_LIMIT = 8 << 20, BLOCK_OVERHEAD = 32 };

/* Unpacking. */

static void *allocate(void *context, size_t size)
{
    size_t *used = context;
    *used += size + BLOCK_OVERHEAD;
    return *used <= UNPACKED_LIMIT ? malloc(size) : NULL;
}

static void release(void *context, void *block)
{
    (void)context;
    free(block);
}

static Sparkplug__Payload *unpack(const void *bytes, size_t size, struct error *error)
{
    size_t used = 0;
    ProtobufCAllocator allocator = {allocate, release, &used};
    Sparkplug__Payload *payload =
        size <= PAYLOAD_LIMIT ? sparkplug__payload__unpack(&allocator, size, bytes) : NULL;
    if (size > PAYLOAD_LIMIT || used > UNPACKED_LIMIT)
        error_set(error, ERROR_TOO_LARGE,
                  "the payload has over %d bytes or too many metrics; send it in parts",
                  PAYLOAD_LIMIT);
    else if (!payload)
        error_set(error, ERROR_BAD_REQUEST,
                  "the payload is not Sparkplug B; send protobuf, not text or JSON");
    return payload;
}

/* A compressed payload has its metrics in a field that is not read. */
static Sparkplug__Payload *unpack_command(const void *bytes, size_t size, struct error *error)
{
    Sparkplug__Payload *payload = unpack(bytes, size, error);
    if (!payload || payload->n_metrics)
        return payload;
    error_set(error, ERROR_BAD_REQUEST, "the payload has no metrics; send some, uncompressed");
    sparkplug__payload__free_unpacked(payload, NULL);
    return NULL;
}

/* Values. */

static json_t *text_of(ProtobufCBinaryData bytes)
{
    if (!bytes.len)
        return json_string("");
    return memchr(bytes.data, 0, bytes.len) ? NULL : json_stringn((char *)bytes.data, bytes.len);
}

/* Returns the shortest decimal that gives this float. As a float, 0.1 is a little more than 0.1,
 * and would be refused by a limit of 0.1. */
static json_t *decimal_of(float number)
{
    char text[32];
    for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, (double)number);
        if (strtof(text, NULL) == number)
            break;
    }
    return json_real(strtod(text, NULL));
}

static json_t *integer_of(uint64_t bits, int64_t as_signed, uint32_t datatype)
{
    if (datatype < DATATYPE_UINT8 || datatype > DATATYPE_UINT64)
        return json_integer(as_signed);
    return bits <= INT64_MAX ? json_integer((json_int_t)bits) : json_real((double)bits);
}

/* Some libraries, such as Eclipse's for Python, do not extend the sign of an Int8 or Int16, and
 * send -1 as 255 or 65535. Returns the negative number that they would mean, or 0 if the value is
 * not of that form. */
static int32_t unextended(const Sparkplug__Metric *given)
{
    uint32_t range = given->datatype == DATATYPE_INT8 ? 1U << 8 : 1U << 16;
    bool is_small = given->datatype == DATATYPE_INT8 || given->datatype == DATATYPE_INT16;
    if (!is_small || given->value_case != SPARKPLUG__METRIC__VALUE_INT_VALUE ||
        given->int_value < range / 2 || given->int_value >= range)
        return 0;
    return (int32_t)given->int_value - (int32_t)range;
}

/* NULL for what is no finite number, truth value or UTF-8 text. */
static json_t *value_of(const Sparkplug__Metric *given, uint32_t datatype)
{
    if (unextended(given) && !given->is_null)
        return json_integer(unextended(given));
    if (given->is_null || (datatype > DATATYPE_STRING && datatype != DATATYPE_TEXT))
        return NULL;
    switch (given->value_case) {
    case SPARKPLUG__METRIC__VALUE_INT_VALUE:
        return integer_of(given->int_value, (int32_t)given->int_value, datatype);
    case SPARKPLUG__METRIC__VALUE_LONG_VALUE:
        return integer_of(given->long_value, (int64_t)given->long_value, datatype);
    case SPARKPLUG__METRIC__VALUE_FLOAT_VALUE: return decimal_of(given->float_value);
    case SPARKPLUG__METRIC__VALUE_DOUBLE_VALUE: return json_real(given->double_value);
    case SPARKPLUG__METRIC__VALUE_BOOLEAN_VALUE: return json_boolean(given->boolean_value);
    case SPARKPLUG__METRIC__VALUE_STRING_VALUE: return text_of(given->string_value);
    default: return NULL;
    }
}

/* Requests. */

static struct request *setting_request(const struct panel_spec *spec, const struct metric *metric,
                                       json_t *value, struct error *error)
{
    struct request *request = request_new(REQUEST_COMMAND);
    json_t *params = json_pack("{sO}", metric->param, value);
    request->command = family_command(spec->dialect.family, metric->command, error);
    bool ok = request->command && parse_args(spec, params, NULL, request, error);
    json_decref(params);
    if (ok)
        return request;
    request_free(request);
    return NULL;
}

static bool can_write(const struct metric *metric, const Sparkplug__Metric *given,
                      const json_t *value, struct error *error)
{
    if (!metric->variable && !metric->command)
        return FAIL(error, ERROR_FORBIDDEN, "only the operator presses a key");
    if (given->is_historical)
        return FAIL(error, ERROR_STALE, "it is marked historical; send it without that mark");
    /* Other libraries send the same bits for a positive number that is too large. So the value is
     * taken as negative only if the variable has a `min`, which can refuse such a mistake. */
    if (unextended(given) && metric->variable && !isfinite(metric->variable->min))
        return FAIL(error, ERROR_OUT_OF_RANGE,
                    "%u is too large for its datatype; if the host means %d by it, give the "
                    "variable a \"min\"",
                    given->int_value, unextended(given));
    return value || FAIL(error, ERROR_BAD_VALUE,
                         "it has no usable value; send a finite number, a Boolean or UTF-8 text");
}

static struct request *request_for(const struct panel_spec *spec, const struct metric *metric,
                                   const Sparkplug__Metric *given, struct error *error)
{
    json_t *value = value_of(given, given->datatype ? given->datatype : metric->datatype);
    struct request *request = NULL;
    bool ok = can_write(metric, given, value, error);
    if (ok && metric->variable) {
        request = request_new(REQUEST_WRITE);
        request_add_item(request, &metric->variable->place, value);
    } else if (ok) {
        request = setting_request(spec, metric, value, error);
    }
    json_decref(value);
    if (request)
        request->topic = xstrdup(metric->name);
    return request;
}

/* The metric's name for an error message, or a description if it has no readable one. */
static json_t *name_of(const Sparkplug__Metric *given)
{
    json_t *name = given->name.len ? text_of(given->name) : NULL;
    if (name)
        return name;
    return given->name.len || !given->has_alias ? json_string("(no readable name)")
                                                : json_sprintf("(alias %" PRIu64 ")", given->alias);
}

static void read_metric(const struct metrics *metrics, const Sparkplug__Metric *given,
                        const struct command_sink *sink)
{
    struct error error;
    json_t *name = given->name.len ? text_of(given->name) : NULL;
    const struct metric *metric = given->name.len ? metrics_named(metrics, json_string_value(name))
                                                  : metrics_with_alias(metrics, given->alias);
    json_decref(name);
    if (!metric) {
        name = name_of(given);
        error_set(&error, ERROR_NOT_FOUND, "there is no such metric; the DBIRTH lists them");
        sink->refuse(sink->context, json_string_value(name), &error);
        json_decref(name);
        return;
    }
    struct request *request = request_for(metrics->spec, metric, given, &error);
    if (request)
        sink->submit(sink->context, request);
    else
        sink->refuse(sink->context, metric->name, &error);
}

bool commands_read(const struct metrics *metrics, const void *bytes, size_t size,
                   const struct command_sink *sink, struct error *error)
{
    Sparkplug__Payload *payload = unpack_command(bytes, size, error);
    if (!payload)
        return false;
    for (size_t i = 0; i < payload->n_metrics; i++)
        read_metric(metrics, payload->metrics[i], sink);
    sparkplug__payload__free_unpacked(payload, NULL);
    return true;
}

static bool read_node_metric(const Sparkplug__Metric *given, bool *wants_rebirth,
                             struct error *error)
{
    json_t *name = name_of(given);
    bool is_rebirth = strcmp(json_string_value(name), REBIRTH_NAME) == 0 &&
                      given->value_case == SPARKPLUG__METRIC__VALUE_BOOLEAN_VALUE;
    if (!is_rebirth)
        error_set(error, ERROR_NOT_FOUND, "%.80s: the node only takes " REBIRTH_NAME ", a Boolean",
                  json_string_value(name));
    else if (given->boolean_value)
        *wants_rebirth = true;
    json_decref(name);
    return is_rebirth;
}

bool commands_read_for_node(const void *bytes, size_t size, bool *wants_rebirth,
                            struct error *error)
{
    Sparkplug__Payload *payload = unpack_command(bytes, size, error);
    if (!payload)
        return false;
    bool ok = true;
    for (size_t i = 0; i < payload->n_metrics; i++)
        ok = read_node_metric(payload->metrics[i], wants_rebirth, error) && ok;
    sparkplug__payload__free_unpacked(payload, NULL);
    return ok;
}
