#include "sparkplug/metrics.h"

#include "base/codec.h"
#include "base/json.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { ALIAS_KEY_SIZE = 24, NO_KEY = -1 };
/* The low bits of an alias come from the name, and those above count the device's births. The whole
 * stays below 2^53, so that a host in JavaScript holds it exactly. */
enum { ALIAS_NAME_BITS = 31, ALIAS_BIRTH_BITS = 21 };
#define ALIAS_NAME_MASK ((UINT64_C(1) << ALIAS_NAME_BITS) - 1)
/* The most that a reading takes, apart from its name and a text value. It allows for a number that
 * is written out as text. */
enum { READING_OVERHEAD = 48 };

/* A read-only variable with a unit is a measurement. Its labels only name special values that are
 * not readings. */
static bool is_choice(const struct variable *variable)
{
    return json_object_size(variable->labels) && !(variable->read_only && variable->unit);
}

static enum datatype datatype_of(const struct variable *variable)
{
    static const enum datatype of_type[TYPE_COUNT] = {
        [TYPE_N16] = DATATYPE_INT16, [TYPE_N32] = DATATYPE_INT32,  [TYPE_N64] = DATATYPE_INT64,
        [TYPE_U8] = DATATYPE_UINT8,  [TYPE_U16] = DATATYPE_UINT16, [TYPE_U32] = DATATYPE_UINT32,
        [TYPE_F32] = DATATYPE_FLOAT, [TYPE_F64] = DATATYPE_DOUBLE, [TYPE_STR] = DATATYPE_STRING};
    if (is_choice(variable))
        return DATATYPE_STRING;
    if (variable_is_scaled(variable))
        return DATATYPE_DOUBLE;
    if (variable->bits)
        return variable->bits == 1 ? DATATYPE_BOOLEAN : DATATYPE_UINT8;
    return variable->swipe ? DATATYPE_INT16 : of_type[variable->place.type];
}

static void alias_key(uint64_t alias, char key[ALIAS_KEY_SIZE])
{
    snprintf(key, ALIAS_KEY_SIZE, "%" PRIu64, alias);
}

/* An alias comes from the name and not from a position. So a command from a host that has not yet
 * seen a rebirth cannot hit another variable. */
static uint64_t take_alias(json_t *taken, const char *panel, const char *name)
{
    char key[ALIAS_KEY_SIZE];
    char *whole_name = xformat("%s/%s", panel, name);
    uint64_t hash = fingerprint(whole_name, strlen(whole_name));
    uint64_t alias = 0;
    free(whole_name);
    do {
        alias = hash++ % INT32_MAX + 1;
        alias_key(alias, key);
    } while (json_object_get(taken, key));
    json_object_set_new(taken, key, json_null());
    return alias;
}

/* Takes over what the metric owns. */
static void add(struct metrics *metrics, struct metric metric)
{
    json_t *index = json_integer((json_int_t)metrics->count);
    json_object_set(metrics->by_name, metric.name, index);
    json_object_set_new(metrics->by_path, metric.path, index);
    metrics->all = xgrow(metrics->all, metrics->count, sizeof *metrics->all);
    metrics->all[metrics->count++] = metric;
}

static void add_variable(struct metrics *metrics, const struct variable *variable)
{
    if (spec_hides(metrics->spec, &variable->place))
        return;
    add(metrics, (struct metric){.name = xstrdup(variable->name),
                                 .path = xformat("var/%s", variable->name),
                                 .datatype = datatype_of(variable),
                                 .variable = variable,
                                 .at_rest = variable->momentary ? variable_blank(variable) : NULL});
}

static void add_setting(struct metrics *metrics, const char *name, enum datatype datatype,
                        const char *command, const char *param)
{
    add(metrics, (struct metric){xstrdup(name), xstrdup(command), .datatype = datatype,
                                 .command = command, .param = param});
}

static void add_keys(struct metrics *metrics)
{
    const struct panel_spec *spec = metrics->spec;
    add(metrics, (struct metric){xstrdup("Panel/Key"), xstrdup("key"), .datatype = DATATYPE_INT32,
                                 .at_rest = json_integer(NO_KEY)});
    add(metrics, (struct metric){xstrdup("Panel/Key Text"), xstrdup("key_text"),
                                 .datatype = DATATYPE_STRING, .at_rest = json_string("")});
    for (size_t i = 0; i < spec->key_count; i++) {
        char *name = xformat("Keys/%s", spec->keys[i].name);
        if (metrics_named(metrics, name))
            free(name);
        else
            add(metrics, (struct metric){name, xformat("keys/%s", spec->keys[i].name),
                                         .datatype = DATATYPE_BOOLEAN, .at_rest = json_false()});
    }
}

