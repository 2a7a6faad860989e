#include "engine/commands/half_written.h"

#include "base/log.h"

#define KEY "half_written"

enum { NO_FILE = -1 };

struct half_written {
    struct engine_context context;
    int file;
    int last_begun;     /* the file whose upload this engine has begun last */
    micros prepared_at; /* when the record was written ahead of a first commit; else 0 */
};

struct half_written *half_written_new(const struct engine_context *context)
{
    struct half_written *half = xalloc(sizeof *half);
    *half = (struct half_written){*context, NO_FILE, NO_FILE};
    return half;
}

void half_written_free(struct half_written *half)
{
    free(half);
}

static void set_file(struct half_written *half, int file)
{
    if (file == half->file)
        return;
    half->file = file;
    json_t *value = file == NO_FILE ? NULL : json_integer(file);
    json_t *info = json_pack("{sO?}", KEY, value);
    output_info(half->context.output, info);
    output_record(half->context.output, KEY, value);
    json_decref(info);
}

enum durability half_written_prepare(struct half_written *half, int file)
{
    struct output *output = half->context.output;
    micros now = timer_now(half->context.timer);
    if (file == half->file) /* a repair, which a failing disk must not prevent */
        return DURABILITY_REACHED;
    if (!half->prepared_at) {
        half->prepared_at = now;
        output_record(output, KEY, json_integer(file));
        output_sync(output);
    }
    enum durability durability = output_durability(output);
    bool is_overdue = durability == DURABILITY_PENDING && now >= half->prepared_at + DISK_TIMEOUT;
    return is_overdue ? DURABILITY_FAILED : durability;
}

void half_written_cancel(struct half_written *half)
{
    if (half->prepared_at && !half_written_exists(half))
        output_record(half->context.output, KEY, NULL);
    half->prepared_at = 0;
}

void half_written_begin(struct half_written *half, int file)
{
    half->prepared_at = 0;
    half->last_begun = file;
    set_file(half, file);
}

void half_written_end(struct half_written *half)
{
    set_file(half, NO_FILE);
}

void half_written_load(struct half_written *half, const json_t *record)
{
    if (!json_is_integer(record) || half_written_exists(half) ||
        json_integer_value(record) == half->last_begun)
        return;
    set_file(half, (int)json_integer_value(record));
    log_warning(half->context.spec->id,
                "file %d is half written, and the screen is halted; upload it again before the "
                "panel restarts",
                half->file);
}

bool half_written_exists(const struct half_written *half)
{
    return half->file != NO_FILE;
}

/* The frames decide, so that a write by address, `fill` and `raw` count like `reset`. */
static bool lets_panel_draw(const struct engine_context *context, const struct plan *plan)
{
    for (size_t i = 0; context->family->ends_halt && i < plan->count; i++)
        if (context->family->ends_halt(context->dialect, &plan->steps[i]))
            return true;
    return false;
}

bool half_written_allows(const struct half_written *half, const struct plan *plan,
                         struct error *error)
{
    bool is_repair = plan->first_lasting_step && plan->file == half->file;
    if (!half_written_exists(half) || is_repair || !lets_panel_draw(&half->context, plan))
        return true;
    return FAIL(error, ERROR_REFUSED,
                "file %d is half written, and this would let the panel draw from it; upload it "
                "again first, or use forget if it has been repaired",
                half->file);
}
