#include "config/review.h"

#include "base/json.h"
#include "expression/evaluator.h"

#include <errno.h>
#include <sys/stat.h>

static bool check_source(const struct panel_spec *spec, const struct variable *variable,
                         struct error *error)
{
    const struct place *place = &variable->place;
    if ((!variable->source_topic && !variable->expr) || variable->is_virtual)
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

/* The path below the panel's own topics that the target has, or NULL. */
static const char *own_path(const struct config *config, const struct panel_spec *spec,
                            const struct target *target)
{
    const char *prefix = json_get_text(json_object_get(config->json, "mqtt"), "prefix");
    char *own = xformat("%s/%s/", prefix ? prefix : "", spec->id);
    bool is_own = prefix && target->topic && text_starts_with(target->topic, own);
    const char *path = is_own ? target->topic + strlen(own) : NULL;
    free(own);
    return path;
}

static bool check_target(const struct config *config, const struct panel_spec *spec,
                         const struct variable *variable, struct error *error)
{
    const char *path = own_path(config, spec, &variable->target);
    const char *name = json_get_text(variable->target.payload, "variable");
    struct place place;
    if (path && strcmp(path, "cmd/input") == 0 && name && strcmp(name, variable->name) == 0)
        return FAIL(error, ERROR_BAD_VALUE,
                    "target: each input would cause the next one; give the device's topic");
    if (!path || !text_starts_with(path, "var/") || strstr(path, "{value}"))
        return true;
    if (!spec_place(spec, path, &place, error))
        return FAIL_IN(error, "target.topic");
    return !variable->secret || spec_hides(spec, &place) ||
           FAIL(error, ERROR_BAD_VALUE,
                "target: \"%s\" would show the secret; make that one secret too", path);
}

/* Returns what is unwise about the variable's target, or NULL. */
static const char *advice_on_target(const struct variable *variable)
{
    const struct target *target = &variable->target;
    char *payload = json_print(target->payload);
    bool is_mistyped = !target->ignores_value && !target_tells_value(target) &&
                       (strcasestr(payload, "{value}") || strcasestr(payload, "{ value }"));
    free(payload);
    if (is_mistyped)
        return "its payload never changes; write the mark exactly as {value}";
    if (variable->secret && target->retain)
        return "it is retained, so the broker keeps the secret";
    if (variable->place.type == TYPE_STR && target_embeds_raw_text(target))
        return "its payload is not plain JSON, so what the operator types goes into it without any "
               "escaping that is known to fit";
    return NULL;
}

static void review_variable(const struct config *config, const struct panel_spec *spec,
                            const struct variable *variable, struct review *review)
{
    const char *advice = advice_on_target(variable);
    struct error error;
    if (!check_source(spec, variable, &error) || !check_range(variable, &error) ||
        !check_labels(variable, &error) || !check_poll(variable, &error) ||
        !check_target(config, spec, variable, &error))
        json_array_append_new(review->faults,
                              json_sprintf("the variable \"%s\" of \"%s\": %s", variable->name,
                                           spec->id, error.message));
    if (advice)
        json_array_append_new(review->advice, json_sprintf("the target of \"%s\" on \"%s\": %s",
                                                           variable->name, spec->id, advice));
}

/* A virtual variable without a type may be anything, so it has no sample. */
static json_t *read_sample(void *spec, enum operand operand, const char *name)
{
    struct error ignored;
    if (operand != OPERAND_VARIABLE)
        return operand == OPERAND_KEY || operand == OPERAND_CONNECTED ? json_false()
                                                                      : json_integer(0);
    const struct variable *variable = spec_variable(spec, name, &ignored);
    return variable->is_untyped ? NULL : variable_blank(variable);
}

/* Many mistakes show only when a condition runs, so each is tried with the values of a fresh
 * panel. */
static void review_condition(struct evaluator *evaluator, const struct panel_spec *spec,
                             const struct rule *rule, const struct expression *condition,
                             struct review *review)
{
    const struct operands operands = {.read = read_sample, .context = (void *)spec};
    struct error error;
    json_t *result;
    if (evaluator_run(evaluator, evaluator_compile(evaluator, condition), &operands, &result,
                      &error) != EVALUATION_WAITS &&
        !json_is_boolean(result))
        json_array_append_new(
            review->advice,
            json_sprintf("the rule \"%s\" of \"%s\" fails while all values are 0: %s", rule->name,
                         spec->id, result ? "a condition must give true or false" : error.message));
    json_decref(result);
}

static void review_rules(const struct panel_spec *spec, struct review *review)
{
    struct evaluator *evaluator = spec->rule_count ? evaluator_new() : NULL;
    for (size_t i = 0; i < spec->rule_count; i++) {
        const struct rule *rule = &spec->rules[i];
        review_condition(evaluator, spec, rule, rule->when, review);
        if (rule->until)
            review_condition(evaluator, spec, rule, rule->until, review);
    }
    evaluator_free(evaluator);
}

static void review_path(const char *key, const char *path, bool is_folder, struct review *review)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists ? S_ISDIR(status.st_mode) != is_folder : errno == ENOTDIR)
        json_array_append_new(review->faults, json_sprintf("%s: %s %s; correct the path", key, path,
                                                           is_folder ? "cannot be a folder"
                                                                     : "cannot be a serial port"));
}

static void note_target(void *needs_broker, const struct target *target)
{
    *(bool *)needs_broker |= !target->url;
}

static void review_panel(const struct config *config, const struct panel_spec *spec,
                         struct review *review)
{
    bool has_target = false;
    bool needs_broker = json_is_object(json_object_get(spec->json, "report"));
    for (size_t i = 0; i < spec_variable_count(spec); i++) {
        const struct variable *variable = &spec->dialect.variables[i];
        review_variable(config, spec, variable, review);
        has_target |= variable->target.topic != NULL;
        needs_broker |= variable->source_topic && !variable->source_url;
    }
    review_rules(spec, review);
    spec_visit_targets(spec, note_target, &needs_broker);
    if (*spec->link.device == '/')
        review_path("device", spec->link.device, false, review);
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
                              json_sprintf("the topics of \"%s\" do nothing without a "
                                           "broker; add \"mqtt\"",
                                           spec->id));
}

struct review review_config(const struct config *config)
{
    struct review review = {json_array(), json_array()};
    for (size_t i = 0; i < config->panel_count; i++)
        review_panel(config, config->panels[i], &review);
    if (config->state_dir)
        review_path("state_dir", config->state_dir, true, &review);
    return review;
}

void review_free(struct review *review)
{
    json_decref(review->faults);
    json_decref(review->advice);
}
