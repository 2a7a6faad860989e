/* The topway family: TOPWAY's HMT and HKT panels.
 *
 * Addresses count bytes, and each type of variable has its own area and its own opcodes. A panel is
 * set to one of three framings. This is a write of 215 to the 16-bit variable at 0x080000 in each:
 *
 *     basic     AA      3D 00080000 00D7 CC33C33C
 *     length    AA 000B 3D 00080000 00D7 CC33C33C
 *     crc       AA 000B 3D 00080000 00D7 CC33 <CRC>
 *
 * If its project has acks on, the panel answers with the two bytes ":>", or "!>" for a refusal.
 *
 * The difficulty is that nothing is escaped. The header, the tail and ":>" can all occur in the
 * data: the 32-bit value 0xCC33C33C is a tail. So decode() does not simply search for the tail. It
 * works out the size of the body from the opcode, the address or the awaited reply, and then checks
 * that the tail is in that place. In the other direction, frame() refuses a body that holds a tail
 * in basic framing, since it is unknown what a panel would do with it.
 *
 *     codec       memory areas, frames, reads and writes, reports, and the `struct family`
 *     commands    the rows
 *     bitmap      the `bitmap` command, with its compression
 *     ymodem      the `upload` command
 */
#include "protocol/topway/topway.h"

#include "base/codec.h"
#include "protocol/core/tail.h"

enum { TEXT_CELL = 128, LONGEST_BODY = 6 + 255 * 8, OP_WRITE_RUN = 0x82, OP_READ_RUN = 0x83 };

#define TYPES_16 (TYPE_BIT(TYPE_N16) | TYPE_BIT(TYPE_U16))
#define TYPES_32 (TYPE_BIT(TYPE_N32) | TYPE_BIT(TYPE_U32) | TYPE_BIT(TYPE_F32))

enum { AREA_TEXTS, AREA_32_BIT, AREA_TIMERS, AREA_64_BIT, AREA_16_BIT, AREA_REGISTERS };

static const struct area areas[] = {
    [AREA_TEXTS] = {.name = "texts",
                    .first = 0x000000,
                    .last = 0x01FFFF,
                    .stride = TEXT_CELL,
                    .cell_size = TEXT_CELL,
                    .types = TYPE_BIT(TYPE_STR),
                    .write_limit = 1,
                    .read_limit = 1},
    [AREA_32_BIT] = {.name = "32-bit variables",
                     .first = 0x020000,
                     .last = 0x02FFDF,
                     .stride = 4,
                     .cell_size = 4,
                     .types = TYPES_32,
                     .write_limit = 255,
                     .read_limit = 255},
    [AREA_TIMERS] = {.name = "timers",
                     .first = 0x02FFE0,
                     .last = 0x02FFFF,
                     .stride = 4,
                     .cell_size = 4,
                     .types = TYPES_32,
                     .write_limit = 8,
                     .read_limit = 8,
                     .live = true},
    [AREA_64_BIT] = {.name = "64-bit variables",
                     .first = 0x030000,
                     .last = 0x03FFFF,
                     .stride = 8,
                     .cell_size = 8,
                     .types = TYPE_BIT(TYPE_N64),
                     .write_limit = 255,
                     .read_limit = 255},
    [AREA_16_BIT] = {.name = "16-bit variables",
                     .first = 0x080000,
                     .last = 0x08FFFF,
                     .stride = 2,
                     .cell_size = 2,
                     .types = TYPES_16,
                     .write_limit = 255,
                     .read_limit = 255},
    [AREA_REGISTERS] = {.name = "registers",
                        .first = 0xFFFF00,
                        .last = 0xFFFFFF,
                        .stride = 1,
                        .cell_size = 1,
                        .types = TYPE_BIT(TYPE_U8),
                        .write_limit = 1,
                        .read_limit = 1,
                        .live = true,
                        .system = true},
    {0},
};

/* The instructions for one cell of each area; 0 where there is none. */
static const struct opcodes {
    uint8_t write, read, fill;
} opcodes[] = {
    [AREA_TEXTS] = {.write = 0x42, .read = 0x43, .fill = 0x46},
    [AREA_32_BIT] = {.write = 0x44, .read = 0x45, .fill = 0x47},
    [AREA_TIMERS] = {.write = 0x44, .read = 0x45, .fill = 0x47},
    [AREA_64_BIT] = {.write = 0x48, .read = 0x49, .fill = 0x4A},
    [AREA_16_BIT] = {.write = 0x3D, .read = 0x3E, .fill = 0x3F},
    [AREA_REGISTERS] = {.write = 0x3B, .read = 0x3C},
};

