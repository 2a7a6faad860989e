/* The dgus family: DWIN's T5L panels with DGUS II.
 *
 * Such a panel is a memory of 16-bit words. The user's variables start at 0x1000. Below them lie
 * the system variables, and most commands are writes to those. A frame is 5A A5, a length, the
 * body, and a CRC if the project asks for one:
 *
 *     write 215 to 0x5000          5AA5 05 82 5000 00D7
 *     its ack                      5AA5 03 82 4F4B
 *     read one word there          5AA5 04 83 5000 01
 *     the reply                    5AA5 06 83 5000 01 00D7
 *     the operator enters 215      5AA5 06 83 5000 01 00D7
 *
 * The last two lines show the main difficulty: a reply and a report have the same format. A report
 * of a number has at most four words. So the gateway reads at least five (lengthen_read), and tells
 * the two apart by their length.
 *
 * A second difficulty is that a frame without a CRC has no end mark. Any 5A A5 in noise could start
 * one, so decode() also checks that the length fits the opcode.
 *
 *     codec               memory areas, frames, reports, and the `struct family`
 *     display_commands    the rows for what an operator sees, hears and touches
 *     system_commands     the rows for configuration, memories and pins
 *     requests, style     steps that the rows share; the `style` command
 *     upload, flash       replacing a file; finding out whether that is safe
 *     models              older panels that answer like a T5L
 */
#include "protocol/core/variable.h"
#include "protocol/dgus/dgus.h"

#include "base/codec.h"

enum {
    OP_WRITE_REGISTERS = 0x80,
    OP_READ_REGISTERS = 0x81,
    OP_WRITE = 0x82,
    OP_READ = 0x83,
    OP_WRITE_CURVES = 0x84,
    OP_WRITE_DWORDS = 0x86,
    OP_READ_DWORDS = 0x87,
};

enum { TOUCH_REGISTER = 0x0016, REQUEST_MARK = 0x5A };

/* Projects use the system addresses below this as the ids of buttons. */
enum { BUTTON_IDS_END = 0x0026 };

#define WORD_TYPES (((1U << TYPE_COUNT) - 1) & ~TYPE_BIT(TYPE_U8))

/* The most words in one frame. A panel is said to ack a longer write, but to keep only its
 * start. */
enum { WRITE_LIMIT = 120, READ_LIMIT = 0x7C };

static const struct area areas[] = {
    {.name = "system variables",
     .first = 0x0000,
     .last = DGUS_USER_FIRST - 1,
     .stride = 1,
     .cell_size = 2,
     .types = WORD_TYPES,
     .write_limit = WRITE_LIMIT,
     .read_limit = READ_LIMIT,
     .live = true,
     .system = true,
     .holds_ids = true},
    {.name = "variables",
     .first = DGUS_USER_FIRST,
     .last = DGUS_END - 1,
     .stride = 1,
     .cell_size = 2,
     .types = WORD_TYPES,
     .write_limit = WRITE_LIMIT,
     .read_limit = READ_LIMIT},
    {0},
};

static size_t crc_size(const struct dialect *dialect)
{
    return dialect->framing == FRAMING_CRC ? 2 : 0;
}

static bool frame(const struct dialect *dialect, const struct buffer *body, struct buffer *out)
{
    size_t length = body->size + crc_size(dialect);
    if (length > UINT8_MAX)
        return false;
    buffer_add_number(out, dialect_header(dialect), dgus_family.header_size);
    buffer_add_number(out, length, 1);
    buffer_add(out, body->data, body->size);
    if (crc_size(dialect))
        buffer_add_number(out, __builtin_bswap16(crc16_modbus(body->data, body->size)), 2);
    return true;
}

static bool is_write(uint8_t opcode)
{
    return opcode == OP_WRITE_REGISTERS || opcode == OP_WRITE || opcode == OP_WRITE_CURVES ||
           opcode == OP_WRITE_DWORDS;
}

/* A reply to a read has a count at `count_at`, and then that many items. */
static bool count_fits(const uint8_t *body, size_t have, size_t size, size_t count_at,
                       size_t item_size)
{
    size_t head_size = count_at + 1;
    if (size <= head_size)
        return false;
    return have < head_size || size == head_size + body[count_at] * item_size;
}

/* Whether a body that claims `size` bytes, of which `have` are here, can be real. Without a CRC
 * this is all that tells a frame from noise. */
