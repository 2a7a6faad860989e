/* A TOPWAY panel, as its command manual describes it. */
#include "sim/core/model.h"

#include "base/json.h"
#include "sim/core/controls.h"
#include "sim/models/ymodem_receiver.h"

enum { VARIABLES_END = 0x090000, FLASH_SIZE = 0x40000, PAGES = 1000 };

struct ram {
    uint8_t variables[VARIABLES_END];
    uint8_t registers[256];
    uint32_t bitmap_at;
    size_t bitmap_left;
    bool compressed;
    int run_byte; /* of a run whose count is still to come, or -1 */
    bool receiving_file;
    struct ymodem transfer;
};

/* A frame's opcode and data. */
struct request {
    uint8_t opcode;
    const uint8_t *data;
    size_t size;
};

static uint8_t *locate(struct sim *sim, uint32_t address, size_t *room)
{
    struct ram *ram = sim->ram;
    if (address >> 8 == 0xFFFF) {
        *room = 256 - (address & 0xFF);
        return ram->registers + (address & 0xFF);
    }
    if (address >= VARIABLES_END)
        return NULL;
    bool holds_numbers = address >> 16 == 2 || address >> 16 == 3 || address >> 16 == 8;
    size_t area_size = holds_numbers ? 0x10000 : 0x20000;
    *room = area_size - address % area_size;
    return ram->variables + address;
}

/* The size in bytes of the variable at this address. It is 0 outside the areas of plain variables,
 * or if the address is misaligned. */
static size_t width_at(uint32_t address)
{
    static const size_t widths[] = {128, 128, 4, 8, 0, 0, 0, 0, 2};
    if (address >> 8 == 0xFFFF) /* a register */
        return 1;
    size_t width = address < VARIABLES_END ? widths[address >> 16] : 0;
    return width && address % width == 0 ? width : 0;
}

static void send_frame(struct sim *sim, bool asked, uint8_t opcode, const void *head,
                       size_t head_size, const void *data, size_t size)
{
    struct buffer frame = {0};
    enum framing framing = sim->options.faults.basic_replies ? FRAMING_BASIC : sim->framing;
    buffer_add_number(&frame, 0xAA, 1);
    buffer_add_number(&frame, head_size + size + 5, framing == FRAMING_BASIC ? 0 : 2);
    buffer_add_number(&frame, opcode, 1);
    buffer_add(&frame, head, head_size);
    buffer_add(&frame, data, size);
    buffer_add_number(&frame, 0xCC33, 2);
    unsigned crc = sim_crc(frame.data + 3, frame.size - 3);
    buffer_add_number(&frame, framing == FRAMING_CRC ? (crc & 0xFF) << 8 | crc >> 8 : 0xC33C, 2);
    if (asked)
        sim_answer(sim, frame.data, frame.size);
    else
        sim_report(sim, frame.data, frame.size);
    buffer_free(&frame);
}

static bool reply(struct sim *sim, const struct request *request, size_t echo, const void *data,
                  size_t size)
{
    send_frame(sim, true, request->opcode, request->data, echo, data, size);
    return true;
}

static void acknowledge(struct sim *sim, bool ok)
{
    if (!sim->options.faults.no_acks)
        sim_answer(sim, ok ? ":>" : "!>", 2);
}

/* The memory of `count` variables at the address, or NULL unless each is `width` bytes wide. A
 * `width` of 0 accepts any. */
static uint8_t *variables(struct sim *sim, const uint8_t *address_bytes, size_t width, size_t count)
{
    uint32_t address = (uint32_t)load_be(address_bytes, 4);
    size_t room = 0;
    uint8_t *bytes = locate(sim, address, &room);
    size_t actual = width_at(address);
    return actual && (!width || width == actual) && count && count * actual <= room ? bytes : NULL;
}

/* A text ends with a NUL inside its room; a number has exactly its width. */
static bool is_whole_value(const uint8_t *value, size_t size, size_t width)
{
    if (width == 128)
        return size <= 128 && value[size - 1] == 0;
    return size == width;
}

static bool store(struct sim *sim, const struct request *request, size_t width, size_t data_at,
                  size_t count)
{
    uint8_t *bytes = request->size > data_at ? variables(sim, request->data, width, count) : NULL;
    size_t size = request->size - data_at;
    if (!bytes || !is_whole_value(request->data + data_at, size, width))
        return false;
    for (size_t i = 0; i < count; i++)
        memcpy(bytes + i * width, request->data + data_at, size);
    sim_wrote(sim, (uint32_t)load_be(request->data, 4), bytes, count * width);
    return true;
}

