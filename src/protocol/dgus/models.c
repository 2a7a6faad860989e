/* The older DWIN panels that answer like a T5L, and the options that describe a panel. */
#include "protocol/dgus/dgus.h"

enum { MODEL_AUTO, MODEL_T5L, MODEL_T5, MODEL_DGUS1 };
enum { ASK_PAGE_REGISTER, ASK_RESOLUTION, ASK_CLOCK_REGISTERS };
enum { OP_WRITE = 0x82, OP_READ = 0x83, OP_WRITE_CURVES = 0x84, SYSTEM_CONFIG = 0x0080 };

const struct param dgus_options[] = {
    CHOICE(
        "model",
        CHOICES({"auto", MODEL_AUTO}, {"t5l", MODEL_T5L}, {"t5", MODEL_T5}, {"dgus1", MODEL_DGUS1}),
        "[which kind of panel](dgus.md#which-panels) it is. With `auto`, the gateway asks the "
        "panel",
        .fallback = "\"auto\"", .example = "\"t5\""),
    NUMBER("flash_mb", 1, 48, 1,
           "the size of the panel's flash in MB, so that `upload` can refuse a file that does not "
           "fit. By default the gateway [asks the "
           "panel](../how-to/dgus-upload.md#the-size-of-the-flash)",
           .example = "16", .unit = "MB", .optional = true),
    {0},
};

static uint32_t address_in(const struct step *step)
{
    return (uint32_t)load_be(step->body.data + 1, 2);
}

static bool writes_into(const struct plan *plan, uint32_t first, uint32_t end)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];
        if (step->body.data[0] == OP_WRITE && address_in(step) < end &&
            address_in(step) + (step->body.size - 3) / 2 > first)
            return true;
    }
    return false;
}

/* On DGUS I, only the user's variables and the curves work as on a T5L. The T5L's system addresses
 * hold user data there. */
static bool differs_on_dgus1(const struct call *call)
{
    for (size_t i = 0; i < call->plan->count; i++) {
        const struct step *step = &call->plan->steps[i];
        uint8_t opcode = step->body.data[0];
        bool is_variable =
            (opcode == OP_WRITE || opcode == OP_READ) && address_in(step) >= DGUS_USER_FIRST;
        if (!is_variable && opcode != OP_WRITE_CURVES)
            return true;
    }
    return false;
}

/* Whether the command writes a system variable that a T5 lacks, or that has another meaning
 * there. */
static bool differs_on_t5(const struct call *call)
{
    static const struct span registers[] = {
        {0x000C, 0x000E}, {0x0080, 0x0082}, {0x0083, 0x0084}, {0x0086, 0x009C},
        {0x00A0, 0x00A4}, {0x00AA, 0x00B0}, {0x00D8, 0x0100},
    };
    for (size_t i = 0; i < COUNT_OF(registers); i++)
        if (writes_into(call->plan, registers[i].first, registers[i].end))
            return true;
    return false;
}

/* Whether the command would write a T5's flash, or could switch its SD port off. The bit that turns
 * reports on in a T5L controls that port in a T5. */
static bool harms_t5(const struct call *call)
{
    return writes_into(call->plan, 0x00AA, 0x00B0) ||
           (writes_into(call->plan, SYSTEM_CONFIG, SYSTEM_CONFIG + 2) &&
            args_get(call->args, "upload")->present);
}

static const struct variant dgus1 = {"DGUS I",
                                     "this is a DGUS I panel, which has no system variables, so "
                                     "only its values are driven; if it is "
                                     "a T5L after all, set \"model\" to \"t5l\"",
                                     .has_no_system = true, .differs = differs_on_dgus1};

static const struct variant t5 = {
    "T5",
    "this is a T5 (T5UID), so commands that differ from a T5L's are refused; if it is a T5L after "
    "all, set \"model\" to \"t5l\"",
    .differs = differs_on_t5};

static const struct variant maybe_t5 = {"T5L or T5",
                                        "the panel tells no resolution, so it may be a T5 "
                                        "(T5UID), which upload and system_config could "
                                        "harm; set \"model\" to \"t5\" or \"t5l\"",
                                        .differs = harms_t5};

static const struct variant maybe_dgus1 = {
    "T5L or DGUS I",
    "the panel answers one question like a DGUS I panel, on which commands would overwrite "
    "variables; it is driven as a T5L; set \"model\" to \"t5l\" or \"dgus1\""};

/* A DGUS I register is read without a page. A T5L is not known to answer that. */
static void ask_registers(const char *body, int size, struct step *step)
{
    wire_expand(&step->body, body, NULL);
    step_expect(step, body, NULL, size);
    step->optional = step->probed_at_once = true;
}

static int64_t stated_model(const struct args *options)
{
    return options ? args_number(options, "model") : MODEL_AUTO;
}

static bool is_side_of_screen(const uint8_t *word)
{
    return load_be(word, 2) >= 128 && load_be(word, 2) <= 4096;
}

static bool has_plausible_resolution(const struct findings *findings)
{
    const struct buffer *resolution = &findings->replies[ASK_RESOLUTION];
    return resolution->size && is_side_of_screen(resolution->data) &&
           is_side_of_screen(resolution->data + 2);
}

static bool ask(const struct args *options, const struct findings *findings, struct step *step)
{
    if (stated_model(options) != MODEL_AUTO)
        return false;
    if (findings->count == ASK_PAGE_REGISTER) {
        ask_registers("81 03 02", 2, step);
    } else if (findings->count == ASK_RESOLUTION) {
        wire_expand(&step->body, "83 007A 02", NULL);
        step_expect_echo(step, 4, 4);
    } else if (findings->count == ASK_CLOCK_REGISTERS &&
               (findings->replies[ASK_PAGE_REGISTER].size || !has_plausible_resolution(findings))) {
        ask_registers("81 20 07", 7, step);
    }
    return step->body.size > 0;
}

static const struct variant *identify_variant(const struct args *options,
                                              const struct findings *findings)
{
    static const struct variant *const stated[] = {[MODEL_T5] = &t5, [MODEL_DGUS1] = &dgus1};
    const struct buffer *resolution = &findings->replies[ASK_RESOLUTION];
    if (stated_model(options) != MODEL_AUTO)
        return stated[stated_model(options)];
    if (findings->count > ASK_CLOCK_REGISTERS && findings->replies[ASK_CLOCK_REGISTERS].size)
        return &dgus1;
    if (findings->replies[ASK_PAGE_REGISTER].size)
        return has_plausible_resolution(findings) ? &maybe_dgus1 : &dgus1;
    return resolution->size && !load_be(resolution->data, 4) ? &maybe_t5 : NULL;
}

static void ask_version(const struct args *options, struct step *step)
{
    if (stated_model(options) == MODEL_DGUS1)
        return;
    wire_expand(&step->body, "83 000F 01", NULL);
    step_expect_echo(step, 4, 2);
}

const struct variants dgus_variants = {
    .ask = ask, .ask_version = ask_version, .check = identify_variant};
