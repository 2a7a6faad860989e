#include "gateway/operands.h"

#include "base/json.h"

#include <stdio.h>

struct target_programs {
    struct evaluator *evaluator;
    struct {
        const struct expression *expression;
        struct program *program;
    } * all;
    size_t count;
};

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

json_t *operands_run_now(struct evaluator *evaluator, struct program *program,
                         const struct operands *operands, struct error *error)
{
    json_t *result = NULL;
    if (evaluator_run(evaluator, program, operands, &result, error) == EVALUATION_WAITS)
        error_set(error, ERROR_NOT_FOUND, "it reads something that has no value yet");
    return result;
}

static struct program *program_of(struct target_programs *programs,
                                  const struct expression *expression)
{
    size_t index = 0;
    while (index < programs->count && programs->all[index].expression != expression)
        index++;
    if (index == programs->count) {
        programs->all = xgrow(programs->all, programs->count++, sizeof *programs->all);
        programs->all[index].expression = expression;
        programs->all[index].program = evaluator_compile(programs->evaluator, expression);
    }
    return programs->all[index].program;
}

json_t *operands_run_target(struct panel_handle *handle, const struct expression *expression,
                            const json_t *value, struct error *error)
{
    if (!handle->target_programs) {
        handle->target_programs = xalloc(sizeof *handle->target_programs);
        handle->target_programs->evaluator = evaluator_new();
    }
    const struct operands operands = {.value = value, .read = operands_read, .context = handle};
    return operands_run_now(handle->target_programs->evaluator,
                            program_of(handle->target_programs, expression), &operands, error);
}

void operands_forget_targets(struct panel_handle *handle)
{
    if (!handle->target_programs)
        return;
    evaluator_free(handle->target_programs->evaluator);
    free(handle->target_programs->all);
    free(handle->target_programs);
    handle->target_programs = NULL;
}
