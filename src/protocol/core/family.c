/* Questions that any family can answer from its table. */
#include "protocol/core/family.h"

const struct command *family_command_at(const struct family *family, size_t index)
{
    for (const struct command *const *table = family->tables; *table; table++)
        for (const struct command *row = *table; row->name; row++)
            if (index-- == 0)
                return row;
    for (const struct command *const *row = family->shared; *row; row++)
        if (index-- == 0)
            return *row;
    return NULL;
}

const struct command *family_command(const struct family *family, const char *name,
                                     struct error *error)
{
    struct nearest nearest = {0};
    const struct command *row;
    for (size_t i = 0; (row = family_command_at(family, i)); i++)
        if (strcmp(row->name, name) == 0)
            return row;
    for (size_t i = 0; (row = family_command_at(family, i)); i++)
        nearest_offer(&nearest, name, row->name);
    error_set(error, ERROR_NOT_FOUND, "a %s panel has no command \"%.40s\"; %s", family->name, name,
              nearest_advice(&nearest, "`hmtgw commands` lists them"));
    return NULL;
}

static bool requests_flash(const struct family *family, uint32_t address)
{
    for (const struct span *span = family->flash_requests; span && span->end; span++)
        if (span->first <= address && address < span->end)
            return true;
    return false;
}

unsigned family_write_risks(const struct family *family, struct span span)
{
    const struct area *area = area_at(family, span.first);
    unsigned risks = 0;
    if (!area || !area->system)
        return 0;
    for (uint32_t address = span.first; address < span.end && address <= area->last; address++)
        risks |= 1U << (requests_flash(family, address) ? RISK_STORAGE : RISK_SYSTEM);
    return risks;
}

bool family_has_encoding(const struct family *family, const struct encoding *encoding)
{
    if (!family->encodings)
        return encoding->unit == 1;
    for (const char *const *name = family->encodings; *name; name++)
        if (encoding_find(*name) == encoding)
            return true;
    /* In a family's 8-bit mode, the font decides what each byte shows. */
    return text_starts_with(encoding->name, "cp") && strcmp(encoding->name, "cp932") != 0;
}

int family_page_of(const struct family *family, const uint8_t *reply, size_t size)
{
    return family->page_of ? family->page_of(reply, size) : (int)load_be(reply, 2);
}

/* The shared rows are never refused. They use only the addresses or bytes that the user gives, and
 * so assume nothing about the model. */
bool model_takes(const struct dialect *dialect, const struct call *call, struct error *error)
{
    for (const struct command *const *row = dialect->family->shared; *row; row++)
        if (*row == call->command)
            return true;
    if (!dialect->model || !dialect->model->differs || !dialect->model->differs(call))
        return true;
    return FAIL(error, ERROR_UNSUPPORTED, "%s would do something else here: %s",
                call->command->name, dialect->model->warning);
}

uint16_t dialect_header(const struct dialect *dialect)
{
    return dialect->header ? dialect->header : dialect->family->header;
}

bool dialect_starts_frame(const struct dialect *dialect, const uint8_t *bytes, size_t size)
{
    size_t header_size = dialect->family->header_size;
    size_t shared = MIN(size, header_size);
    return load_be(bytes, shared) ==
           (uint64_t)dialect_header(dialect) >> 8 * (header_size - shared);
}

bool dialect_can_frame(const struct dialect *dialect, const struct buffer *body)
{
    struct buffer frame = {0};
    bool ok = dialect->family->frame(dialect, body, &frame);
    buffer_free(&frame);
    return ok;
}

bool unsendable(struct error *error)
{
    return FAIL(error, ERROR_UNSENDABLE,
                "this does not fit in a frame: it is too long, or holds the bytes CC 33 C3 3C that "
                "end one; change it, or use length or crc framing if the panel has it");
}

bool step_matches(const struct step *step, const struct message *frame)
{
    return step->expect == EXPECT_REPLY && frame->size >= step->prefix_size &&
           memcmp(frame->body, step->prefix, step->prefix_size) == 0 &&
           (step->reply_size == ANY_SIZE ||
            frame->size == step->prefix_size + (size_t)step->reply_size);
}