static bool is_plausible(const uint8_t *body, size_t have, size_t size)
{
    if (is_write(body[0]))
        return size == 3 && memcmp(body + 1, "OK", MIN(have, 3) - 1) == 0;
    switch (body[0]) {
    case OP_READ_REGISTERS: return count_fits(body, have, size, 3, 1);
    case OP_READ: return count_fits(body, have, size, 3, 2);
    case OP_READ_DWORDS: return count_fits(body, have, size, 4, 4);
    default: return false;
    }
}

/* The registers of a DGUS I panel have no page, so its reply is a byte shorter. */
static bool is_awaited_from_dgus1(const struct step *awaited, const uint8_t *body, size_t have,
                                  size_t size)
{
    return awaited && awaited->expect == EXPECT_REPLY && body[0] == OP_READ_REGISTERS &&
           size == awaited->prefix_size + (size_t)awaited->reply_size &&
           memcmp(body, awaited->prefix, MIN(have, awaited->prefix_size)) == 0;
}

static size_t decode(const struct dialect *dialect, const struct step *awaited,
                     const uint8_t *bytes, size_t size, struct message *message)
{
    *message = (struct message){.kind = MESSAGE_NOISE};
    if (!dialect_starts_frame(dialect, bytes, size))
        return 1;
    if (size < 4)
        return 0;
    const uint8_t *body = bytes + 3;
    size_t length = bytes[2];
    if (length <= crc_size(dialect))
        return 1;
    size_t body_size = length - crc_size(dialect);
    if (!is_plausible(body, size - 3, body_size) &&
        !is_awaited_from_dgus1(awaited, body, size - 3, body_size))
        return 1;
    if (size < 3 + length)
        return 0;
    if (crc_size(dialect) && crc16_modbus(body, length) != 0)
        return 1;
    *message = (struct message){
        .kind = is_write(body[0]) ? MESSAGE_ACK : MESSAGE_FRAME, .body = body, .size = body_size};
    return 3 + length;
}

static bool is_request(const uint8_t *bytes, size_t size)
{
    return size >= 6 && bytes[2] >= 3 && size >= 3U + bytes[2] && is_write(bytes[3]) &&
           memcmp(bytes + 4, "OK", 2) != 0;
}

static bool parse_touch(const uint8_t *bytes, struct report *out)
{
    enum { FIRST_PRESS = 1, STILL_PRESSED = 3 };
    *out = (struct report){.kind = REPORT_TOUCH,
                           .pressed = bytes[1] == FIRST_PRESS || bytes[1] == STILL_PRESSED,
                           .x = (int)load_be(bytes + 2, 2),
                           .y = (int)load_be(bytes + 4, 2)};
    return bytes[0] == REQUEST_MARK;
}

static const struct place *declared_text(const struct dialect *dialect, uint32_t address)
{
    for (size_t i = 0; i < dialect->variable_count; i++) {
        const struct place *place = &dialect->variables[i].place;
        if (place->address == address && place->type == TYPE_STR)
            return place;
    }
    return NULL;
}

/* Whether the data looks like the report of a text, whose first FF FF lies in its last two
 * words. */
static bool is_reported_text(const uint8_t *data, size_t size)
{
    const uint8_t *end = memmem(data, size, "\xFF\xFF", 2);
    return end && end >= data + size - 4 && load_be(data, 2) != 0;
}

/* A text input may keep 5A and the text's length in the word before the text, and start its report
 * at that word. */
static bool starts_with_length(const struct dialect *dialect, const struct report *out)
{
    const uint8_t *bytes = out->bytes;
    if (out->size < 4 || bytes[0] != REQUEST_MARK || declared_text(dialect, out->address))
        return false;
    size_t end = 2 + (size_t)bytes[1];
    bool ends_as_told = end + 2 <= out->size && load_be(bytes + end, 2) == 0xFFFF;
    return declared_text(dialect, out->address + 1) ||
           (bytes[1] > 4 && ends_as_told && is_reported_text(bytes, out->size));
}

/* Cuts the report down to the text itself. The length word before it and the padding after it are
 * not inputs to the neighbouring variables. */
static void cut_to_text(const struct dialect *dialect, struct report *out)
{
    if (starts_with_length(dialect, out)) {
        out->address++;
        out->bytes += 2;
        out->size -= 2;
    }
    const struct place *text = declared_text(dialect, out->address);
    if (!text || !is_reported_text(out->bytes, out->size))
        return;
    out->surplus = out->size - MIN(out->size, text->size + text->size % 2);
    out->size -= out->surplus;
}