static bool fill(struct sim *sim, const struct request *request, size_t width)
{
    return request->size > 6 &&
           store(sim, request, width, 6, (size_t)load_be(request->data + 4, 2));
}

static bool fetch(struct sim *sim, const struct request *request, size_t width)
{
    const uint8_t *bytes = request->size == 4 ? variables(sim, request->data, width, 1) : NULL;
    if (!bytes)
        return false;
    size_t echo = width == 1 ? 4 : 0; /* only a register's reply repeats the address */
    size_t size = width == 128 ? strnlen((const char *)bytes, 127) + 1 : width;
    return reply(sim, request, echo, bytes, size);
}

static bool successive(struct sim *sim, const struct request *request)
{
    uint8_t *bytes = request->size >= 5 ? variables(sim, request->data, 0, request->data[4]) : NULL;
    if (!bytes)
        return false;
    uint32_t address = (uint32_t)load_be(request->data, 4);
    size_t width = width_at(address);
    size_t size = width * request->data[4];
    if (width < 2 || width > 8 || request->size != (request->opcode == 0x83 ? 5 : 5 + size))
        return false;
    if (request->opcode == 0x83)
        return reply(sim, request, 5, bytes, size);
    memcpy(bytes, request->data + 5, size);
    sim_wrote(sim, address, bytes, size);
    return true;
}

static bool graph(struct sim *sim, const struct request *request)
{
    if (request->size < 8)
        return false;
    uint32_t address = (uint32_t)load_be(request->data, 4);
    size_t size = 2 * (size_t)load_be(request->data + 4, 2);
    size_t given = request->size - 6;
    if (address >> 17 != 3 || address + size > 0x080000 || !size ||
        given != (request->opcode == 0x4D ? size : 2) || given > 2048)
        return false;
    uint8_t *points = ((struct ram *)sim->ram)->variables + address;
    memmove(points, points + given, size - given);
    memcpy(points + size - given, request->data + 6, given);
    return true;
}

static bool flash(struct sim *sim, const struct request *request)
{
    if (request->size < 6)
        return false;
    uint64_t address = load_be(request->data, 4);
    size_t size = (size_t)load_be(request->data + 4, 2);
    if (!size || size > 1024 || address + size > FLASH_SIZE ||
        request->size != (request->opcode == 0x90 ? 6 + size : 6))
        return false;
    if (request->opcode != 0x90) /* USR.bin is the second half of the simulated flash */
        return reply(sim, request, 0,
                     sim->flash + address + (request->opcode == 0x93 ? FLASH_SIZE : 0), size);
    memcpy(sim->flash + address, request->data + 6, size);
    return true;
}

static bool copy_variables(struct sim *sim, const struct request *request)
{
    size_t count = (size_t)load_be(request->data + 9, 2);
    uint8_t *bytes = variables(sim, request->data + 5, 0, count);
    size_t size = count * width_at((uint32_t)load_be(request->data + 5, 4));
    uint64_t offset = load_be(request->data + 1, 4);
    if (!bytes || offset + size > FLASH_SIZE)
        return false;
    uint8_t *stored = sim->flash + offset + (request->opcode == 0x95 ? FLASH_SIZE : 0);
    bool loads = request->data[0] != 0;
    if (loads) {
        memcpy(bytes, stored, size);
    } else {
        memcpy(stored, bytes, size);
        sim_saved(sim, (size_t)(stored - sim->flash), size);
    }
    return true;
}

static bool checksum(struct sim *sim, const struct request *request)
{
    char name[33] = {0};
    memcpy(name, request->data, 32);
    uint32_t sum = (uint32_t)json_get_integer(json_object_get(sim->files, name), "sum");
    const uint8_t low_first[] = {(uint8_t)sum, (uint8_t)(sum >> 8), (uint8_t)(sum >> 16),
                                 (uint8_t)(sum >> 24)};
    return reply(sim, request, 32, low_first, 4);
}

static bool read_clock(struct sim *sim, const struct request *request)
{
    uint8_t time[7];
    sim_clock_get(sim, time);
    memmove(time + 3, time + 4, 3);
    return reply(sim, request, 0, time, 6);
}

static bool start_bitmap(struct sim *sim, const struct request *request)
{
    struct ram *ram = sim->ram;
    ram->bitmap_at = (uint32_t)load_be(request->data, 4);
    if (ram->bitmap_at >> 17 != 2 || load_be(request->data + 4, 4) > 0x40000)
        return false;
    ram->bitmap_left = (size_t)load_be(request->data + 4, 4);
    ram->compressed = request->opcode == 0x4C;
    ram->run_byte = -1;
    return true;
}

