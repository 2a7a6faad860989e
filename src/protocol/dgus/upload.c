/* Replacing a file in the flash. A panel that draws from a half-written file may never boot again,
 * so the screen is halted first. Each block is staged in the variables, read back and committed.
 * The panel's checksum is compared at the end, and only then does it restart.
 *
 * Once a block is committed there is no way back. So before the halt, the panel has to show that it
 * has the checksum function, and that its flash is large enough. */
#include "protocol/dgus/dgus.h"

#include "base/codec.h"
#include "protocol/dgus/flash.h"

#define HALT "82 00FC 55AA5AA5"
#define RESUME "82 00FC 00000000"
#define DISTURBED "a control keeps writing to 0x8000 to 0xBFFF; leave the panel alone meanwhile"
#define NO_CHECKSUM                                                                                \
    "the panel does not compute checksums, so the file could not be checked; give \"checksum\": "  \
    "false to do without"
#define NO_SIZE                                                                                    \
    "the file reaches beyond 8 MB, and the panel does not show whether its flash is that large; "  \
    "set \"flash_mb\" to the size in its data sheet"

enum { STAGE = 0x8000, BLOCK = 32768, PIECE = 240, PIECES = (BLOCK + PIECE - 1) / PIECE };
/* HALT_MS and SHORTEST_DELAY_MS are the times that DWIN's own tool is said to use. */
enum { HALT_MS = 2000, SHORTEST_DELAY_MS = 6000, FLASH_MS = 5000 };
enum { QUESTION_MS = 2000 };

/* After a block is committed, the panel draws nothing for this long. The delay must last until the
 * next commit, so it covers writing a block and reading it back, with a margin. */
static unsigned delay_ms(const struct dialect *dialect)
{
    enum { FRAMING = 32, BITS_PER_BYTE = 11, MARGIN = 2 };
    uint64_t bytes = 2 * BLOCK + PIECES * FRAMING;
    uint64_t wire_ms = bytes * BITS_PER_BYTE * 1000 / dialect->baud;
    return (unsigned)MIN(MAX(MARGIN * wire_ms, SHORTEST_DELAY_MS), UINT16_MAX);
}

static void add_halt(struct plan *plan)
{
    struct buffer resume = {0};
    plan->halting_step = plan->count;
    plan_add(plan, HALT, NULL);
    /* The halt cannot be read back. Without acks, sending it twice is the only protection against
     * its loss. */
    plan_add(plan, HALT, NULL)->only_unacked = true;
    wire_expand(&resume, RESUME, NULL);
    plan->dialect->family->frame(plan->dialect, &resume, &plan->abort);
    buffer_free(&resume);
}

/* Appends `size` bytes of the file from `start` on. Beyond its end they are FF, as in erased
 * flash. */
static void take_padded(const struct buffer *file, size_t start, size_t size, struct buffer *out)
{
    size_t from = MIN(start, file->size);
    buffer_add(out, file->data + from, MIN(size, file->size - from));
    buffer_fill(out, 0xFF, size - MIN(size, file->size - from));
}

static void add_staging(struct plan *plan, const struct buffer *file, size_t start)
{
    for (size_t at = 0; at < BLOCK; at += PIECE) {
        struct step *step = plan_add(plan, "82", NULL);
        size_t size = MIN(PIECE, BLOCK - at);
        buffer_add_number(&step->body, STAGE + at / 2, 2);
        take_padded(file, start + at, size, &step->body);
        step->progress = MIN(start + (at + size) / 2, file->size);
    }
}

/* Reads the block back only after all of it is staged, since a control or the panel's program may
 * write there in the meantime. */
