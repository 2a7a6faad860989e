/* A panel may answer before it has finished booting. It then takes a restore, and a moment later
 * loads its initial values, its first page and its default settings over it:
 *
 *     silence | first answer, restore ... initial values ... | end of the watch
 *
 * The gateway does not wait for that, since most panels are ready at once. It restores at once and
 * then watches for a few seconds. Meanwhile it reads the values again and again, and a change that
 * a boot can explain is no input: the shadow puts the kept value back and raises no event. Settings
 * cannot be read, so they are sent again after such a change, and at the end.
 *
 * The watch starts when the panel may have restarted. Some panels also show that they are not ready
 * by a version of 0. That starts the watch too, and prolongs it. The watch after a proven
 * restart is recorded, so that the next engine goes on with it after a reload. */
#include "engine/recovery/boot.h"

#include "base/json.h"
#include "base/log.h"
#include "engine/shadow/bits.h"

#define WATCH_TIME SECONDS(4)
/* The version may appear a little before the values do. */
#define WATCH_AFTER_VERSION SECONDS(1)
/* A panel that has no version after this long never will. */
#define VERSION_TIMEOUT SECONDS(10)
#define QUESTION_INTERVAL MILLISECONDS(100)
#define READ_INTERVAL MILLISECONDS(500)

enum { TRY_LIMIT = 6 };

struct boot {
    struct engine_context context;
    struct line *line;
    struct shadow *shadow;
    bool has_answered, has_checked, saw_silence;
    int usual_page;    /* the first page that this engine has seen */
    int restart_page;  /* the page shown at the first answer after the silence */
    micros checked_at; /* a stamp from before the restore */

    micros ends_at;     /* 0 without a watch */
    micros gives_up_at; /* the watch ends then even if the version is still 0 */
    micros reads_at;
    bool is_proven;    /* the restart is proven */
    bool is_inherited; /* the watch was begun by an earlier engine */
    bool has_explained_page, has_loaded;

    struct step question;
    micros asks_at;
    unsigned tries;
    bool is_unfinished;
    bool lacks_version;  /* the version has stayed 0, so it says nothing on this panel */
    bool was_unfinished; /* the version has been 0 during this watch */
};

struct boot *boot_new(const struct engine_context *context, struct line *line,
                      struct shadow *shadow)
{
    struct boot *boot = xalloc(sizeof *boot);
    *boot = (struct boot){.context = *context, .line = line, .shadow = shadow, .asks_at = NEVER};
    if (context->family->variants)
        context->family->variants->ask_version(context->dialect->options, &boot->question);
    return boot;
}

void boot_free(struct boot *boot)
{
    step_free(&boot->question);
    free(boot);
}

static micros now_of(const struct boot *boot)
{
    return timer_now(boot->context.timer);
}

static bool has_version(const struct boot *boot)
{
    const struct variant *model = boot->context.dialect->model;
    return boot->question.body.size && !(model && model->has_no_system);
}

static void watch(struct boot *boot, micros duration)
{
    if (!boot->ends_at)
        boot->reads_at = now_of(boot) + READ_INTERVAL;
    boot->ends_at = MAX(boot->ends_at, now_of(boot) + duration);
    boot->gives_up_at = now_of(boot) + VERSION_TIMEOUT;
    boot->has_explained_page = false;
    shadow_expect_boot(
        boot->shadow, &(struct boot_watch){.is_open = true,
                                           .since = boot->checked_at,
                                           .covers_all = boot->was_unfinished || boot->is_inherited,
                                           .is_inherited = boot->is_inherited});
}

static void set_proven(struct boot *boot, bool is_proven)
{
    if (is_proven != boot->is_proven)
        output_record(boot->context.output, "booting", is_proven ? json_true() : NULL);
    boot->is_proven = is_proven;
}

void boot_inherit(struct boot *boot)
{
    boot->is_inherited = boot->is_proven = true;
}

void boot_note_silence(struct boot *boot)
{
    boot->saw_silence = true;
}

void boot_note_answer(struct boot *boot, const struct answer *answer)
{
    /* Before the first answer, nobody knows for how long the panel has been silent. */
    boot->saw_silence |= answer->lost && !boot->has_answered;
    boot->has_answered = true;
}

static void repeat_writes(struct boot *boot)
{
    micros stamp = timer_stamp(boot->context.timer);
    shadow_foreach (cell, boot->shadow, CELLS_KEPT, EVERYWHERE)
        cell_repeat_write(cell, boot->checked_at, stamp);
}

