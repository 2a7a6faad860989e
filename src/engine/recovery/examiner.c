#include "engine/recovery/examiner.h"

#include "base/log.h"

/* Silence is an answer too, so it has to be told from a lost frame. */
enum { SILENCE_LIMIT = 2, TRY_LIMIT = 6 };

struct examiner {
    struct basics basics;
    struct line *line;
    const struct boot *boot;
    const struct look_alike *announced;
    struct findings findings;
    struct step question; /* empty once it is done */
    unsigned silences, tries;
};

struct examiner *examiner_new(const struct basics *basics, struct line *line,
                              const struct boot *boot)
{
    struct examiner *examiner = xalloc(sizeof *examiner);
    *examiner = (struct examiner){.basics = *basics, .line = line, .boot = boot};
    return examiner;
}

static void clear_findings(struct findings *findings)
{
    while (findings->count)
        buffer_free(&findings->replies[--findings->count]);
}

void examiner_free(struct examiner *examiner)
{
    clear_findings(&examiner->findings);
    step_free(&examiner->question);
    free(examiner);
}

static void conclude(struct examiner *examiner)
{
    const struct basics *basics = &examiner->basics;
    const struct look_alike *model =
        basics->family->look_alikes->judge(basics->dialect->options, &examiner->findings);
    basics->dialect->model = model;
    /* A panel that boots does not tell its resolution yet. It is treated with the same care as the
     * model that it looks like, but it is examined again before that is said. */
    bool is_provisional = model && !model->has_no_system && boot_is_watched(examiner->boot);
    if (model == examiner->announced || is_provisional)
        return;
    examiner->announced = model;
    if (model)
        log_warning(basics->spec->id, "%s", model->warning);
    json_t *info = json_pack("{ss?}", "model", model ? model->name : NULL);
    output_info(basics->output, info);
    json_decref(info);
}

static void go_on(struct examiner *examiner)
{
    const struct basics *basics = &examiner->basics;
    step_free(&examiner->question);
    examiner->silences = examiner->tries = 0;
    if (!basics->family->look_alikes->ask(basics->dialect->options, &examiner->findings,
                                          &examiner->question))
        conclude(examiner);
}

void examiner_restart(struct examiner *examiner)
{
    if (!examiner->basics.family->look_alikes)
        return;
    line_disown(examiner->line, SENDER_EXAMINER);
    clear_findings(&examiner->findings);
    go_on(examiner);
}

bool examiner_is_done(const struct examiner *examiner)
{
    return !examiner->question.body.size;
}

void examiner_send(struct examiner *examiner)
{
    line_ask(examiner->line, SENDER_EXAMINER, &examiner->question, "model", false);
}

void examiner_take(struct examiner *examiner, const struct answer *answer)
{
    struct findings *findings = &examiner->findings;
    if (answer->outcome == OUTCOME_DONE) {
        buffer_add(&findings->replies[findings->count], answer->reply->data, answer->reply->size);
    } else {
        if (!answer->lost)
            examiner->silences++;
        if (examiner->silences < SILENCE_LIMIT && ++examiner->tries < TRY_LIMIT)
            return;
    }
    findings->count++;
    go_on(examiner);
}

bool examiner_found_no_system(const struct examiner *examiner)
{
    const struct look_alike *model = examiner->basics.dialect->model;
    return model && model->has_no_system;
}