static void add_to_bitmap(struct ram *ram, uint8_t byte, size_t count)
{
    for (; count && ram->bitmap_at < 0x060000; count--)
        ram->variables[ram->bitmap_at++] = byte;
}

static void take_bitmap(struct sim *sim, const uint8_t *bytes, size_t size)
{
    struct ram *ram = sim->ram;
    for (size_t i = 0; i < size; i++) {
        if (ram->run_byte >= 0) {
            add_to_bitmap(ram, (uint8_t)ram->run_byte, bytes[i]);
            ram->run_byte = -1;
        } else if (ram->compressed && (bytes[i] == 0x00 || bytes[i] == 0xFF)) {
            ram->run_byte = bytes[i];
        } else {
            add_to_bitmap(ram, bytes[i], 1);
        }
    }
    ram->bitmap_left -= size;
    if (!ram->bitmap_left)
        acknowledge(sim, true);
}

static bool run_open_ended(struct sim *sim, const struct request *request)
{
    switch (request->opcode) {
    case 0x3B: return store(sim, request, 1, 4, 1);
    case 0x3D: return store(sim, request, 2, 4, 1);
    case 0x44: return store(sim, request, 4, 4, 1);
    case 0x48: return store(sim, request, 8, 4, 1);
    case 0x42: return store(sim, request, 128, 4, 1);
    case 0x3C: return fetch(sim, request, 1);
    case 0x3E: return fetch(sim, request, 2);
    case 0x45: return fetch(sim, request, 4);
    case 0x49: return fetch(sim, request, 8);
    case 0x43: return fetch(sim, request, 128);
    case 0x3F: return fill(sim, request, 2);
    case 0x47: return fill(sim, request, 4);
    case 0x4A: return fill(sim, request, 8);
    case 0x46: return fill(sim, request, 128);
    case 0x82:
    case 0x83: return successive(sim, request);
    case 0x4D:
    case 0x4E: return graph(sim, request);
    case 0x90:
    case 0x91:
    case 0x93: return flash(sim, request);
    case 0xE3: return request->size > 1 && request->data[request->size - 1] == 0;
    default: return false;
    }
}

/* The size of the data that an opcode takes; -1 if it varies, or the opcode is unknown. */
static int fixed_size(uint8_t opcode)
{
    static const uint8_t sizes[][2] = {{0x30, 0},  {0x31, 0}, {0x32, 0},  {0x4B, 8},  {0x4C, 8},
                                       {0x5E, 3},  {0x5F, 1}, {0x70, 2},  {0x79, 1},  {0x7A, 5},
                                       {0x7E, 7},  {0x7F, 7}, {0x94, 11}, {0x95, 11}, {0x96, 4},
                                       {0x97, 32}, {0x9B, 0}, {0x9C, 6},  {0xE0, 7},  {0xE1, 1},
                                       {0xE2, 4},  {0xE4, 4}, {0xE7, 2},  {0xE8, 5},  {0xEE, 4}};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        if (sizes[i][0] == opcode)
            return sizes[i][1];
    return -1;
}

static bool run_request(struct sim *sim, const struct request *request)
{
    static const unsigned bauds[] = {1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200};
    const uint8_t *data = request->data;
    const uint8_t page[] = {(uint8_t)(sim->page >> 8), (uint8_t)sim->page};
    int size = fixed_size(request->opcode);
    if (size < 0)
        return run_open_ended(sim, request);
    if ((size_t)size != request->size)
        return false;
    switch (request->opcode) {
    case 0x30: return reply(sim, request, 0, "Topway HMT Ready", 17);
    case 0x31: return reply(sim, request, 0, "1.06", 5);
    case 0x32: return reply(sim, request, 0, page, 2);
    case 0x4B:
    case 0x4C: return start_bitmap(sim, request);
    case 0x5F: sim->backlight = (data[0] * 100 + 31) / 63; break;
    case 0x70:
        if (load_be(data, 2) >= PAGES)
            return false;
        controls_open_page(sim, (int)load_be(data, 2));
        break;
    case 0x5E:
    case 0x79:
    case 0xE7:
    case 0xE8: sim_keep_setting(sim, data - 1, 1, 1 + request->size); break;
    case 0x7E:
    case 0x7F: sim_keep_setting(sim, data - 1, 5, 1 + request->size); break;
    case 0x7A: sim_beep(sim, data[1]); break;
    case 0x94:
    case 0x95: return copy_variables(sim, request);
    case 0x96:
        ((struct ram *)sim->ram)->receiving_file = true;
        ((struct ram *)sim->ram)->transfer = (struct ymodem){0};
        sim->alarm = sim->now + MILLISECONDS(20);
        break;
    case 0x97: return checksum(sim, request);
    case 0x9B: return read_clock(sim, request);
    case 0x9C: sim_clock_set(sim, data, data + 3); break;
    case 0xE0: sim->baud = bauds[data[4] & 7]; break;
    case 0xE2: json_object_clear(sim->files); break;
    case 0xE1:
    case 0xEE: sim_restart(sim, MILLISECONDS(500)); break;
    default: break; /* accepted, but nothing of it is simulated */
    }
    return true;
}