static void add_reading_back(struct plan *plan, const struct buffer *file, size_t start)
{
    for (size_t at = 0; at < BLOCK; at += PIECE) {
        size_t size = MIN(PIECE, BLOCK - at);
        struct step *check = dgus_add_read(plan, STAGE + (uint32_t)at / 2, size / 2);
        take_padded(file, start + at, size, &check->goal);
        check->check = check_equal;
        check->resends = PIECES;
        check->collect = 0;
        check->progress = MIN(start + (BLOCK + at + size) / 2, file->size);
        check->failure =
            "the panel does not keep the data it is sent; check the line and its power, and that "
            "nothing on the panel writes to 0x8000 to 0xBFFF";
    }
}

static void add_commit(struct plan *plan, size_t number)
{
    if (!plan->first_lasting_step)
        plan->first_lasting_step = plan->count;
    struct step *commit = plan_add(plan, "82 00AA 5A02 0000 8000 0000 0000 0000", NULL);
    store_be(commit->body.data + 5, number, 2);
    store_be(commit->body.data + 9, delay_ms(plan->dialect), 2);
    commit->timeout_ms = FLASH_MS;
    commit->rechecks = PIECES;
    commit->failure = DISTURBED;
    dgus_add_wait(plan);
    plan->steps[plan->count - 1].timeout_ms = FLASH_MS;
    plan->steps[plan->count - 1].poll_ms = delay_ms(plan->dialect);
}

/* An input may also change the staged block while it is being committed. So the step after each
 * commit can go back too, and the block is then checked and committed again. */
static void recheck_after_commits(struct plan *plan)
{
    enum { COMMIT_STEPS = 2 };
    for (size_t i = plan->count - COMMIT_STEPS; i-- > 0;) {
        if (plan->steps[i].rechecks != PIECES)
            continue;
        plan->steps[i + COMMIT_STEPS].rechecks = PIECES + COMMIT_STEPS;
        plan->steps[i + COMMIT_STEPS].failure = DISTURBED;
    }
}

/* DWIN's guide does not give the byte order of the checksum, so both are accepted. */
static enum verdict check_checksum(const struct step *step, const uint8_t *reply, size_t size)
{
    (void)size;
    uint16_t wanted = (uint16_t)load_be(step->goal.data, 2);
    uint64_t found = load_be(reply, 2);
    return found == wanted || found == __builtin_bswap16(wanted) ? VERDICT_DONE : VERDICT_REWIND;
}

static void add_checksum(struct plan *plan, size_t id, const struct buffer *file, size_t start)
{
    size_t units =
        (MIN(DGUS_ID_SIZE, file->size - start) + DGUS_CHECKED_UNIT - 1) / DGUS_CHECKED_UNIT;
    struct buffer stored = {0};
    take_padded(file, start, units * DGUS_CHECKED_UNIT, &stored);
    struct step *check =
        dgus_add_checksum(plan, id, units, "the panel never finished the checksum of the file");
    buffer_add_number(&check->goal, crc16_modbus(stored.data, stored.size), 2);
    check->check = check_checksum;
    check->collect = 0;
    check->failure = "the panel's checksum of the file differs; if it does again, its firmware may "
                     "compute another, so give \"checksum\": false";
    buffer_free(&stored);
}

static bool fits(const struct call *call, size_t megabytes)
{
    size_t start = (size_t)args_number(call->args, "id") * DGUS_ID_SIZE;
    return start + args_get(call->args, "data")->bytes.size <= megabytes << 20;
}

static bool check_fit(const struct call *call, size_t megabytes, struct error *error)
{
    if (fits(call, megabytes))
        return true;
    return FAIL(
        error, ERROR_OUT_OF_RANGE,
        "the file passes the end of a flash of %zu MB, whose last id is %zu; choose a lower "
        "id, or set \"flash_mb\" if the panel has more",
        megabytes, (megabytes << 20) / DGUS_ID_SIZE - 1);
}

/* 0 if the configuration does not say. */
static size_t stated_megabytes(const struct call *call)
{
    return (size_t)args_number(call->plan->dialect->options, "flash_mb");
}

static bool needs_size(const struct call *call)
{
    return !stated_megabytes(call) && !fits(call, DGUS_SMALL_FLASH_MB);
}

