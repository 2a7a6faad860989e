#include "engine/recovery/restart_check.h"

#include "base/log.h"

/* The canary holds MARK_RESTORING during a restore, and MARK_INTACT after it. If the gateway is
 * killed in between, the next one sees that the panel is only half restored. */
enum { MARK_RESTORING = 0x4852, MARK_INTACT = 0x4857 };
enum { TRY_LIMIT = 8 };

enum stage {
    STAGE_CLOSED,
    STAGE_READ_CANARY,
    STAGE_HEURISTIC,
    STAGE_WRITE_MARK,
    STAGE_CONFIRM_MARK, /* a lost mark would pass for another restart */
};

struct restart_check {
    struct engine_context context;
    struct line *line;
    const struct presence *presence;
    struct restart_heuristic *heuristic;
    bool canary_trusted;
    bool has_written_mark;      /* by this engine, so MARK_RESTORING is not from an earlier one */
    bool saw_no_mark, saw_loss; /* at any time since the engine started */
    /* the mark was written before the records came, so says nothing of them */
    bool mark_is_too_new;

    enum stage stage;
    struct circumstances circumstances;
    enum memory verdict; /* a proven loss stays here until a check has ended with it */
    bool is_certain;     /* the canary has shown that loss beyond doubt */
    bool needs_mark;
    unsigned tries;
    struct step step;
};

struct restart_check *restart_check_new(const struct engine_context *context, struct line *line,
                                        struct shadow *shadow, const struct presence *presence)
{
    struct restart_check *check = xalloc(sizeof *check);
    *check = (struct restart_check){.context = *context,
                                    .line = line,
                                    .presence = presence,
                                    .heuristic = restart_heuristic_new(context, line, shadow)};
    return check;
}

void restart_check_free(struct restart_check *check)
{
    restart_heuristic_free(check->heuristic);
    step_free(&check->step);
    free(check);
}

bool restart_check_is_open(const struct restart_check *check)
{
    return check->stage != STAGE_CLOSED;
}

void restart_check_interrupt(struct restart_check *check)
{
    check->stage = STAGE_CLOSED;
}

void restart_check_trust_canary(struct restart_check *check, bool trusted)
{
    if (trusted != check->canary_trusted)
        output_record(check->context.output, "canary",
                      trusted ? json_integer(check->context.spec->canary.address) : NULL);
    check->canary_trusted = trusted;
}

void restart_check_note_late_records(struct restart_check *check, bool had_canary)
{
    restart_check_interrupt(check);
    if (check->saw_loss || (check->saw_no_mark && had_canary))
        check->verdict = MEMORY_LOST;
    check->mark_is_too_new = check->saw_no_mark;
    if (had_canary)
        restart_check_trust_canary(check, true);
}

static enum memory go_to(struct restart_check *check, enum stage stage)
{
    check->stage = stage;
    return MEMORY_UNDECIDED;
}

static enum memory close_check(struct restart_check *check)
{
    enum memory verdict = check->verdict;
    check->stage = STAGE_CLOSED;
    check->verdict = MEMORY_UNDECIDED;
    check->saw_loss |= verdict == MEMORY_LOST;
    check->mark_is_too_new = false;
    return verdict;
}

static enum memory decide(struct restart_check *check, enum memory verdict)
{
    if (check->verdict != MEMORY_LOST)
        check->verdict = verdict;
    return check->needs_mark ? go_to(check, STAGE_WRITE_MARK) : close_check(check);
}

static enum memory follow_heuristic(struct restart_check *check)
{
    enum memory verdict = restart_heuristic_verdict(check->heuristic);
    return verdict == MEMORY_UNDECIDED ? go_to(check, STAGE_HEURISTIC) : decide(check, verdict);
}

static enum memory check_without_canary(struct restart_check *check)
{
    if (presence_trust(check->presence) == TRUST_WHOLE || check->verdict == MEMORY_LOST)
        return decide(check, MEMORY_UNQUESTIONED);
    restart_heuristic_start(check->heuristic, check->circumstances.in_use, check->presence);
    return follow_heuristic(check);
}

enum memory restart_check_start(struct restart_check *check, const struct circumstances *now)
{
    const struct panel_spec *spec = check->context.spec;
    check->circumstances = *now;
    check->tries = 0;
    check->needs_mark = false;
    check->is_certain &= check->verdict == MEMORY_LOST; /* an interrupted check keeps its finding */
    if (presence_trust(check->presence) == TRUST_RESTARTED)
        check->verdict = MEMORY_LOST;
    if (spec->has_canary && !span_holds(now->in_use, spec->canary.address))
        return go_to(check, STAGE_READ_CANARY);
    return check_without_canary(check);
}

