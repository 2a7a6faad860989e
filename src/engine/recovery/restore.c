/* This folder notices that a panel has restarted, and gives it back what it has lost.
 *
 * A panel forgets its variables, settings and page when it loses power, and it does not announce
 * its return. From the gateway, a restart looks just like a loose cable. Yet the two need different
 * answers: after a loose cable, writing back old inputs would undo what the operator has done
 * since. So the engine collects evidence, and restores as much as the evidence justifies. For
 * example:
 *
 *     the power fails     Requests are lost, and after four missed probes the panel is offline.
 *     the panel answers   The silence was long enough for a restart, so it gets no work yet.
 *     the restart check   The canary, a mark in an unused variable, is gone: MEMORY_LOST.
 *     the restore         The kept values are written, then the settings, then the page.
 *     for 4 s more        If the panel loads its initial values late, the restore is repeated.
 *
 * If a restart is only possible (MEMORY_DOUBTFUL), clients' values are written again, but values
 * that came from the panel are only read.
 *
 *     heartbeat           when to ask whether the panel is there
 *     presence            online or offline, and whether its memory is in doubt
 *     restart_check       decides after each heartbeat whether the memory is intact
 *     restart_heuristic   does so without a canary, by reading the kept values
 *     restore             acts on that verdict
 *     settings, pages     remember the settings and the page to restore
 *     boot                watches a panel that answers before it has finished booting
 *     model_detection     finds out which variant of its family the panel is
 */
#include "engine/recovery/restore.h"

#include "engine/context/attempts.h"
#include "engine/recovery/settings.h"

enum { FAILURE_LIMIT = 4 };

struct restore {
    struct engine_context context;
    struct shadow *shadow;
    const struct jobs *jobs;
    struct pages *pages;
    struct settings *settings;
    bool has_pending_identity;
    struct attempts setting, identity;
    micros values_stamp; /* the stamp of the restored values; 0 once they are confirmed */
    bool has_been_online;
};

struct restore *restore_new(const struct engine_context *context, struct shadow *shadow,
                            const struct jobs *jobs, struct pages *pages)
{
    struct restore *restore = xalloc(sizeof *restore);
    *restore = (struct restore){.context = *context,
                                .shadow = shadow,
                                .jobs = jobs,
                                .pages = pages,
                                .settings = settings_new(context)};
    return restore;
}

void restore_free(struct restore *restore)
{
    settings_free(restore->settings);
    free(restore);
}

static void put_back_values(struct restore *restore, bool proven)
{
    /* Commands that are waiting already must find the values in place. */
    micros stamp = MIN(timer_stamp(restore->context.timer), jobs_first_stamp(restore->jobs) - 1);
    if (restore->has_been_online)
        output_count(restore->context.output, METRIC_RESTORES, 1);
    shadow_put_back(restore->shadow, EVERYWHERE, proven, stamp);
    restore->values_stamp = stamp;
}

/* The check has found no loss. But cells that were being written were no evidence, so a client's
 * bits in them are written again. */
static void recheck_values(struct restore *restore)
{
    micros stamp = MIN(timer_stamp(restore->context.timer), jobs_first_stamp(restore->jobs) - 1);
    shadow_foreach (cell, restore->shadow, CELLS_KEPT, EVERYWHERE)
        if (cell_queued_since(cell) != NEVER || cell_is_in(cell, CELLS_IN_FLIGHT))
            cell_put_back(cell, false, stamp);
    shadow_plan_reads(restore->shadow, EVERYWHERE, READING_QUIET);
}

void restore_follow(struct restore *restore, enum memory memory, int page)
{
    if (memory == MEMORY_KEPT)
        shadow_plan_reads(restore->shadow, EVERYWHERE, READING_NEWS);
    else if (memory == MEMORY_UNCHANGED)
        recheck_values(restore);
    else if (memory != MEMORY_UNQUESTIONED)
        put_back_values(restore, memory == MEMORY_LOST);
    /* Settings cannot be read back, and sending them again does no harm. */
    if (memory >= MEMORY_UNCHANGED)
        settings_mark_all_pending(restore->settings);
    bool shows_first_page = page <= 0;
    if (memory >= MEMORY_DOUBTFUL || (memory == MEMORY_UNCHANGED && shows_first_page))
        pages_see_after_restart(restore->pages, page);
    else
        pages_see(restore->pages, page);
    restore->has_been_online = true;
}

void restore_mark_settings_pending(struct restore *restore)
{
    settings_mark_pending_again(restore->settings);
}

void restore_mark_identity_pending(struct restore *restore)
{
    restore->has_pending_identity = true;
    restore->identity = restore->setting = (struct attempts){0};
}