static bool frame(const struct dialect *dialect, const struct buffer *body, struct buffer *out)
{
    if (dialect->framing == FRAMING_BASIC)
        return tail_frame(body, out);
    buffer_add_number(out, TAIL_HEADER, 1);
    buffer_add_number(out, body->size + TAIL_SIZE, 2);
    size_t start = out->size;
    buffer_add(out, body->data, body->size);
    if (dialect->framing == FRAMING_CRC) {
        /* The CRC, low byte first, takes the place of the tail's second half. */
        buffer_add(out, TAIL, 2);
        uint16_t crc = crc16_modbus(out->data + start, out->size - start);
        buffer_add_number(out, __builtin_bswap16(crc), 2);
    } else {
        buffer_add(out, TAIL, TAIL_SIZE);
    }
    return true;
}

static int size_with_text(const uint8_t *body, size_t size, size_t text_start)
{
    const uint8_t *end = memchr(body + text_start, 0, MIN(size - text_start, TEXT_CELL));
    if (end)
        return (int)(end - body) + 1;
    return size - text_start < TEXT_CELL ? BODY_INCOMPLETE : BODY_INVALID;
}

/* 0x77 and 0x83 start with an address, which tells how wide their values are. */
static int size_by_address(const uint8_t *body, size_t size)
{
    if (size < 6)
        return BODY_INCOMPLETE;
    const struct area *area = area_at(&topway_family, (uint32_t)load_be(body + 1, 4));
    if (!area)
        return BODY_INVALID;
    if (area == &areas[AREA_TEXTS])
        return body[0] == OP_READ_RUN ? BODY_INVALID : size_with_text(body, size, 5);
    if (body[0] == OP_READ_RUN)
        return 6 + body[5] * (int)area->cell_size;
    return 5 + (int)area->cell_size;
}

static int body_size(const struct step *awaited, const uint8_t *body, size_t size)
{
    /* By opcode, the size of each body that never varies. */
    static const uint8_t fixed[256] = {
        [0x32] = 3, [0x3C] = 6, [0x3E] = 3, [0x45] = 5,  [0x49] = 9, [0x72] = 5,
        [0x73] = 5, [0x78] = 4, [0x79] = 4, [0x97] = 37, [0x9B] = 7};
    if (fixed[body[0]])
        return fixed[body[0]];
    if (body[0] == 0x30 || body[0] == 0x31 || body[0] == 0x43)
        return size_with_text(body, size, 1);
    if (body[0] == 0x77 || body[0] == OP_READ_RUN)
        return size_by_address(body, size);
    return tail_awaited_size(awaited, body[0]);
}

/* Decodes a frame of the length or crc framing. */
static size_t cut_counted(const struct dialect *dialect, const struct step *awaited,
                          const uint8_t *bytes, size_t size, struct message *message)
{
    if (size < 4)
        return 0;
    const uint8_t *body = bytes + 3;
    int claimed = (int)load_be(bytes + 1, 2) - TAIL_SIZE;
    if (claimed < 1 || claimed > LONGEST_BODY)
        return 1;
    /* Checking the length against the opcode keeps a damaged one from swallowing later frames. */
    int natural = body_size(awaited, body, MIN(size - 3, (size_t)claimed + 1));
    if (natural == BODY_INVALID || (natural > 0 && natural != claimed))
        return 1;
    size_t total = 3 + (size_t)claimed + TAIL_SIZE;
    if (size < total)
        return 0;
    const uint8_t *tail = body + claimed;
    bool intact = dialect->framing == FRAMING_CRC
                      ? memcmp(tail, TAIL, 2) == 0 && crc16_modbus(body, total - 3) == 0
                      : memcmp(tail, TAIL, TAIL_SIZE) == 0;
    if (!intact || natural == BODY_INCOMPLETE)
        return 1;
    *message = (struct message){.kind = MESSAGE_FRAME, .body = body, .size = (size_t)claimed};
    return total;
}