/* While the store cannot be read, a panel without a mark may lack stored values that are not loaded
 * yet. The mark stays MARK_RESTORING, so that the engine which loads them restores them. */
static bool restore_is_pending(const struct restart_check *check)
{
    return check->circumstances.restore_is_open ||
           (check->saw_no_mark && output_awaits_records(check->context.output));
}

static uint64_t wanted_mark(const struct restart_check *check)
{
    bool restores = restore_is_pending(check) || check->verdict >= MEMORY_DOUBTFUL;
    return restores ? MARK_RESTORING : MARK_INTACT;
}

/* A mark may also be missing because something has overwritten it. That leaves other bytes than the
 * 0 of a restart, except in the staging area, where a file may put zeros too. */
static bool only_a_restart_explains(const struct restart_check *check, uint64_t mark)
{
    const struct engine_context *context = &check->context;
    return check->canary_trusted && mark == 0 &&
           !span_holds(context->family->staging, context->spec->canary.address);
}

bool restart_check_is_certain(const struct restart_check *check)
{
    return check->is_certain;
}

static enum memory check_canary(struct restart_check *check, uint64_t mark)
{
    bool is_restoring = mark == MARK_RESTORING && check->has_written_mark;
    if (mark == MARK_INTACT || is_restoring) {
        restart_check_trust_canary(check, true);
        check->needs_mark =
            is_restoring ? !restore_is_pending(check) : check->verdict == MEMORY_LOST;
        if (check->mark_is_too_new)
            return check_without_canary(check);
        bool was_questioned = presence_trust(check->presence) != TRUST_WHOLE;
        return decide(check, was_questioned ? MEMORY_KEPT : MEMORY_UNQUESTIONED);
    }
    check->needs_mark = check->saw_no_mark = true;
    check->is_certain |= only_a_restart_explains(check, mark);
    if (check->canary_trusted || mark == MARK_RESTORING)
        return decide(check, MEMORY_LOST);
    return check_without_canary(check);
}

static enum memory give_up_canary(struct restart_check *check)
{
    log_warning(check->context.spec->id,
                "the canary cannot be read, or does not stay as it is written; give \"canary\" an "
                "address that the project has and does not use");
    restart_check_trust_canary(check, false);
    check->needs_mark = false;
    return check->stage == STAGE_READ_CANARY ? check_without_canary(check) : close_check(check);
}

static enum memory try_again(struct restart_check *check, enum stage stage)
{
    return ++check->tries < TRY_LIMIT ? go_to(check, stage) : give_up_canary(check);
}

static enum memory take_canary(struct restart_check *check, enum outcome outcome,
                               const struct buffer *reply)
{
    if (check->stage == STAGE_WRITE_MARK)
        return go_to(check, STAGE_CONFIRM_MARK);
    if (outcome != OUTCOME_DONE)
        return try_again(check, check->stage);
    uint64_t mark = load_be(reply->data, reply->size);
    if (check->stage == STAGE_READ_CANARY)
        return check_canary(check, mark);
    bool is_wiped = check->canary_trusted && mark != MARK_RESTORING && mark != MARK_INTACT;
    if (is_wiped)
        check->verdict = MEMORY_LOST;
    if (mark != wanted_mark(check))
        return try_again(check, STAGE_WRITE_MARK);
    restart_check_trust_canary(check, true);
    return close_check(check);
}

enum memory restart_check_send(struct restart_check *check)
{
    const struct engine_context *context = &check->context;
    const struct place *canary = &context->spec->canary;
    if (check->stage == STAGE_HEURISTIC) {
        restart_heuristic_send(check->heuristic);
        return line_is_clear(check->line) ? follow_heuristic(check) : MEMORY_UNDECIDED;
    }
    step_free(&check->step);
    if (check->stage == STAGE_WRITE_MARK) {
        uint8_t bytes[8];
        store_be(bytes, wanted_mark(check), canary->size);
        context->family->write(context->dialect, canary->address, bytes, canary->size,
                               &check->step.body);
        check->has_written_mark = true;
    } else {
        context->family->read(canary->address, 1, &check->step);
    }
    bool secret = spec_hides_frame(check->context.spec, span_of(&check->context.spec->canary, 1));
    enum outcome outcome = line_ask(check->line, SENDER_CHECK, &check->step, "canary", secret);
    return outcome == OUTCOME_AWAITED ? MEMORY_UNDECIDED
                                      : take_canary(check, outcome, &(struct buffer){0});
}

enum memory restart_check_take(struct restart_check *check, const struct answer *answer)
{
    if (check->stage == STAGE_CLOSED)
        return MEMORY_UNDECIDED;
    if (check->stage != STAGE_HEURISTIC)
        return take_canary(check, answer->outcome, answer->reply);
    restart_heuristic_take(check->heuristic, answer);
    return follow_heuristic(check);
}
