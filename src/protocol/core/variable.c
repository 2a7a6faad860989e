#include "protocol/core/variable.h"

#include "base/json.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

bool variable_is_scaled(const struct variable *variable)
{
    return variable->scale != 1 || variable->offset != 0;
}

/* Removes the rounding error of binary arithmetic on numbers of this `magnitude`, so that 3 * 0.1
 * is 0.3. */
static double without_noise(double value, double magnitude)
{
    char text[400];
    if (!isfinite(value) || magnitude == 0 || magnitude >= 1e15)
        return value;
    snprintf(text, sizeof text, "%.*f", 14 - (int)floor(log10(magnitude)), value);
    return strtod(text, NULL);
}

static double to_units(const struct variable *variable, double raw)
{
    double product = raw * variable->scale;
    return without_noise(product + variable->offset, fmax(fabs(product), fabs(variable->offset)));
}

uint64_t variable_mask(const struct variable *variable)
{
    if (!variable->bits)
        return UINT64_MAX;
    return ((UINT64_C(1) << variable->bits) - 1) << variable->shift;
}

void variable_range(const struct variable *variable, double *min, double *max)
{
    enum value_type type = variable->place.type;
    double low = (double)type_min(type);
    double high = (double)type_max(type);
    if (variable->bits) {
        low = 0;
        high = (1U << variable->bits) - 1;
    } else if (variable->swipe) {
        low = -UINT8_MAX;
        high = UINT8_MAX;
    } else if (type_is_float(type)) {
        high = type == TYPE_F32 ? FLT_MAX : LARGEST_F64;
        low = -high;
    }
    low = to_units(variable, low);
    high = to_units(variable, high);
    /* A negative scale swaps the two ends. */
    *min = fmax(fmin(low, high), variable->min);
    *max = fmin(fmax(low, high), variable->max);
}

static const char *key_of_label(const struct variable *variable, const char *word,
                                int (*compare)(const char *, const char *))
{
    const char *key;
    json_t *label;
    json_object_foreach ((json_t *)variable->labels, key, label)
        if (compare(json_string_value(label), word) == 0)
            return key;
    return NULL;
}

bool variable_has_label(const struct variable *variable, const char *word)
{
    return key_of_label(variable, word, strcasecmp) != NULL;
}

static bool read_value(const struct variable *variable, const json_t *value, struct number *number,
                       struct error *error)
{
    const char *word = json_string_value(value);
    if (!word || !variable->labels)
        return number_from_json(value, number, error);
    const char *key = key_of_label(variable, word, strcmp);
    if (!key)
        key = key_of_label(variable, word, strcasecmp);
    if (number_parse(key ? key : word, number, error))
        return true;
    char *labels = json_print(variable->labels);
    error_set(error, ERROR_BAD_VALUE, "\"%.40s\" is neither a number nor one of the labels %s",
              word, labels);
    free(labels);
    return false;
}

static bool store_swipe(struct number raw, uint8_t *bytes, struct error *error)
{
    int64_t steps;
    if (!number_to_integer(raw, -UINT8_MAX, UINT8_MAX, &steps, error))
        return false;
    bytes[0] = steps < 0 ? 0xFF : 0x00;
    bytes[1] = (uint8_t)llabs(steps);
    return true;
}

static bool store_raw(const struct variable *variable, struct number raw, uint8_t *bytes,
                      struct error *error)
{
    int64_t part;
    if (variable->swipe)
        return store_swipe(raw, bytes, error);
    if (!variable->bits)
        return number_store(raw, variable->place.type, bytes, error);
    if (!number_to_integer(raw, 0, (1 << variable->bits) - 1, &part, error))
        return false;
    store_be(bytes, (uint64_t)part << variable->shift, variable->place.size);
    return true;
}

bool variable_store(const struct variable *variable, const json_t *value, uint8_t *bytes,
                    struct error *error)
{
    struct number number;
    if (!read_value(variable, value, &number, error))
        return false;
    struct number raw = number;
    if (variable_is_scaled(variable)) {
        double quotient = (number.real - variable->offset) / variable->scale;
        if (!type_is_float(variable->place.type))
            quotient = round(without_noise(quotient, fmax(fabs(quotient), 100)));
        raw = number_of_real(quotient);
    }
    /* The limits of a button are those of its codes, and must not keep it from being cleared. */
    bool clears = variable->auto_clear && raw.real == 0;
    if (clears || (number.real >= variable->min && number.real <= variable->max)) {
        if (store_raw(variable, raw, bytes, error))
            return true;
        if (error->code != ERROR_OUT_OF_RANGE || !variable_is_scaled(variable))
            return false;
    }
    double min;
    double max;
    variable_range(variable, &min, &max);
    return FAIL(error, ERROR_OUT_OF_RANGE, "%.15g is outside %.15g to %.15g%s%s", number.real, min,
                max, variable->unit ? " " : "", variable->unit ? variable->unit : "");
}

json_t *variable_load(const struct variable *variable, const uint8_t *bytes)
{
    struct number number = number_load(variable->place.type, bytes);
    if (variable->swipe && bytes[0] == 0xFF)
        number = number_of_real(-bytes[1]);
    if (variable->bits)
        number = number_of_real(
            (double)(((uint64_t)number.integer & variable_mask(variable)) >> variable->shift));
    if (variable_is_scaled(variable))
        number = number_of_real(to_units(variable, number.real));
    json_t *value = number_to_json(number);
    if (!variable->labels)
        return value;
    char *key = json_print(value);
    const char *label = json_get_text(variable->labels, key);
    free(key);
    if (!label)
        return value;
    json_decref(value);
    return json_string(label);
}

json_t *variable_blank(const struct variable *variable)
{
    static const uint8_t zeros[sizeof(uint64_t)];
    return variable->place.type == TYPE_STR ? json_string("") : variable_load(variable, zeros);
}

bool variable_is_cleared(const struct variable *variable, const json_t *value)
{
    json_t *blank = variable_blank(variable);
    bool is_blank = json_equal(value, blank);
    json_decref(blank);
    return is_blank;
}

static int decimals_of(double number)
{
    int decimals = 0;
    for (number = fabs(number); decimals < 6 && fabs(number - round(number)) > 1e-9; decimals++)
        number *= 10;
    return decimals;
}

int variable_decimals(const struct variable *variable)
{
    return MAX(decimals_of(variable->scale), decimals_of(variable->offset));
}