static bool has_pending_commands(const struct restore *restore)
{
    return settings_are_pending(restore->settings) || pages_pending(restore->pages) >= 0;
}

static bool has_pending_values(const struct restore *restore)
{
    return restore->values_stamp &&
           shadow_is_pending(restore->shadow, EVERYWHERE, restore->values_stamp);
}

bool restore_is_open(const struct restore *restore)
{
    return has_pending_commands(restore) || has_pending_values(restore);
}

static bool is_own(const struct job *job)
{
    return request_is_internal(job->request, INTERNAL_RESTORE);
}

static bool is_setting(const struct job *job)
{
    return job->request->command && job->request->command->sticky;
}

/* Only one restore command is queued at a time. It also waits for clients' commands that change a
 * setting or the page, because it would run after them and undo them. */
static bool must_wait_for_jobs(const struct restore *restore)
{
    for (size_t i = 0; i < jobs_count(restore->jobs); i++) {
        const struct job *job = jobs_at(restore->jobs, i);
        if (is_own(job) ||
            (has_pending_commands(restore) && (is_setting(job) || job->plan.effects.shows_page)))
            return true;
    }
    return false;
}

static struct request *next_setting(struct restore *restore)
{
    if (settings_are_pending(restore->settings))
        return settings_next(restore->settings);
    json_t *params = json_pack("{si}", "page", pages_pending(restore->pages));
    struct request *request = request_new_command(restore->context.family, "page", params);
    json_decref(params);
    return request;
}

/* Reports a setting or page that cannot be restored. `request` is NULL if no command could be built
 * for the page. */
static void give_up(struct restore *restore, const struct request *request,
                    const struct error *error)
{
    char *path = xformat("cmd/%s", request ? request->command->name : "page");
    output_fault(restore->context.output, path, error);
    free(path);
    if (request && request->command->sticky)
        settings_give_up(restore->settings, request);
    else
        pages_forget(restore->pages);
    restore->setting = (struct attempts){0};
}

/* Returns the request if it can run. A stored page or setting may no longer exist or be allowed. */
static struct request *checked(struct restore *restore, struct request *request)
{
    struct plan plan = {.dialect = restore->context.dialect};
    struct error error;
    error_set(&error, ERROR_OUT_OF_RANGE, "the page that was kept does not exist on this panel");
    bool ok = request &&
              command_build(&(struct call){request->command, request->args, &plan}, &error) &&
              spec_allows_all(restore->context.spec, plan.risks, &error);
    plan_free(&plan);
    if (ok)
        return request;
    give_up(restore, request, &error);
    request_free(request);
    return NULL;
}

struct request *restore_next_request(struct restore *restore, bool is_booting)
{
    struct timer *timer = restore->context.timer;
    if (has_pending_values(restore))
        return NULL;
    restore->values_stamp = 0;
    if ((!restore->has_pending_identity && !has_pending_commands(restore)) ||
        must_wait_for_jobs(restore))
        return NULL;
    if (restore->has_pending_identity && timer_due(timer, restore->identity.not_before))
        return request_new_command(restore->context.family, restore->context.family->identify,
                                   NULL);
    if (has_pending_commands(restore) && !is_booting &&
        timer_due(timer, restore->setting.not_before))
        return checked(restore, next_setting(restore));
    return NULL;
}

static void note_own_job(struct restore *restore, const struct job *job)
{
    const char *name = job->request->command->name;
    bool is_identity = strcmp(name, restore->context.family->identify) == 0;
    struct attempts *attempts = is_identity ? &restore->identity : &restore->setting;
    if (!job->failed) {
        *attempts = (struct attempts){0};
        restore->has_pending_identity &= !is_identity;
    } else if (job->error.code != ERROR_OFFLINE) {
        attempts_note_failure(attempts, timer_now(restore->context.timer));
    }
    bool is_hopeless = job->failed && job->error.code == ERROR_UNSUPPORTED;
    if (is_identity && is_hopeless)
        restore->has_pending_identity = false;
    else if (!is_identity && (is_hopeless || attempts->failures >= FAILURE_LIMIT))
        give_up(restore, job->request, &job->error);
}

void restore_note_job(struct restore *restore, const struct job *job)
{
    if (is_own(job))
        note_own_job(restore, job);
    if (job->was_undone) /* resuming the screen may have undone a setting */
        settings_mark_all_pending(restore->settings);
    if (job->failed || !is_setting(job))
        return;
    if (is_own(job))
        settings_note_restored(restore->settings, job->request);
    else
        settings_keep(restore->settings, job->request);
}

void restore_load_settings(struct restore *restore, json_t *settings)
{
    settings_read_record(restore->settings, settings);
}

void restore_forget(struct restore *restore)
{
    settings_forget(restore->settings);
    pages_forget(restore->pages);
}
