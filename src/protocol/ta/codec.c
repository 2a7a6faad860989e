/* The ta family: Synlink and DWIN panels with the TA drawing instruction set.
 *
 * Such a panel has no variables and sends no acks. It only draws what it is told to. Yet clients
 * should be able to write `var/temperature` as on any other panel. So the user gives each variable
 * a *field*, which is a position and a font, and the gateway draws the value there as text.
 *
 * To the engine, the fields look like memory that cannot be read. Each variable has one cell, and
 * its address is the variable's index. Writing a cell produces a text instruction. For example,
 * 21.5 in a field at x = 16 and y = 32, with the unit "V", becomes:
 *
 *     AA 98 0010 0020 <font, mode, size, colours> "21.5 V" CC33C33C
 *
 * If the field has shown a longer text before, spaces are added to cover it. A field that belongs
 * to another page gives no frame.
 *
 * The panel queues only 24 frames, and does not say when it has drawn one. So the gateway sends a
 * handshake after them. Its reply shows that all frames before it have been executed.
 *
 *     codec               frames, reports, and the `struct family`
 *     text                the text commands, and the fields
 *     drawing_commands    the rows that draw
 *     memory_commands     the rows for RAM and flash
 *     system_commands     the rows for pages, light, sound, clock and configuration
 *     common              helpers that the codec and the rows share
 */
#include "protocol/ta/ta.h"

#include "protocol/core/tail.h"

enum { FIELD_CELL = 128 };

/* A field's address is its variable's index. Its cell holds the value, not the drawn text. */
static const struct area areas[] = {
    {.name = "fields",
     .first = 0,
     .last = 0xFFFF,
     .stride = 1,
     .cell_size = FIELD_CELL,
     .types = (1U << TYPE_COUNT) - 1,
     .write_limit = 1,
     .read_limit = 0},
    {0},
};

static bool frame(const struct dialect *dialect, const struct buffer *body, struct buffer *out)
{
    (void)dialect;
    return body->size <= 1 + TA_DATA_LIMIT && tail_frame(body, out);
}

static int body_size(const struct step *awaited, const uint8_t *body, size_t size)
{
    switch (body[0]) {
    case 0x00:
        if (memcmp(body + 1, "OK", MIN(size, 3) - 1) != 0)
            return BODY_INVALID;
        return size < 3 ? BODY_INCOMPLETE : BODY_UNTIL_TAIL;
    case 0x71: return 2;
    case 0x72:
    case 0x73: return 5;
    case 0x78:
    case 0x79: return BODY_UNTIL_TAIL; /* a touch code, or the text it stands for */
    case 0xE4: return 3;
    default: return tail_awaited_size(awaited, body[0]);
    }
}

static size_t decode(const struct dialect *dialect, const struct step *awaited,
                     const uint8_t *bytes, size_t size, struct message *message)
{
    (void)dialect;
    *message = (struct message){.kind = MESSAGE_NOISE};
    if (bytes[0] != TAIL_HEADER)
        return 1;
    if (size < 2)
        return 0;
    return tail_cut(bytes, size, body_size(awaited, bytes + 1, size - 1), message);
}

/* Whether the start of another frame lies inside this one. That happens when a frame has lost its
 * end, and so runs on to the tail of the next. */
static bool holds_other_frame(const struct message *frame)
{
    static const uint8_t opcodes[] = {0x00, 0x71, 0x72, 0x73, 0x78, 0x79};
    for (size_t i = 1; i + 1 < frame->size; i++)
        if (frame->body[i] == TAIL_HEADER && memchr(opcodes, frame->body[i + 1], sizeof opcodes))
            return true;
    return false;
}

/* A key sends a code of one or two bytes, or the text that the project keeps for it. */
static bool report(const struct dialect *dialect, const struct message *frame, struct report *out)
{
    enum { KEYBOARD = 0x71, LONGEST_CODE = 2 };
    uint8_t opcode = frame->body[0];
    /* The manual contradicts itself on which of 0x78 and 0x79 is the press, so that is a
     * setting. */
    uint8_t press = args_number(dialect->options, "swap_touch_codes") ? 0x78 : 0x79;
    size_t size = frame->size - 1;
    if (opcode != 0x78 && opcode != 0x79 && opcode != KEYBOARD)
        return tail_touch(frame, out);
    *out = (struct report){.kind = REPORT_KEY,
                           .pressed = opcode == KEYBOARD || opcode == press,
                           .key = size <= LONGEST_CODE ? (int)load_be(frame->body + 1, size) : -1,
                           .page = dialect->page,
                           .page_is_assumed = true,
                           .may_repeat = opcode != KEYBOARD,
                           .bytes = frame->body + 1,
                           .size = opcode == KEYBOARD ? 0 : size};
    return size && (size <= LONGEST_CODE || !holds_other_frame(frame));
}

static void heartbeat(struct step *step)
{
    buffer_add_number(&step->body, 0x00, 1);
    step_expect(step, "00 4F4B", NULL, ANY_SIZE);
}

static int page_of(const uint8_t *reply, size_t size)
{
    return ta_read_greeting(reply, size).page;
}

static enum verdict check_page(const struct step *step, const uint8_t *reply, size_t size)
{
    int page = page_of(reply, size);
    if (page < 0) /* This panel does not tell its page. */
        return VERDICT_DONE;
    return page == (int)load_be(step->goal.data, 2) ? VERDICT_DONE : VERDICT_REWIND;
}

static const char *objection(const uint8_t *reply, size_t size)
{
    (void)reply;
    if (size)
        return NULL;
    return "the panel answers with a bare \"OK\": it runs the T5UIC1 variant, whose "
           "instructions differ and are not supported";
}

const struct family ta_family = {
    .name = "ta",
    .framings = 1 << FRAMING_BASIC,
    .header = TAIL_HEADER,
    .header_size = 1,
    .body_offset = {1},
    .encoding = "gbk",
    .encodings = (const char *const[]){"ascii", "latin1", "gb2312", "gbk", "euc-kr", "big5",
                                       "shift-jis", "utf-16be", NULL},
    .address_digits = 4,
    .areas = areas,
    .tables = (const struct command *const[]){ta_system_commands, ta_drawing_commands,
                                              ta_memory_commands, NULL},
    .shared = (const struct command *const[]){&command_raw, &command_trace, &command_forget,
                                              &command_input, NULL},
    .identify = "handshake",
    .option_params = PARAMS(
        NUMBER("picture_id_bytes", 1, 2, 1,
               "the size of a picture's number. Set 2 on a panel with more than 256 pictures",
               .example = "2", .fallback = "1"),
        FLAG("swap_touch_codes",
             "whether the panel sends 0x78 for a press and 0x79 for a release. Set it if the two "
             "come the wrong way round",
             .example = "true", .fallback = "false"),
        NUMBER("screen_width", 1, 4096, 2,
               "the width of the screen in pixels, which the command `image` needs",
               .example = "800", .optional = true)),
    .reports_keys = true,
    .repeats_keys = true,
    .draws_variables = true,
    .field_params = ta_field_params,
    .buffer_frames = 24,
    .frame = frame,
    .decode = decode,
    .report = report,
    .write = ta_draw_field,
    .heartbeat = heartbeat,
    .page_of = page_of,
    .check_page = check_page,
    .objection = objection,
    .check_field = ta_check_field,
};
