/* Sparkplug commands: a byte that picks the panel, then a payload. What is accepted goes on through
 * the engine to the simulator, and what the panel then holds goes into a birth. */
#include "fuzz.h"

#include "sparkplug/commands.h"
#include "sparkplug/primary_host.h"

enum { SUBMISSION_LIMIT = 16 };

struct trial {
    struct rig *rig;
    size_t submitted;
};

static void submit(void *context, struct request *request)
{
    struct trial *trial = context;
    assert_non_null(request->topic);
    request->reply_to = request; /* anything but NULL */
    if (trial->submitted++ < SUBMISSION_LIMIT)
        engine_submit(trial->rig->engine, request, trial->rig->now);
    else
        request_free(request);
}

static void refuse(void *context, const char *name, const struct error *error)
{
    (void)context;
    assert_true(*name && *error->message);
}

static void check_birth(struct metrics *metrics, const struct rig *rig)
{
    struct buffer birth = {0};
    for (size_t i = 0; i < metrics->count; i++)
        metrics->all[i].value = json_incref(json_object_get(rig->states, metrics->all[i].path));
    metrics_add_birth(metrics, 1, &birth);
    assert_true(birth.size > 0);
    buffer_free(&birth);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    struct trial trial = {fuzz_rig(data[0])};
    struct buffer payload = exact_copy(data + 1, size - 1);
    json_t *aliases = json_object();
    struct metrics metrics;
    struct error error;
    bool wants_rebirth = false;
    metrics_init(&metrics, trial.rig->spec, aliases);

    commands_read_for_node(payload.data, payload.size, &wants_rebirth, &error);
    primary_host_take(&(struct primary_host){0}, (const char *)payload.data, payload.size, &error);
    commands_read(&metrics, payload.data, payload.size,
                  &(struct command_sink){&trial, submit, refuse}, &error);
    if (trial.submitted)
        rig_run(trial.rig, MILLISECONDS(100));
    check_birth(&metrics, trial.rig);

    metrics_destroy(&metrics);
    json_decref(aliases);
    buffer_free(&payload);
    rig_free(trial.rig);
    return 0;
}
