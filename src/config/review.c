#include "config/review.h"

#include "base/json.h"

static bool check_source(const struct panel_spec *spec, const struct variable *variable,
                         struct error *error)
{
    const struct place *place = &variable->place;
    if (!variable->source_topic)
        return true;
    if (!spec_allows_all(spec, family_write_risks(spec->dialect.family, span_of(place, 1)), error))
        return FAIL_IN(error, "source");
    if (place->area->live && variable->bits)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "source: the %s can only be written whole; remove \"bit\" or \"byte\"",
                    place->area->name);
    return true;
}

static bool check_range(const struct variable *variable, struct error *error)
{
    double min;
    double max;
    if (variable->place.type == TYPE_STR)
        return true;
    variable_range(variable, &min, &max);
    return min <= max || FAIL(error, ERROR_OUT_OF_RANGE,
                              "no value between min and max fits the type %s; change the limits, "
                              "the scale or the type",
                              type_names[variable->place.type]);
}

/* A label beyond `min` or `max` can still be shown, so only the type counts here. */
static bool check_labels(const struct variable *variable, struct error *error)
{
    struct variable unlimited = *variable;
    const char *number;
    json_t *label;
    unlimited.min = -LARGEST_F64;
    unlimited.max = LARGEST_F64;
    json_object_foreach ((json_t *)variable->labels, number, label) {
        uint8_t bytes[sizeof(uint64_t)];
        if (!variable_store(&unlimited, label, bytes, error))
            return FAIL_IN(error, "labels: \"%.40s\" can never be shown", json_string_value(label));
    }
    return true;
}

static bool check_poll(const struct variable *variable, struct error *error)
{
    return !variable->poll_ms || variable->place.area->read_limit ||
           FAIL(error, ERROR_UNSUPPORTED, "poll_ms: the %s cannot be read; remove this",
                variable->place.area->name);
}

static void review_variable(const struct panel_spec *spec, const struct variable *variable,
                            struct review *review)
{
    struct error error;
    if (!check_source(spec, variable, &error) || !check_range(variable, &error) ||
        !check_labels(variable, &error) || !check_poll(variable, &error))
        json_array_append_new(review->faults,
                              json_sprintf("the variable \"%s\" of \"%s\": %s", variable->name,
                                           spec->id, error.message));
    if (variable->place.type == TYPE_STR && target_embeds_raw_text(&variable->target))
        json_array_append_new(
            review->advice,
            json_sprintf(
                "the target's payload of \"%s\" on \"%s\" is not JSON, so what the operator "
                "types goes into it without any escaping",
                variable->name, spec->id));
}

static void review_panel(const struct config *config, const struct panel_spec *spec,
                         struct review *review)
{
    bool has_target = false;
    bool needs_broker = false;
    for (size_t i = 0; i < spec->dialect.variable_count; i++) {
        const struct variable *variable = &spec->dialect.variables[i];
        review_variable(spec, variable, review);
        has_target |= variable->target.topic != NULL;
        needs_broker |= variable->target.topic || variable->source_topic;
    }
    for (size_t i = 0; i < spec->key_count; i++)
        needs_broker |= spec->keys[i].target.topic != NULL;
    if (has_target && !spec->has_canary)
        json_array_append_new(
            review->advice,
            json_sprintf(
                "the panel \"%s\" switches devices, so give it a \"canary\"; without one, an "
                "input during a glitch of the line cannot be told from a restart, and is "
                "not sent",
                spec->id));
    if (needs_broker && !json_object_get(config->json, "mqtt"))
        json_array_append_new(review->advice,
                              json_sprintf("the sources and targets of \"%s\" do nothing without a "
                                           "broker; add \"mqtt\"",
                                           spec->id));
}

struct review review_config(const struct config *config)
{
    struct review review = {json_array(), json_array()};
    for (size_t i = 0; i < config->panel_count; i++)
        review_panel(config, config->panels[i], &review);
    return review;
}

void review_free(struct review *review)
{
    json_decref(review->faults);
    json_decref(review->advice);
}