/* How many bytes of a write of numbers come before its tail; 0 for any other frame. */
static size_t size_before_tail(const uint8_t *bytes, size_t size)
{
    if (size < 7 || bytes[0] != 0xAA)
        return 0;
    size_t width = width_at((uint32_t)load_be(bytes + 2, 4));
    if (bytes[1] == 0x82)
        return 7 + bytes[6] * width;
    return bytes[1] == 0x44 || bytes[1] == 0x48 ? 6 + width : 0;
}

static size_t frame_size(const struct sim *sim, const uint8_t *bytes, size_t size)
{
    const struct ram *ram = sim->ram;
    if (ram->bitmap_left)
        return MIN(size, ram->bitmap_left);
    if (ram->receiving_file)
        return ymodem_block_size(bytes, size);
    size_t counted = sim->options.faults.tail_in_data ? size_before_tail(bytes, size) : 0;
    if (sim->framing == FRAMING_BASIC && counted)
        return size >= counted + 4 ? counted + 4 : 0;
    if (sim->framing == FRAMING_BASIC || bytes[0] != 0xAA)
        return sim_size_to_tail(bytes, size);
    if (size < 3)
        return 0;
    size_t length = (size_t)load_be(bytes + 1, 2);
    if (length < 5 || length > 9000)
        return 1;
    return size >= 3 + length ? 3 + length : 0;
}

static bool is_intact(const struct sim *sim, const uint8_t *frame, size_t size)
{
    if (size < 6 || load_be(frame + size - 4, 2) != 0xCC33)
        return false;
    unsigned end = (unsigned)frame[size - 1] << 8 | frame[size - 2];
    return end == (sim->framing == FRAMING_CRC ? sim_crc(frame + 3, size - 5) : 0x3CC3);
}

static void execute(struct sim *sim, const uint8_t *bytes, size_t size)
{
    struct ram *ram = sim->ram;
    if (ram->bitmap_left) {
        take_bitmap(sim, bytes, size);
    } else if (ram->receiving_file) {
        ram->receiving_file = ymodem_receive(sim, &ram->transfer, bytes, size);
    } else if (is_intact(sim, bytes, size)) {
        size_t start = sim->framing == FRAMING_BASIC ? 1 : 3;
        sim->frames++;
        bool ok =
            run_request(sim, &(struct request){bytes[start], bytes + start + 1, size - start - 5});
        if (!ram->bitmap_left)
            acknowledge(sim, ok);
    }
}

static void ask_for_file(struct sim *sim)
{
    const struct ram *ram = sim->ram;
    if (ram->receiving_file && !ram->transfer.next_block && !ram->transfer.ends) {
        sim_report(sim, "C", 1);
        sim->alarm = sim->now + SECONDS(4);
    }
}

static void touch(struct sim *sim, int x, int y, bool pressed)
{
    const uint8_t point[] = {(uint8_t)(x >> 8), (uint8_t)x, (uint8_t)(y >> 8), (uint8_t)y};
    send_frame(sim, false, pressed ? 0x73 : 0x72, NULL, 0, point, sizeof point);
    controls_touch(sim, x, y, pressed);
}

static void key(struct sim *sim, int id, bool pressed)
{
    const uint8_t data[] = {(uint8_t)(sim->page >> 8), (uint8_t)sim->page, (uint8_t)id};
    send_frame(sim, false, pressed ? 0x79 : 0x78, NULL, 0, data, sizeof data);
}

static void report_value(struct sim *sim, uint32_t address, size_t size)
{
    uint8_t head[4];
    size_t room;
    store_be(head, address, sizeof head);
    send_frame(sim, false, 0x77, head, sizeof head, locate(sim, address, &room), size);
}

const struct model topway_model = {
    .protocol = "topway",
    .ram_size = sizeof(struct ram),
    .flash_size = 2 * (size_t)FLASH_SIZE,
    .frame_size = frame_size,
    .execute = execute,
    .on_alarm = ask_for_file,
    .touch = touch,
    .key = key,
    .locate = locate,
    .report_value = report_value,
    .text_room = 128,
};