static void give_aliases(struct metrics *metrics, json_t *taken)
{
    char key[ALIAS_KEY_SIZE];
    for (size_t i = 0; i < metrics->count; i++) {
        struct metric *metric = &metrics->all[i];
        metric->alias = take_alias(taken, metrics->spec->id, metric->name);
        alias_key(metric->alias, key);
        json_object_set_new(metrics->by_alias, key, json_integer((json_int_t)i));
    }
}

/* No variable's name holds a '/', so it cannot clash with "Panel/..." or "Keys/...". */
void metrics_init(struct metrics *metrics, const struct panel_spec *spec, json_t *taken_aliases)
{
    *metrics = (struct metrics){spec, .by_name = json_object(), .by_path = json_object(),
                                .by_alias = json_object()};
    for (size_t i = 0; i < spec_variable_count(spec); i++)
        add_variable(metrics, &spec->dialect.variables[i]);
    add_setting(metrics, "Panel/Page", DATATYPE_UINT16, "page", "page");
    add_setting(metrics, "Panel/Backlight", DATATYPE_DOUBLE, "backlight", "percent");
    if (spec->dialect.family->reports_keys)
        add_keys(metrics);
    if (taken_aliases)
        give_aliases(metrics, taken_aliases);
}

/* Whether a scaled variable has only whole values, all of which a double holds exactly. */
static bool is_always_whole(const struct variable *variable)
{
    double min;
    double max;
    if (!variable || type_is_float(variable->place.type))
        return false;
    variable_range(variable, &min, &max);
    return variable->scale == trunc(variable->scale) &&
           variable->offset == trunc(variable->offset) && fmax(-min, max) < 1e15;
}

/* ThingsBoard throws when it writes an Int16 or a UInt8, cuts a Double to a whole number, and in
 * some versions closes the connection at an empty text. */
void metrics_adapt_to_thingsboard(struct metrics *metrics)
{
    for (struct metric *metric = metrics->all; metric < metrics->all + metrics->count; metric++) {
        if (metric->datatype == DATATYPE_INT16 || metric->datatype == DATATYPE_UINT8)
            metric->datatype = DATATYPE_INT32;
        else if (metric->datatype == DATATYPE_DOUBLE)
            metric->datatype = is_always_whole(metric->variable) ? DATATYPE_INT64 : DATATYPE_FLOAT;
        metric->empty_is_null = true;
    }
}

void metrics_destroy(struct metrics *metrics)
{
    for (size_t i = 0; i < metrics->count; i++) {
        free(metrics->all[i].name);
        free(metrics->all[i].path);
        json_decref(metrics->all[i].at_rest);
        json_decref(metrics->all[i].value);
        json_decref(metrics->all[i].published);
        json_decref(metrics->all[i].replayed);
    }
    free(metrics->all);
    json_decref(metrics->by_name);
    json_decref(metrics->by_path);
    json_decref(metrics->by_alias);
}

static struct metric *look_up(const struct metrics *metrics, const json_t *index, const char *key)
{
    const json_t *position = key ? json_object_get(index, key) : NULL;
    return position ? &metrics->all[json_integer_value(position)] : NULL;
}

struct metric *metrics_named(const struct metrics *metrics, const char *name)
{
    return look_up(metrics, metrics->by_name, name);
}

struct metric *metrics_at_path(const struct metrics *metrics, const char *path)
{
    return look_up(metrics, metrics->by_path, path);
}

struct metric *metrics_with_alias(const struct metrics *metrics, uint64_t alias)
{
    char key[ALIAS_KEY_SIZE];
    if (alias >> (ALIAS_NAME_BITS + ALIAS_BIRTH_BITS))
        return NULL;
    alias_key(alias & ALIAS_NAME_MASK, key);
    return look_up(metrics, metrics->by_alias, key);
}

