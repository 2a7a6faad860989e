#include "mqtt/inbound/commands.h"

#include "base/log.h"
#include "gateway/parse/parse.h"

enum { RETAINED_LIMIT = 4096 };

void commands_init(struct commands *commands, struct batch *batch)
{
    *commands = (struct commands){batch, json_object()};
}

void commands_destroy(struct commands *commands)
{
    json_decref(commands->retained);
}

/* Without subscription identifiers, as on 3.1.1, a live message never has the retain flag. An empty
 * message may then be a command without parameters, or may only clear a retained one. */
static bool may_clear_topic(const struct arrival *arrival)
{
    return !arrival->size && arrival->retention != RETENTION_NONE;
}

static bool check_intent(const struct arrival *arrival, const struct command *command,
                         struct error *error)
{
    if (may_clear_topic(arrival) && command->risk != RISK_NONE)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "on this broker, an empty message may only be clearing a retained one, so it "
                    "never runs a command that needs permission; send {} to run it");
    return true;
}

static void take_command(struct batch *batch, struct panel_handle *handle, const char *name,
                         const struct arrival *arrival, struct request *request)
{
    struct error error;
    bool ok = parse_command(handle->spec, name, arrival->payload, arrival->size, request, &error) &&
              check_intent(arrival, request->command, &error);
    batch_submit(batch, handle, request, ok ? NULL : &error);
}

static void take_action(struct batch *batch, struct panel_handle *handle, const char *name,
                        const struct arrival *arrival, struct request *request)
{
    struct error error;
    json_t *result = panel_handle_act(handle, name, arrival->payload, arrival->size,
                                      &request->request_id, &error);
    batch_answer(batch, handle, request, result, result ? NULL : &error);
}

/* Keeps track of the topics that hold a retained command. Returns whether the message only replays
 * or clears such a command, and so must not run. */
static bool is_about_store(struct commands *commands, const struct panel_handle *handle,
                           const struct arrival *arrival)
{
    bool was_retained = json_object_get(commands->retained, arrival->topic) != NULL;
    if (may_clear_topic(arrival)) {
        json_object_del(commands->retained, arrival->topic);
        if (was_retained)
            log_info(handle->id, "the retained command on %s has been cleared", arrival->topic);
        return arrival->retain_flag || was_retained;
    }
    if (arrival->retain_flag && json_object_size(commands->retained) < RETAINED_LIMIT)
        json_object_set_new_nocheck(commands->retained, arrival->topic, json_null());
    bool is_stored = arrival->retention == RETENTION_REPLAYED ||
                     (arrival->retention == RETENTION_UNCLEAR && was_retained);
    if (is_stored)
        log_warning(handle->id,
                    "ignored the retained command on %s; clear it with an empty retained message",
                    arrival->topic);
    return is_stored;
}

void commands_take(struct commands *commands, struct panel_handle *handle, const char *path,
                   const struct arrival *arrival, struct request *request)
{
    const char *name = strchr(path, '/') + 1;
    if (is_about_store(commands, handle, arrival))
        request_free(request);
    else if (text_starts_with(path, "cmd/"))
        take_command(commands->batch, handle, name, arrival, request);
    else
        take_action(commands->batch, handle, name, arrival, request);
}
