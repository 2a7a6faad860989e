#include "sparkplug/primary_host.h"

#include "base/log.h"
#include "gateway/parse/parse.h"

bool primary_host_take(struct primary_host *host, const char *payload, size_t size,
                       struct error *error)
{
    json_t *state = parse_json(payload, size, error);
    const json_t *online = json_object_get(state, "online");
    const json_t *timestamp = json_object_get(state, "timestamp");
    bool is_well_formed = json_is_boolean(online) && json_is_number(timestamp);
    bool is_online = json_is_true(online);
    double time = json_number_value(timestamp);
    json_decref(state);
    if (!is_well_formed)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "expected {\"online\": true, \"timestamp\": 1767225600000}, as Sparkplug 3.0 "
                    "has it");
    /* An equal timestamp is accepted, because a host's will has the same one as its birth. */
    if (time < host->timestamps[host->broker]) {
        log_warning("sparkplug",
                    "ignored a STATE of the primary host that is older than the last; if its clock "
                    "has been set back, restart the gateway");
        return true;
    }
    host->timestamps[host->broker] = time;
    host->is_online = is_online;
    return true;
}