void metrics_number_aliases(struct metrics *metrics, unsigned birth)
{
    uint64_t number = birth % (1U << ALIAS_BIRTH_BITS);
    for (struct metric *metric = metrics->all; metric < metrics->all + metrics->count; metric++)
        if (metric->alias)
            metric->alias = number << ALIAS_NAME_BITS | (metric->alias & ALIAS_NAME_MASK);
}

static bool is_between(const json_t *value, json_int_t min, json_int_t max)
{
    return json_is_integer(value) && json_integer_value(value) >= min &&
           json_integer_value(value) <= max;
}

bool metric_holds(const struct metric *metric, const json_t *value)
{
    const char *text = json_string_value(value);
    if (json_is_null(value) ||
        (text && metric->variable && variable_has_label(metric->variable, text)))
        return true;
    switch (metric->datatype) {
    case DATATYPE_BOOLEAN: return json_is_true(value) || is_between(value, 0, 1);
    case DATATYPE_UINT8: return is_between(value, 0, UINT8_MAX);
    case DATATYPE_UINT16: return is_between(value, 0, UINT16_MAX);
    case DATATYPE_UINT32: return is_between(value, 0, UINT32_MAX);
    case DATATYPE_INT16: return is_between(value, INT16_MIN, INT16_MAX);
    case DATATYPE_INT32: return is_between(value, INT32_MIN, INT32_MAX);
    case DATATYPE_INT64: return json_is_integer(value);
    case DATATYPE_STRING: return value != NULL;
    default: return json_is_number(value);
    }
}

bool metric_is_shown(const struct metric *metric, const json_t *value)
{
    return json_equal(value, metric->published) &&
           (!metric->replayed || json_equal(value, metric->replayed));
}

void metric_note_published(struct metric *metric, json_t *value)
{
    json_replace(&metric->published, value);
    json_replace(&metric->replayed, NULL);
}

struct reading metric_reading(const struct metric *metric, const json_t *value, int64_t time)
{
    return (struct reading){
        metric->alias ? NULL : metric->name,   metric->alias, metric->datatype, value, time,
        .empty_is_null = metric->empty_is_null};
}

size_t metric_reading_size(const struct metric *metric, const json_t *value)
{
    size_t size =
        READING_OVERHEAD + (metric->alias ? 0 : strlen(metric->name)) + json_string_length(value);
    return metric->at_rest ? 2 * size + json_string_length(metric->at_rest) : size;
}

static bool is_writable(const struct panel_spec *spec, const struct variable *variable)
{
    struct error ignored;
    unsigned risks = family_write_risks(spec->dialect.family, span_of(&variable->place, 1));
    return !variable->read_only && spec_allows_all(spec, risks, &ignored);
}

static json_t *variable_properties(const struct panel_spec *spec, const struct variable *variable)
{
    double min = 0;
    double max = 0;
    if (variable->place.type != TYPE_STR)
        variable_range(variable, &min, &max);
    char *labels = is_choice(variable) ? json_print(variable->labels) : NULL;
    json_t *properties = json_pack(
        "{sb ss* so* so* ss*}", "readOnly", !is_writable(spec, variable), "engUnit", variable->unit,
        "engLow", isfinite(variable->min) ? json_real(min) : NULL, "engHigh",
        isfinite(variable->max) ? json_real(max) : NULL, "documentation", labels);
    free(labels);
    return properties;
}

/* The names of the properties are those of Ignition, which other hosts have adopted. */
static json_t *properties_of(const struct panel_spec *spec, const struct metric *metric)
{
    if (metric->variable)
        return variable_properties(spec, metric->variable);
    if (strcmp(metric->path, "backlight") == 0)
        return json_pack("{sb ss sf sf}", "readOnly", false, "engUnit", "%", "engLow", 0.0,
                         "engHigh", 100.0);
    return json_pack("{sb}", "readOnly", metric->command == NULL);
}

void metrics_add_birth(const struct metrics *metrics, int64_t time, struct buffer *payload)
{
    for (size_t i = 0; i < metrics->count; i++) {
        const struct metric *metric = &metrics->all[i];
        json_t *properties = properties_of(metrics->spec, metric);
        struct reading reading =
            metric_reading(metric, metric->at_rest ? metric->at_rest : metric->value, time);
        reading.name = metric->name;
        reading.properties = properties;
        payload_add_reading(payload, &reading);
        json_decref(properties);
    }
}
