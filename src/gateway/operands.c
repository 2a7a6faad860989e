#include "gateway/operands.h"

#include "base/json.h"

#include <stdio.h>

static json_t *read_state(struct panel_handle *handle, const char *path)
{
    pthread_mutex_lock(&handle->lock);
    json_t *value = json_deep_copy(state_cache_get(&handle->state_cache, path));
    pthread_mutex_unlock(&handle->lock);
    return value;
}

/* Until the first try has ended, nobody knows whether the broker is there. A rule must not take
 * each start of the gateway for an outage. */
static json_t *read_connected(const struct panel_handle *handle)
{
    for (size_t i = 0; i < handle->outputs.slot_count; i++) {
        struct slot *slot = &handle->outputs.slots[i];
        if (!slot->adapter->has_broker || !atomic_load(&slot->is_configured))
            continue;
        json_t *status = status_box_copy(&slot->status);
        const char *reason = json_get_text(status, "reason");
        bool is_known = status && !(reason && strcmp(reason, "connecting") == 0);
        bool is_online = is_known && strcmp(json_get_text(status, "status"), "online") == 0;
        json_decref(status);
        return is_known ? json_boolean(is_online) : NULL;
    }
    return json_false();
}

json_t *operands_read(void *handle, enum operand operand, const char *name)
{
    struct panel_handle *panel = handle;
    char path[PATH_SIZE];
    switch (operand) {
    case OPERAND_VARIABLE:
        snprintf(path, sizeof path, "var/%s", name);
        return read_state(panel, path);
    case OPERAND_PAGE: return read_state(panel, "page");
    case OPERAND_IDLE:
        return json_integer((clock_now() - atomic_load(&panel->last_input_at)) / SECONDS(1));
    case OPERAND_CONNECTED: return read_connected(panel);
    default: return NULL;
    }
}

json_t *operands_run_target(struct evaluator *evaluator, const struct expression *expression,
                            const struct operands *operands, struct error *error)
{
    json_t *result = NULL;
    struct program *program = evaluator_compile_once(evaluator, expression);
    if (evaluator_run(evaluator, program, operands, &result, error) == EVALUATION_WAITS)
        error_set(error, ERROR_NOT_FOUND, "it reads something that has no value yet");
    return result;
}