static bool report(const struct dialect *dialect, const struct message *frame, struct report *out)
{
    if (frame->body[0] != OP_READ)
        return false;
    uint32_t address = (uint32_t)load_be(frame->body + 1, 2);
    bool covers_touch = address == TOUCH_REGISTER && frame->body[3] >= 3;
    if (covers_touch && parse_touch(frame->body + 4, out))
        return true;

    *out = (struct report){.kind = REPORT_VALUE,
                           .address = address,
                           .bytes = frame->body + 4,
                           .size = frame->size - 4};
    cut_to_text(dialect, out);
    return true;
}

static void write_cells(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                        size_t size, struct buffer *body)
{
    (void)dialect;
    buffer_add_number(body, OP_WRITE, 1);
    buffer_add_number(body, address, 2);
    buffer_add(body, bytes, size);
}

static void read_cells(uint32_t address, size_t cells, struct step *step)
{
    buffer_add_number(&step->body, OP_READ, 1);
    buffer_add_number(&step->body, address, 2);
    buffer_add_number(&step->body, cells, 1);
    step_expect_echo(step, 4, (int)cells * 2);
}

/* Reads the page as two words, because a button may report one word from the same address. */
static void heartbeat(struct step *step)
{
    read_cells(0x0014, 2, step);
}

static void second_probe(struct step *step)
{
    read_cells(0x0014, 3, step);
}

/* The most words in the report of a number: four for a variable, and one for a button that uses a
 * system address as its id. */
static size_t longest_numeric_report(uint32_t address)
{
    if (address >= DGUS_USER_FIRST)
        return 4;
    return address < BUTTON_IDS_END ? 1 : 0;
}

static bool lengthen_read(const struct step *read, struct step *longer, size_t *skipped)
{
    if (read->unframed || read->prefix_size != 4 || read->prefix[0] != OP_READ)
        return false;
    uint32_t address = (uint32_t)load_be(read->prefix + 1, 2);
    uint32_t words = (uint32_t)longest_numeric_report(address) + 1;
    if (read->prefix[3] >= words)
        return false;
    uint32_t first = MIN(address, DGUS_END - words);
    read_cells(first, words, longer);
    *skipped = 2 * (size_t)(address - first);
    return true;
}

static bool is_declared_number(const struct dialect *dialect, uint32_t address)
{
    for (size_t i = 0; i < dialect->variable_count; i++)
        if (dialect->variables[i].place.address == address)
            return !declared_text(dialect, address);
    return false;
}

static bool looks_like_reply(const struct dialect *dialect, const struct message *frame)
{
    if (frame->body[0] != OP_READ)
        return true;
    uint32_t address = (uint32_t)load_be(frame->body + 1, 2);
    if (frame->body[3] <= longest_numeric_report(address))
        return false;
    return !is_reported_text(frame->body + 4, frame->size - 4) ||
           is_declared_number(dialect, address);
}

const struct family dgus_family = {
    .name = "dgus",
    .other_names = "dgus2 dgusii dgus-ii dgus_ii",
    .framings = 1 << FRAMING_BASIC | 1 << FRAMING_CRC,
    .unchecked_framings = 1 << FRAMING_BASIC,
    .header = 0x5AA5,
    .header_size = 2,
    .other_header = 0xA55A,
    .body_offset = {3, 3, 3},
    .encoding = "gbk",
    .encodings = (const char *const[]){"ascii", "latin1", "gb2312", "gbk", "big5", "shift-jis",
                                       "utf-16be", NULL},
    .text_end = 0xFF,
    .address_digits = 4,
    .areas = areas,
    .tables = (const struct command *const[]){dgus_display_commands, dgus_system_commands, NULL},
    .shared =
        (const struct command *const[]){&command_read, &command_fill, &command_raw, &command_trace,
                                        &command_forget, &command_input, NULL},
    .identify = "version",
    .option_params = dgus_options,
    .variants = &dgus_variants,
    /* These write the program and the NOR flash, write files, and start a download through UART
     * 1. */
    .flash_requests =
        (const struct span[]){{0x0006, 0x000C}, {0x00AA, 0x00B0}, {0x00FE, 0x0100}, {0}},
    .staging = {0x8000, 0xC000},
    .ends_halt = dgus_ends_halt,
    .touch_register =
        &(const struct touch_register){
            .address = TOUCH_REGISTER, .cells = 3, .parse = parse_touch, .clear = "82 0016 0000"},
    .acks = true,
    .longest_write = 6 + 2 * WRITE_LIMIT,
    .reports_look_like_replies = true,
    .frame = frame,
    .decode = decode,
    .is_request = is_request,
    .report = report,
    .write = write_cells,
    .read = read_cells,
    .heartbeat = heartbeat,
    .second_probe = second_probe,
    .lengthen_read = lengthen_read,
    .looks_like_reply = looks_like_reply,
};