static size_t decode(const struct dialect *dialect, const struct step *awaited,
                     const uint8_t *bytes, size_t size, struct message *message)
{
    *message = (struct message){.kind = MESSAGE_NOISE};
    if (bytes[0] != ':' && bytes[0] != '!' && bytes[0] != TAIL_HEADER)
        return 1;
    if (size < 2)
        return 0;
    if (bytes[0] != TAIL_HEADER) {
        if (bytes[1] != '>')
            return 1;
        message->kind = bytes[0] == ':' ? MESSAGE_ACK : MESSAGE_NAK;
        return 2;
    }
    if (dialect->framing != FRAMING_BASIC)
        return cut_counted(dialect, awaited, bytes, size, message);
    return tail_cut(bytes, size, body_size(awaited, bytes + 1, size - 1), message);
}

static bool report(const struct dialect *dialect, const struct message *frame, struct report *out)
{
    (void)dialect;
    const uint8_t *body = frame->body;
    if (body[0] == 0x77)
        *out = (struct report){.kind = REPORT_VALUE,
                               .address = (uint32_t)load_be(body + 1, 4),
                               .bytes = body + 5,
                               .size = frame->size - 5};
    else if (body[0] == 0x78 || body[0] == 0x79)
        *out = (struct report){.kind = REPORT_KEY,
                               .pressed = body[0] == 0x79,
                               .page = (int)load_be(body + 1, 2),
                               .key = body[3]};
    else
        return tail_touch(frame, out);
    return true;
}

static void add_cells(struct buffer *body, const struct area *area, const uint8_t *bytes,
                      size_t size)
{
    if (area == &areas[AREA_TEXTS]) {
        buffer_add(body, bytes, strnlen((const char *)bytes, TEXT_CELL - 1));
        buffer_add_number(body, '\0', 1);
    } else {
        buffer_add(body, bytes, size);
    }
}

static void add_head(struct buffer *body, uint8_t single, uint8_t run, uint32_t address,
                     size_t cells)
{
    buffer_add_number(body, cells == 1 ? single : run, 1);
    buffer_add_number(body, address, 4);
    if (cells > 1)
        buffer_add_number(body, cells, 1);
}

static void write_cells(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                        size_t size, struct buffer *body)
{
    const struct area *area = area_at(dialect->family, address);
    add_head(body, opcodes[area - areas].write, OP_WRITE_RUN, address, size / area->cell_size);
    add_cells(body, area, bytes, size);
}

static void read_cells(uint32_t address, size_t cells, struct step *step)
{
    const struct area *area = area_at(&topway_family, address);
    add_head(&step->body, opcodes[area - areas].read, OP_READ_RUN, address, cells);
    bool echoes_address = cells > 1 || area == &areas[AREA_REGISTERS];
    int reply_size = area == &areas[AREA_TEXTS] ? ANY_SIZE : (int)(cells * area->cell_size);
    step_expect_echo(step, echoes_address ? step->body.size : 1, reply_size);
}

static bool fill(struct plan *plan)
{
    const struct effects *effects = &plan->effects;
    const struct area *area = effects->place.area;
    if (!opcodes[area - areas].fill)
        return false;
    struct step *step = plan_add(plan, "", NULL);
    buffer_add_number(&step->body, opcodes[area - areas].fill, 1);
    buffer_add_number(&step->body, effects->place.address, 4);
    buffer_add_number(&step->body, effects->count, 2);
    add_cells(&step->body, area, effects->fill.bytes.data, effects->fill.bytes.size);
    return true;
}

static void heartbeat(struct step *step)
{
    buffer_add_number(&step->body, 0x32, 1);
    step_expect_echo(step, 1, 2);
}

static void read_version(struct step *step)
{
    buffer_add_number(&step->body, 0x31, 1);
    step_expect_echo(step, 1, ANY_SIZE);
}

const struct family topway_family = {
    .name = "topway",
    .other_names = "hmt hkt",
    .framings = 1 << FRAMING_BASIC | 1 << FRAMING_LENGTH | 1 << FRAMING_CRC,
    .header = TAIL_HEADER,
    .header_size = 1,
    .body_offset = {1, 3, 3},
    .encoding = "cp437",
    .address_digits = 6,
    .areas = areas,
    .tables = (const struct command *const[]){topway_commands, NULL},
    .shared =
        (const struct command *const[]){&command_read, &command_fill, &command_raw, &command_trace,
                                        &command_forget, &command_input, NULL},
    .identify = "version",
    .keyboard_buffer = &(const uint32_t){0x000000},
    .reports_keys = true,
    .acks = true,
    .longest_write = 11 + 2 * 255,
    .acks_replies = true,
    .frame = frame,
    .decode = decode,
    .report = report,
    .write = write_cells,
    .read = read_cells,
    .fill = fill,
    .heartbeat = heartbeat,
    .second_probe = read_version,
};
