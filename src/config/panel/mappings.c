#include "config/panel/mappings.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "protocol/core/graph.h"
#include "protocol/core/stored_value.h"

enum { TARGET_PAYLOAD_LIMIT = 4096 };

bool mappings_check_target(const struct target *target, struct error *error)
{
    if (target->topic && !target->url &&
        (!is_topic(target->topic) || text_starts_with(target->topic, "$share/")))
        return FAIL(error, ERROR_BAD_VALUE,
                    "target.topic: give one topic, without '+', '#' or $share");
    char *payload = json_print(target->payload);
    size_t size = strlen(payload);
    free(payload);
    if (size > TARGET_PAYLOAD_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE, "target.payload: it has over %d bytes; shorten it",
                    TARGET_PAYLOAD_LIMIT);
    return true;
}

static bool check_source(const struct variable *variable, struct error *error)
{
    const char *topic = variable->source_url ? NULL : variable->source_topic;
    const char *pointer = variable->source_pointer;
    if (topic && !is_topic_filter(topic))
        return FAIL(error, ERROR_BAD_VALUE,
                    "source.topic: give one topic, in which '+' stands for a whole level, and '#' "
                    "for the last");
    if (variable->clamps && variable->place.type == TYPE_STR)
        return FAIL(error, ERROR_BAD_VALUE, "source.clamp: this is for a number; remove it");
    if (topic && !*topic_unshared(topic))
        return FAIL(error, ERROR_BAD_VALUE,
                    "source.topic: write a shared one as $share/<group>/<topic>");
    if (pointer && *pointer && *pointer != '/')
        return FAIL(error, ERROR_BAD_VALUE,
                    "source.pointer: a JSON Pointer starts with '/', such as \"/%.40s\"", pointer);
    if (variable->stale_s && !variable->fallback)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "source.fallback: is missing; say what to show after stale_s");
    if (variable->fallback && (variable->momentary || variable->place.area->live))
        return FAIL(error, ERROR_BAD_VALUE,
                    "source.fallback: this would press a button unasked; remove it");
    return true;
}

static bool check_binding(const struct variable *variable, struct error *error)
{
    const struct target *target = &variable->target;
    if (variable->hold && !variable->momentary)
        return FAIL(error, ERROR_BAD_VALUE, "hold: this is for a button; add \"momentary\": true");
    if (variable->hold && target->topic && !target_tells_value(target))
        return FAIL(error, ERROR_BAD_VALUE,
                    "hold: the target could not tell the press from its end; put {value} into "
                    "target.payload or target.url, or set \"hold\": false");
    if (variable->secret && target_has_value_in_topic(target))
        return FAIL(error, ERROR_BAD_VALUE,
                    "target.topic: topics are logged, so put a secret into the payload instead");
    if (target->confirm && (!variable->source_topic || variable->momentary))
        return FAIL(error, ERROR_BAD_VALUE,
                    "target.confirm: this needs a \"source\" on which the device answers, and a "
                    "variable that is not momentary");
    if (target->confirm && !target->settle_ms)
        return FAIL(error, ERROR_BAD_VALUE,
                    "target.confirm: the device needs time to answer; give settle_ms more than 0");
    return true;
}

bool mappings_check_keys(const struct variable *variable, struct error *error)
{
    if (variable->field && variable->target.topic)
        return FAIL(error, ERROR_BAD_VALUE,
                    "target: nobody can enter a field; give the target to one of the panel's "
                    "\"keys\"");
    if (variable->graph && (variable->secret || variable->place.type == TYPE_STR))
        return FAIL(error, ERROR_BAD_VALUE, "graph: this is for a number that is not secret");
    return check_source(variable, error) && check_binding(variable, error) &&
           mappings_check_target(&variable->target, error);
}

static bool check_fallback(const struct panel_spec *spec, const struct variable *variable,
                           struct error *error)
{
    json_t *fits = stored_value(&spec->dialect, variable, variable->fallback, error);
    json_decref(fits);
    return fits || FAIL_IN(error, "source.fallback");
}

/* The points of a graph take panel memory, which nothing else may use. */
static bool check_graph(const struct panel_spec *spec, const struct variable *variable,
                        struct error *error)
{
    struct span memory;
    if (!graph_memory(&spec->dialect, variable, &memory, error))
        return FAIL_IN(error, "graph");
    if (spec->has_canary && span_holds(memory, spec->canary.address))
        return FAIL(error, ERROR_BAD_ADDRESS, "graph: its points overwrite the canary; move that");
    for (size_t i = 0; i < spec->dialect.variable_count; i++) {
        const struct variable *other = &spec->dialect.variables[i];
        struct span others_graph = {0};
        if (other < variable && other->graph)
            graph_memory(&spec->dialect, other, &others_graph, error);
        if (spans_overlap(memory, others_graph) || spans_overlap(memory, span_of(&other->place, 1)))
            return FAIL(error, ERROR_BAD_ADDRESS,
                        "graph: its points take 0x%04X to 0x%04X, and so overwrite %s\"%s\"; "
                        "move one of them",
                        memory.first, memory.end - 1,
                        spans_overlap(memory, others_graph) ? "the graph of " : "", other->name);
    }
    return true;
}

bool mappings_check_on_panel(const struct panel_spec *spec, const struct variable *variable,
                             struct error *error)
{
    return (!variable->fallback || check_fallback(spec, variable, error)) &&
           (!variable->graph || check_graph(spec, variable, error));
}
