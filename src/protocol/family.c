#include "protocol/family.h"

#include "protocol/dgus/dgus.h"
#include "protocol/ta/ta.h"
#include "protocol/topway/topway.h"

const struct family *const families[] = {&topway_family, &dgus_family, &ta_family, NULL};

const struct family *family_find(const char *name)
{
    for (const struct family *const *family = families; *family; family++)
        if (strcmp((*family)->name, name) == 0)
            return *family;
    return NULL;
}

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
    error_set(error, ERROR_NOT_FOUND, "a %s panel has no command \"%.40s\"; did you mean \"%s\"?",
              family->name, name, nearest.word);
    return NULL;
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

static bool holds_frame(const struct dialect *dialect, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        struct message message;
        if (dialect->family->decode(dialect, NULL, bytes + at, size - at, &message) > 2)
            return true;
    }
    return false;
}

bool family_recognise(const uint8_t *bytes, size_t size, struct dialect *dialect)
{
    for (const struct family *const *family = families; *family; family++) {
        for (enum framing framing = 0; framing < FRAMING_COUNT; framing++) {
            *dialect = (struct dialect){.family = *family, .framing = framing};
            if ((*family)->framings & 1U << framing && holds_frame(dialect, bytes, size))
                return true;
        }
    }
    return false;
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

void plan_add_read(struct plan *plan, const struct area *area, uint32_t address, size_t cells)
{
    for (size_t done = 0; done < cells; done += area->read_limit) {
        size_t count = MIN(area->read_limit, cells - done);
        struct step *step = plan_add(plan, "", NULL);
        plan->dialect->family->read(address + (uint32_t)done * area->stride, count, step);
        step->collect = count * area->cell_size;
        step->repeatable = true;
    }
}

void plan_add_write(struct plan *plan, const struct area *area, uint32_t address,
                    const struct buffer *bytes)
{
    size_t cells = bytes->size / area->cell_size;
    for (size_t done = 0, count; done < cells; done += count) {
        struct step *step = plan_add(plan, "", NULL);
        count = MIN(area->write_limit, cells - done) + 1;
        do {
            buffer_truncate(&step->body, 0);
            plan->dialect->family->write(plan->dialect, address + (uint32_t)done * area->stride,
                                         bytes->data + done * area->cell_size,
                                         --count * area->cell_size, &step->body);
        } while (count > 1 && !dialect_can_frame(plan->dialect, &step->body));
    }
}
