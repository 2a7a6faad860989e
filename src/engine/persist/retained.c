#include "engine/persist/retained.h"

#include "base/codec.h"
#include "engine/commands/triggers.h"
#include "engine/context/restless.h"

#include <inttypes.h>

enum { RETAINED_LIMIT = 65536 };

struct retained {
    struct engine_context context;
    struct shadow *shadow;
    struct restless *restless;
    json_t *fingerprints; /* by the request's key */
    json_t *withheld;     /* by the same keys: [first, end] of the addresses that were written */
    /* By the same keys, the messages that may be old: [fingerprint, [[address, bits], ...]] */
    json_t *replays;
    json_t *reopened; /* the names of the variables passed to retained_reopen() */
};

struct retained *retained_new(const struct engine_context *context, struct shadow *shadow)
{
    struct retained *retained = xalloc(sizeof *retained);
    *retained = (struct retained){.context = *context,
                                  .shadow = shadow,
                                  .restless = restless_new(),
                                  .fingerprints = json_object(),
                                  .withheld = json_object(),
                                  .replays = json_object(),
                                  .reopened = json_object()};
    return retained;
}

void retained_free(struct retained *retained)
{
    restless_free(retained->restless);
    json_decref(retained->fingerprints);
    json_decref(retained->withheld);
    json_decref(retained->replays);
    json_decref(retained->reopened);
    free(retained);
}

static void record(struct retained *retained, const char *kind, const char *name, json_t *value)
{
    char *key = xformat("%s/%s", kind, name);
    output_record(retained->context.output, key, value);
    free(key);
}

void retained_load(struct retained *retained, const char *key, json_t *fingerprint)
{
    if (json_object_get(retained->fingerprints, key))
        return;
    json_object_set(retained->fingerprints, key, fingerprint);
    record(retained, "retained", key, json_incref(fingerprint));
}

void retained_reopen(struct retained *retained, const char *name)
{
    bool matters = json_object_get(retained->context.spec->variable_index, name) &&
                   json_object_size(retained->fingerprints);
    if (matters)
        json_object_set_new(retained->reopened, name, json_true());
    record(retained, "reopened", name, matters ? json_true() : NULL);
}

/* Returns whether the item's variable was reopened. It no longer is afterwards. */
static bool close_variable(struct retained *retained, const struct item *item)
{
    const struct variable *variable = item->place.variable;
    if (!variable || !json_object_size(retained->reopened) ||
        json_object_del(retained->reopened, variable->name) != 0)
        return false;
    record(retained, "reopened", variable->name, NULL);
    return true;
}

/* The fingerprint of a secret is never saved, because a short secret could be found from it. Also,
 * the secret itself is not stored, so its message has to be applied again after a restart. */
static bool has_secret(const struct retained *retained, const struct request *request)
{
    for (size_t i = 0; i < request->item_count; i++)
        if (spec_hides(retained->context.spec, &request->items[i].place))
            return true;
    return false;
}

static uint64_t id_of(const char *key)
{
    return fingerprint(key, strlen(key));
}

static void save_fingerprint(struct retained *retained, const char *key)
{
    record(retained, "retained", key, json_incref(json_object_get(retained->fingerprints, key)));
    json_object_del(retained->withheld, key);
}

static void note_change(struct retained *retained, const struct request *request,
                        const struct encoded *values)
{
    const char *key = request->retention_key;
    struct span written = {0};
    bool may_withhold = output_may_defer(retained->context.output);
    for (size_t i = 0; may_withhold && i < request->item_count; i++) {
        const struct place *place = &request->items[i].place;
        written = spans_join(written, encoded_span(place, &values[i]));
        /* A press of a button must never be applied again. A virtual variable has no bytes. */
        may_withhold =
            !values[i].bytes.size || !triggers_are_hit(retained->shadow, place, &values[i]);
    }
    if (!may_withhold ||
        !restless_count(retained->restless, id_of(key), timer_now(retained->context.timer))) {
        save_fingerprint(retained, key);
        return;
    }
    if (!json_object_get(retained->withheld, key))
        record(retained, "retained", key, NULL);
    json_object_set_new(retained->withheld, key,
                        json_pack("[II]", (json_int_t)written.first, (json_int_t)written.end));
}