static const char *advice_without_checksums(const struct call *call)
{
    if (!needs_size(call))
        return NO_CHECKSUM;
    return args_number(call->args, "checksum") ? NO_CHECKSUM "; also, " NO_SIZE : NO_SIZE;
}

static bool flash_is_suitable(const struct call *call, const struct buffer *replies,
                              struct error *error)
{
    struct dgus_flash flash = dgus_check_flash(replies);
    if (!flash.has_checksum)
        return FAIL(error, ERROR_REFUSED, "%s", advice_without_checksums(call));
    if (!needs_size(call))
        return true;
    return flash.megabytes ? check_fit(call, flash.megabytes, error)
                           : FAIL(error, ERROR_REFUSED, NO_SIZE);
}

static void add_questions(const struct call *call)
{
    struct plan *plan = call->plan;
    if (!needs_size(call) && !args_number(call->args, "checksum"))
        return;
    plan->timeout_ms = QUESTION_MS;
    dgus_ask_about_flash(plan, needs_size(call), advice_without_checksums(call));
    plan->timeout_ms = 0;
    plan->may_halt = flash_is_suitable;
}

/* Any value counts, since the two words of a register can be written one after the other. */
static bool body_ends_halt(const uint8_t *body, size_t size)
{
    enum { WRITE = 0x82, HEAD = 3 };
    static const struct span reset = {0x0004, 0x0006}, halt = {0x00FC, 0x00FE};
    if (size <= HEAD || body[0] != WRITE)
        return false;
    uint32_t first = (uint32_t)load_be(body + 1, 2);
    struct span written = {first, first + (uint32_t)(size - HEAD + 1) / 2};
    return spans_overlap(written, reset) || spans_overlap(written, halt);
}

bool dgus_ends_halt(const struct dialect *dialect, const struct step *step)
{
    const uint8_t *bytes = step->body.data;
    size_t size = step->body.size;
    if (!step->unframed)
        return body_ends_halt(bytes, size);
    /* `raw` may give several whole frames. The byte before each body is its length. */
    size_t head = dialect->family->body_offset[dialect->framing];
    size_t crc_size = dialect->framing == FRAMING_CRC ? 2 : 0;
    for (size_t at = 0; at + head < size; at++) {
        if (!dialect_starts_frame(dialect, bytes + at, size - at))
            continue;
        size_t length = bytes[at + head - 1];
        size_t body_size = MIN(length - MIN(length, crc_size), size - at - head);
        if (body_ends_halt(bytes + at + head, body_size))
            return true;
        at += head + length - 1;
    }
    return false;
}

bool dgus_build_upload(const struct call *call, struct error *error)
{
    struct plan *plan = call->plan;
    const struct buffer *file = &args_get(call->args, "data")->bytes;
    size_t id = (size_t)args_number(call->args, "id");
    size_t stated = stated_megabytes(call);
    if (!check_fit(call, stated ? stated : DGUS_LARGE_FLASH_MB, error))
        return false;
    plan->repeatable = true;
    add_questions(call);
    add_halt(plan);
    size_t first_write = plan->count;
    for (size_t start = 0; start < file->size; start += BLOCK) {
        add_staging(plan, file, start);
        add_reading_back(plan, file, start);
        add_commit(plan, (id * DGUS_ID_SIZE + start) / BLOCK);
    }
    plan->steps[first_write].pause_ms = HALT_MS;
    plan->timeout_ms = FLASH_MS;
    for (size_t start = 0; args_number(call->args, "checksum") && start < file->size;
         start += DGUS_ID_SIZE)
        add_checksum(plan, id + start / DGUS_ID_SIZE, file, start);
    plan->repeatable = false;
    plan->timeout_ms = 0;
    command_build_wire(call);
    recheck_after_commits(plan);
    plan->total = file->size;
    plan->file = (int)id;
    plan->effects.clobbered = plan->dialect->family->staging;
    return true;
}
