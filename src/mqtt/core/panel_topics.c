#include "mqtt/core/panel_topics.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "mqtt/core/mqtt_config.h"
#include "mqtt/core/topics.h"

static bool check_report(const char *prefix, const struct panel_spec *spec, struct error *error)
{
    const char *topic = json_get_text(json_object_get(spec->json, "report"), "topic");
    char *usual = topic_of_panel(prefix, spec->id, "report");
    bool ok = !topic || text_starts_with(topic, usual) || !topic_is_gateways(prefix, topic);
    free(usual);
    return ok ||
           FAIL(error, ERROR_BAD_VALUE,
                "report.topic: the gateway has another use for %.200s; choose another", topic);
}

/* Whether the filter matches a topic on which that panel takes requests. */
static bool matches_requests(const char *filter, const char *prefix, const char *panel)
{
    char *set = topic_of_panel(prefix, panel, "set");
    char *others = topic_of_panel(prefix, panel, "+/+");
    bool is_outgoing = strstr(filter, "/state/") || strstr(filter, "/event/");
    bool matches = topics_overlap(filter, set) || (topics_overlap(filter, others) && !is_outgoing);
    free(others);
    free(set);
    return matches;
}

/* A broker may send a message once for each filter that it matches, so a command would run twice.
 */
static bool check_wildcards(const struct config *config, const char *prefix,
                            const struct panel_spec *spec, struct error *error)
{
    for (size_t i = 0; i < spec_variable_count(spec); i++) {
        const struct variable *variable = &spec->dialect.variables[i];
        if (!variable->source_topic || variable->source_url ||
            !topic_has_wildcard(variable->source_topic))
            continue;
        for (size_t n = 0; n < config->panel_count; n++)
            if (matches_requests(topic_unshared(variable->source_topic), prefix,
                                 config->panels[n]->id))
                return FAIL(error, ERROR_BAD_VALUE,
                            "\"%s\": source.topic: it also matches the requests to %s/%s; start it "
                            "with a level that is no wildcard",
                            variable->name, prefix, config->panels[n]->id);
    }
    return true;
}

bool panel_topics_check(const struct config *config, const void *settings, struct error *error)
{
    const struct mqtt_config *mqtt = settings;
    for (size_t i = 0; i < config->panel_count; i++)
        if (!check_report(mqtt->prefix, config->panels[i], error) ||
            !check_wildcards(config, mqtt->prefix, config->panels[i], error))
            return FAIL_IN(error, "panels[%zu]", i);
    return true;
}