bool retained_may_be_old(const struct retained *retained, const struct request *request)
{
    return request->retention > RETENTION_KEPT && output_awaits_records(retained->context.output);
}

static void note_replay(struct retained *retained, const struct request *request,
                        const struct encoded *values, json_t *print)
{
    json_t *cells = json_array();
    for (size_t i = 0; i < request->item_count; i++) {
        const struct place *place = &request->items[i].place;
        for (size_t n = 0; n < values[i].bytes.size / place->area->cell_size; n++) {
            uint32_t address = place->address + (uint32_t)n * place->area->stride;
            uint64_t bits = encoded_cell(place, &values[i], n, 0).bits;
            json_array_append_new(cells, json_pack("[II]", (json_int_t)address, (json_int_t)bits));
        }
    }
    json_object_set_new(retained->replays, request->retention_key, json_pack("[Oo]", print, cells));
}

static void count_as_newer(struct retained *retained, const json_t *cells)
{
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const json_t *pair = json_array_get(cells, i);
        uint32_t address = (uint32_t)json_integer_value(json_array_get(pair, 0));
        cell_note_newer(shadow_get(retained->shadow, address),
                        (uint64_t)json_integer_value(json_array_get(pair, 1)));
    }
}

void retained_check_replays(struct retained *retained, const json_t *records)
{
    const char *key;
    json_t *replay;
    json_object_foreach (retained->replays, key, replay) {
        char *name = xformat("retained/%s", key);
        if (!json_equal(json_object_get(records, name), json_array_get(replay, 0)))
            count_as_newer(retained, json_array_get(replay, 1));
        free(name);
    }
    json_object_clear(retained->replays);
}

/* Returns whether the payload was the last one seen under its key. */
static bool note_payload(struct retained *retained, const struct request *request,
                         const struct encoded *values)
{
    json_t *print = json_sprintf("%016" PRIx64, request->payload_print);
    json_t *last = json_object_get(retained->fingerprints, request->retention_key);
    bool seen = json_equal(print, last);
    bool is_noted = !seen && (last || json_object_size(retained->fingerprints) < RETAINED_LIMIT);
    if (is_noted)
        json_object_set(retained->fingerprints, request->retention_key, print);
    if (is_noted && retained_may_be_old(retained, request))
        note_replay(retained, request, values, print);
    if (has_secret(retained, request)) {
        json_object_del(retained->withheld, request->retention_key);
        record(retained, "retained", request->retention_key, NULL);
    } else if (is_noted) {
        note_change(retained, request, values);
    }
    json_decref(print);
    return seen;
}

void retained_filter(struct retained *retained, struct request *request,
                     const struct encoded *values)
{
    bool seen = request->retention != RETENTION_NONE && note_payload(retained, request, values);
    bool is_repeat = seen && request->retention != RETENTION_KEPT;
    size_t kept = 0;
    for (size_t i = 0; i < request->item_count; i++) {
        if (close_variable(retained, &request->items[i]) || !is_repeat)
            request->items[kept++] = request->items[i];
        else
            json_decref(request->items[i].value);
    }
    request->item_count = kept;
}

void retained_save_within(struct retained *retained, struct span span)
{
    const char *key;
    json_t *ends;
    void *next;
    json_object_foreach_safe (retained->withheld, next, key, ends) {
        struct span written = {(uint32_t)json_integer_value(json_array_get(ends, 0)),
                               (uint32_t)json_integer_value(json_array_get(ends, 1))};
        if (spans_overlap(written, span))
            save_fingerprint(retained, key);
    }
}

void retained_review(struct retained *retained, bool ends_all)
{
    micros now = timer_now(retained->context.timer);
    const char *key;
    json_t *ends;
    void *next;
    json_object_foreach_safe (retained->withheld, next, key, ends)
        if (ends_all || !restless_includes(retained->restless, id_of(key), now))
            save_fingerprint(retained, key);
    restless_prune(retained->restless, now);
}
