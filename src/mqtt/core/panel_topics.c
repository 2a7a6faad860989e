#include "mqtt/core/panel_topics.h"

#include "base/json.h"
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

bool panel_topics_check(const struct config *config, const void *settings, struct error *error)
{
    const struct mqtt_config *mqtt = settings;
    for (size_t i = 0; i < config->panel_count; i++)
        if (!check_report(mqtt->prefix, config->panels[i], error))
            return FAIL_IN(error, "panels[%zu]", i);
    return true;
}