void boot_follow_check(struct boot *boot, enum memory memory, int page)
{
    /* Every start of the gateway puts the memory in doubt. A doubt suggests a boot only if the
     * panel has also been silent. */
    bool may_boot = memory == MEMORY_LOST || (memory == MEMORY_DOUBTFUL && boot->saw_silence);
    /* The initial values wipe the canary too. Without a silence, that is the same restart still, so
     * what clients have written since then stands. */
    if (memory == MEMORY_LOST && boot->ends_at && !boot->saw_silence)
        repeat_writes(boot);
    if (!boot->has_checked)
        boot->usual_page = page;
    boot->has_checked = true;
    boot->saw_silence = false;
    if (memory == MEMORY_UNQUESTIONED || !boot->context.family->read)
        return;
    if (!boot->ends_at) {
        boot->checked_at = timer_stamp(boot->context.timer);
        boot->restart_page = page;
    }
    if (memory == MEMORY_LOST)
        set_proven(boot, true);
    if (may_boot || (boot->is_inherited && !boot->ends_at))
        watch(boot, WATCH_TIME);
    boot->asks_at = now_of(boot);
    boot->tries = 0;
}

bool boot_explains_page(struct boot *boot, int page)
{
    const json_t *layout = boot->context.spec->layout;
    if (!boot->ends_at || page < 0 || page == boot->context.dialect->page)
        return false;
    bool is_start_page = page == json_get_integer(layout, "start_page");
    if (boot->context.dialect->page < 0) /* this engine has not seen any page yet */
        return is_start_page;
    bool may_be_first = is_start_page || page == boot->restart_page || page == boot->usual_page;
    if (!boot->is_unfinished && (!may_be_first || boot->has_explained_page))
        return false;
    boot->has_explained_page = boot->has_loaded = true;
    return true;
}

static enum boot_news end_watch(struct boot *boot)
{
    if (boot->is_unfinished && has_version(boot)) {
        log_warning(boot->context.spec->id,
                    "the panel's version is still 0, so its display may not have started");
        boot->lacks_version = true;
    }
    /* If nothing has proven a restart, the last reads must not slow a busy line. */
    shadow_end_boot(boot->shadow,
                    boot->is_proven || boot->was_unfinished ? READING_QUIET : READING_SPARE);
    boot->ends_at = 0;
    boot->is_inherited = false;
    set_proven(boot, false);
    boot->is_unfinished = boot->was_unfinished = boot->has_loaded = false;
    boot->asks_at = NEVER;
    return BOOT_OVER;
}

enum boot_news boot_tick(struct boot *boot)
{
    struct timer *timer = boot->context.timer;
    if (!boot->ends_at)
        return BOOT_NO_NEWS;
    if (boot->is_unfinished && !has_version(boot))
        return end_watch(boot);
    if (timer_due(timer, boot->is_unfinished ? boot->gives_up_at : boot->ends_at))
        return end_watch(boot);
    if (now_of(boot) >= boot->reads_at) {
        shadow_plan_reads(boot->shadow, EVERYWHERE, READING_SPARE);
        boot->reads_at = now_of(boot) + READ_INTERVAL;
    }
    timer_due(timer, boot->reads_at);
    if (shadow_take_boot_finding(boot->shadow)) {
        log_warning(boot->context.spec->id, "a value has changed just after a restart, which "
                                            "counts as the panel's boot and not as an input");
        boot->has_loaded = true;
    }
    if (!boot->has_loaded)
        return BOOT_NO_NEWS;
    boot->has_loaded = false;
    return BOOT_LOADED;
}

micros boot_watched_since(const struct boot *boot)
{
    return boot->checked_at;
}

bool boot_is_watched(const struct boot *boot)
{
    return boot->ends_at != 0;
}

bool boot_is_unfinished(const struct boot *boot)
{
    return boot->is_unfinished;
}

bool boot_delays_settings(const struct boot *boot)
{
    return has_version(boot) && boot->asks_at != NEVER;
}

bool boot_has_question(struct boot *boot)
{
    return has_version(boot) && boot->asks_at != NEVER &&
           timer_due(boot->context.timer, boot->asks_at);
}

void boot_send(struct boot *boot)
{
    if (boot->is_unfinished)
        boot->asks_at = now_of(boot) + QUESTION_INTERVAL;
    else if (++boot->tries == TRY_LIMIT)
        boot->asks_at = NEVER;
    line_ask(boot->line, SENDER_BOOT, &boot->question, "boot", false);
}

void boot_take(struct boot *boot, const struct answer *answer)
{
    if (answer->outcome != OUTCOME_DONE)
        return;
    bool is_zero = bytes_are_blank(answer->reply->data, answer->reply->size);
    boot->lacks_version &= is_zero;
    bool is_unfinished = is_zero && !boot->lacks_version;
    boot->asks_at = is_unfinished ? now_of(boot) + QUESTION_INTERVAL : NEVER;
    if (is_unfinished == boot->is_unfinished)
        return;
    boot->is_unfinished = is_unfinished;
    boot->was_unfinished = true;
    boot->has_loaded |= !is_unfinished;
    watch(boot, is_unfinished ? WATCH_TIME : WATCH_AFTER_VERSION);
    if (!is_unfinished)
        shadow_plan_reads(boot->shadow, EVERYWHERE, READING_QUIET);
}
