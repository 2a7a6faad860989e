#include "engine/periodic/samples.h"

#include "base/codec.h"
#include "base/json.h"

/* The number of samples in one record. */
enum { RUN = 64 };
enum { ITEM_MEANING, ITEM_FIRST, ITEM_POINTS };

void samples_init(struct samples *samples, const struct variable *variable, size_t capacity)
{
    char *text = xformat("%zu %g %g %" JSON_INTEGER_FORMAT, capacity, variable->scale,
                         variable->offset, json_get_integer(variable->graph, "every_ms"));
    *samples = (struct samples){.variable = variable,
                                .points = xalloc(capacity * sizeof *samples->points),
                                .capacity = capacity,
                                .meaning = (uint32_t)fingerprint(text, strlen(text))};
    free(text);
}

void samples_destroy(struct samples *samples)
{
    free(samples->points);
}

/* The keys are used in turn. The oldest and the newest run may both be partial, hence two more. */
static size_t record_count(const struct samples *samples)
{
    return samples->capacity / RUN + 2;
}

/* The caller frees it. */
static char *key_of(const struct samples *samples, uint64_t run)
{
    return xformat("graph/%s/%zu", samples->variable->name, (size_t)(run % record_count(samples)));
}

static uint64_t oldest(const struct samples *samples)
{
    return samples->count - MIN(samples->count, samples->capacity);
}

void samples_copy(const struct samples *samples, uint64_t first, json_t *list)
{
    for (uint64_t i = MAX(first, oldest(samples)); i < samples->count; i++)
        json_array_append_new(list, json_integer(samples->points[i % samples->capacity]));
}

/* A graph with more than ten samples in ten minutes is always restless (see persist/saving.c), so
 * there is no need to count its changes. */
static enum save_priority priority_of(const struct samples *samples)
{
    micros period = MILLISECONDS(json_get_integer(samples->variable->graph, "every_ms"));
    return period < SECONDS(60) ? SAVE_DEFERRED : SAVE_PROMPTLY;
}

void samples_add(struct samples *samples, int32_t point, struct output *output)
{
    uint64_t run = samples->count / RUN;
    samples->points[samples->count++ % samples->capacity] = point;
    uint64_t first = MAX(run * RUN, oldest(samples));
    json_t *points = json_array();
    char *key = key_of(samples, run);
    samples_copy(samples, first, points);
    output_record_as(output, priority_of(samples), key,
                     json_pack("[IIo]", samples->meaning, (json_int_t)first, points));
    free(key);
}

static uint64_t first_in(const json_t *record)
{
    return (uint64_t)MAX(json_integer_value(json_array_get(record, ITEM_FIRST)), 0);
}

static void load_points(struct samples *samples, const json_t *record)
{
    size_t index;
    json_t *point;
    json_array_foreach (json_array_get(record, ITEM_POINTS), index, point)
        if (first_in(record) + index >= oldest(samples))
            samples->points[(first_in(record) + index) % samples->capacity] =
                (int32_t)json_integer_value(point);
}

void samples_load(struct samples *samples, json_t *records)
{
    json_t *own = json_array();
    for (size_t run = 0; run < record_count(samples); run++) {
        char *key = key_of(samples, run);
        json_t *record = json_object_get(records, key);
        if (record &&
            json_integer_value(json_array_get(record, ITEM_MEANING)) == samples->meaning) {
            size_t size = json_array_size(json_array_get(record, ITEM_POINTS));
            samples->count = MAX(samples->count, first_in(record) + size);
            json_array_append(own, record);
            json_object_del(records, key);
        }
        free(key);
    }
    for (size_t i = 0; i < json_array_size(own); i++)
        load_points(samples, json_array_get(own, i));
    json_decref(own);
}

void samples_clear(struct samples *samples, struct output *output)
{
    for (size_t run = 0; run < record_count(samples); run++) {
        char *key = key_of(samples, run);
        output_record(output, key, NULL);
        free(key);
    }
    samples->count = 0;
}
