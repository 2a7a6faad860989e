#include "engine/recovery/model_detection.h"

#include "base/log.h"

/* Some models show themselves by ignoring a question. It is asked again before that counts, since
 * the frame may just have been lost. */
enum { SILENCE_LIMIT = 2, TRY_LIMIT = 6 };

struct model_detection {
    struct engine_context context;
    struct line *line;
    const struct boot *boot;
    const struct variant *announced;
    struct findings findings;
    struct step question; /* empty once the detection is done */
    unsigned silences, tries;
};

struct model_detection *model_detection_new(const struct engine_context *context, struct line *line,
                                            const struct boot *boot)
{
    struct model_detection *detection = xalloc(sizeof *detection);
    *detection = (struct model_detection){.context = *context, .line = line, .boot = boot};
    return detection;
}

static void clear_findings(struct findings *findings)
{
    while (findings->count)
        buffer_free(&findings->replies[--findings->count]);
}

void model_detection_free(struct model_detection *detection)
{
    clear_findings(&detection->findings);
    step_free(&detection->question);
    free(detection);
}

static void conclude(struct model_detection *detection)
{
    const struct engine_context *context = &detection->context;
    const struct variant *model =
        context->family->variants->check(context->dialect->options, &detection->findings);
    context->dialect->model = model;
    /* A panel that is booting does not report its resolution yet, so it can look like a variant. It
     * gets that variant's restrictions at once, but the model is announced only if a detection
     * after the boot finds it again. */
    bool is_provisional = model && !model->has_no_system && boot_is_watched(detection->boot);
    if (model == detection->announced || is_provisional)
        return;
    detection->announced = model;
    if (model)
        log_warning(context->spec->id, "%s", model->warning);
    json_t *info = json_pack("{ss?}", "model", model ? model->name : NULL);
    output_info(context->output, info);
    json_decref(info);
}

static void go_on(struct model_detection *detection)
{
    const struct engine_context *context = &detection->context;
    step_free(&detection->question);
    detection->silences = detection->tries = 0;
    if (!context->family->variants->ask(context->dialect->options, &detection->findings,
                                        &detection->question))
        conclude(detection);
}

void model_detection_restart(struct model_detection *detection)
{
    if (!detection->context.family->variants)
        return;
    line_disown(detection->line, SENDER_DETECTION);
    clear_findings(&detection->findings);
    go_on(detection);
}

bool model_detection_is_done(const struct model_detection *detection)
{
    return !detection->question.body.size;
}

void model_detection_send(struct model_detection *detection)
{
    line_ask(detection->line, SENDER_DETECTION, &detection->question, "model", false);
}

void model_detection_take(struct model_detection *detection, const struct answer *answer)
{
    struct findings *findings = &detection->findings;
    if (answer->outcome == OUTCOME_DONE) {
        buffer_add(&findings->replies[findings->count], answer->reply->data, answer->reply->size);
    } else {
        if (!answer->lost)
            detection->silences++;
        if (detection->silences < SILENCE_LIMIT && ++detection->tries < TRY_LIMIT)
            return;
    }
    findings->count++;
    go_on(detection);
}

bool model_detection_found_no_system(const struct model_detection *detection)
{
    const struct variant *model = detection->context.dialect->model;
    return model && model->has_no_system;
}
