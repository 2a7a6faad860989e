/* The models, one for each family. This one is a DWIN T5L panel with DGUS II.
 *
 * A model is a `struct model` (sim/core/model.h). Its frame_size() finds the end of the next frame,
 * and its execute() does what the vendor's manual says. Models never use the gateway's command rows
 * or codecs, so that a mistake in one of those makes a test fail.
 *
 * A model includes the delays that can trip up a host. For example, a T5L does not change its page
 * when it gets the request, but in its next cycle of 20 ms:
 *
 *     the host writes 5A01 0003 to 0x0084    execute() stores the words, acks, and sets the alarm
 *     the host reads 0x0084                  it still starts with 5A, and the page is the old one
 *     the alarm is due                       cycle() shows page 3, and clears the 5A
 *
 * Where a real panel could be damaged, as by drawing from a half-written file, the model counts
 * that in `harms`, which tests can check.
 *
 *     dgus_model, dgus_files           a T5L, T5 or DGUS I panel; the files in its flash
 *     topway_model, ymodem_receiver    a TOPWAY panel; how it receives a file
 *     ta_model                         a TA panel
 */
#include "sim/core/model.h"

#include "base/json.h"
#include "sim/core/controls.h"
#include "sim/models/dgus_files.h"

enum { RAM_BYTES = 0x40000, NOR_BYTES = 0x80000, PAGES = 1024, WRITE_LIMIT = 240 };

/* Instructions. */
enum {
    WRITE_REGISTERS = 0x80,
    READ_REGISTERS = 0x81,
    WRITE_WORDS = 0x82,
    READ_WORDS = 0x83,
    APPEND_CURVES = 0x84,
    WRITE_DWORDS = 0x86,
    READ_DWORDS = 0x87,
};

/* The addresses of system variables. */
enum {
    RESET = 0x04,
    NOR_REQUEST = 0x08,
    UART = 0x0C,
    VERSION = 0x0F,
    CLOCK = 0x10,
    SHOWN_PAGE = 0x14,
    LAST_TOUCH = 0x16,
    ANALOG_INPUTS = 0x32,
    WIDTH = 0x7A,
    HEIGHT = 0x7B,
    SYSTEM_CONFIG = 0x80,
    BACKLIGHT = 0x82,
    PAGE_REQUEST = 0x84,
    PWM_0 = 0x86,
    PWM_1 = 0x88,
    CLOCK_REQUEST = 0x9C,
    BUZZER = 0xA0,
    BLOCK_REQUEST = 0xAA,
    CONTROL_REQUEST = 0xB0,
    TOUCH_REQUEST = 0xD4,
    CHECK_REQUEST = 0xE0,
    STOP = 0xFC,
    CURVE_STATE = 0x300,
    CURVE_REQUEST = 0x310,
    FIRST_VARIABLE = 0x1000,
};

#define CYCLE MILLISECONDS(20)

struct ram {
    uint8_t bytes[RAM_BYTES];
    uint8_t registers[9][256];
    struct dgus_update update;
};

static uint8_t *word(const struct sim *sim, size_t address)
{
    return ((struct ram *)sim->ram)->bytes + 2 * address;
}

static size_t word_value(const struct sim *sim, size_t address)
{
    return (size_t)load_be(word(sim, address), 2);
}

static bool is_variant(const struct sim *sim, const char *name)
{
    return sim->options.variant && strcmp(sim->options.variant, name) == 0;
}

static struct dgus_update *update_of(const struct sim *sim)
{
    return &((struct ram *)sim->ram)->update;
}

static uint8_t *locate(struct sim *sim, uint32_t address, size_t *room)
{
    *room = 2 * (0x10000 - (size_t)address);
    return address < 0x10000 ? word(sim, address) : NULL;
}

static void boot(struct sim *sim)
{
    const json_t *layout = sim->options.layout;
    if (is_variant(sim, "dgus1")) /* it has no system variables */
        return;
    store_be(word(sim, VERSION), 0x6122, 2);
    store_be(word(sim, WIDTH), layout ? (uint64_t)json_get_integer(layout, "width") : 800, 2);
    store_be(word(sim, HEIGHT), layout ? (uint64_t)json_get_integer(layout, "height") : 480, 2);
    if (is_variant(sim, "t5"))
        store_be(word(sim, WIDTH), 0, 4);
    store_be(word(sim, SYSTEM_CONFIG), 0x00141038, 4);
    store_be(word(sim, BACKLIGHT), 0x643203E8, 4);
    for (size_t channel = 0; channel < 8; channel++)
        store_be(word(sim, ANALOG_INPUTS + channel), 585 * channel, 2);
}

static void clear_variables(struct sim *sim)
{
    memset(word(sim, FIRST_VARIABLE), 0, 2 * (size_t)(0x10000 - FIRST_VARIABLE));
}

static unsigned header_of(const struct sim *sim)
{
    return sim->options.header ? sim->options.header : 0x5AA5;
}

static bool has_clock(const struct sim *sim, enum sim_clock kind)
{
    return sim->options.faults.clock == SIM_CLOCK_BOTH || sim->options.faults.clock == kind;
}

static void send_frame(struct sim *sim, bool asked, const uint8_t *head, size_t head_size,
                       const void *data, size_t size)
{
    struct buffer frame = {0};
    bool with_crc = sim->framing == FRAMING_CRC;
    buffer_add_number(&frame, header_of(sim) << 8 | (head_size + size + (with_crc ? 2 : 0)), 3);
    buffer_add(&frame, head, head_size);
    buffer_add(&frame, data, size);
    unsigned crc = sim_crc(frame.data + 3, frame.size - 3);
    if (with_crc)
        buffer_add(&frame, (const uint8_t[]){(uint8_t)crc, (uint8_t)(crc >> 8)}, 2);
    if (asked)
        sim_answer(sim, frame.data, frame.size);
    else
        sim_report(sim, frame.data, frame.size);
    buffer_free(&frame);
}

static void report_value(struct sim *sim, uint32_t address, size_t size)
{
    const uint8_t head[] = {READ_WORDS, (uint8_t)(address >> 8), (uint8_t)address,
                            (uint8_t)((size + 1) / 2)};
    send_frame(sim, false, head, sizeof head, word(sim, address), 2 * (size_t)head[3]);
}

static void touch(struct sim *sim, int x, int y, bool pressed)
{
    store_be(word(sim, LAST_TOUCH), pressed ? 0x5A03 : 0x5A02, 2);
    store_be(word(sim, LAST_TOUCH + 1), (uint64_t)x << 16 | (uint64_t)y, 4);
    if (load_be(word(sim, STOP), 4) != 0x55AA5A5A)
        controls_touch(sim, x, y, pressed);
}

static void add_to_curve(struct sim *sim, size_t channel, const uint8_t *sample)
{
    size_t position = word_value(sim, CURVE_STATE + 2 * channel) % 0x800;
    size_t length = word_value(sim, CURVE_STATE + 1 + 2 * channel);
    memcpy(word(sim, FIRST_VARIABLE + 0x800 * channel + position), sample, 2);
    store_be(word(sim, CURVE_STATE + 2 * channel),
             (position + 1) % 0x800 << 16 | MIN(length + 1, 0x800), 4);
}

static void run_curve_blocks(struct sim *sim)
{
    const uint8_t *at = word(sim, CURVE_REQUEST + 2);
    unsigned blocks = MIN(word(sim, CURVE_REQUEST + 1)[0], 8U);
    for (unsigned block = 0; block < blocks; block++) {
        size_t channel = at[0] & 7;
        size_t samples = at[1];
        for (size_t i = 0; i < samples; i++)
            add_to_curve(sim, channel, at + 2 + 2 * i);
        at += 2 + 2 * samples;
    }
}

static void run_nor_request(struct sim *sim)
{
    size_t offset = 2 * (size_t)load_be(word(sim, NOR_REQUEST) + 1, 3);
    size_t size = 2 * word_value(sim, NOR_REQUEST + 3);
    uint8_t *variables = word(sim, word_value(sim, NOR_REQUEST + 2));
    bool saves = word(sim, NOR_REQUEST)[0] == 0xA5;
    if (offset + size > NOR_BYTES)
        return;
    if (saves) {
        memcpy(sim->flash + offset, variables, size);
        sim_saved(sim, offset, size);
    } else {
        memcpy(variables, sim->flash + offset, size);
    }
}

static void run_block_write(struct sim *sim)
{
    const struct dgus_block block = {.number = word_value(sim, BLOCK_REQUEST + 1),
                                     .bytes = word(sim, word_value(sim, BLOCK_REQUEST + 2)),
                                     .delay = MILLISECONDS(word_value(sim, BLOCK_REQUEST + 3))};
    if (is_variant(sim, "t5")) /* on a T5, the request has another layout */
        sim->harms++;
    else
        dgus_files_write(sim, update_of(sim), &block);
}

static void run_check_request(struct sim *sim)
{
    uint8_t *request = word(sim, CHECK_REQUEST);
    bool is_file = request[1] == 0x00;
    store_be(request + 2,
             is_file ? dgus_files_crc(sim, request[2], request[3]) : sim_crc(request + 1, 3), 2);
}

static void run_touch_request(struct sim *sim)
{
    enum { RELEASE = 2, CLICK = 4 };
    size_t mode = word_value(sim, TOUCH_REQUEST + 1);
    int x = (int)word_value(sim, TOUCH_REQUEST + 2);
    int y = (int)word_value(sim, TOUCH_REQUEST + 3);
    if (mode != RELEASE)
        touch(sim, x, y, true);
    if (mode == RELEASE || mode == CLICK)
        touch(sim, x, y, false);
}

static void run_request(struct sim *sim, size_t address)
{
    switch (address) {
    case NOR_REQUEST: run_nor_request(sim); break;
    case PAGE_REQUEST:
        if (word_value(sim, PAGE_REQUEST + 1) < PAGES)
            sim->page = (int)word_value(sim, PAGE_REQUEST + 1);
        break;
    case CLOCK_REQUEST:
        if (has_clock(sim, SIM_CLOCK_HARDWARE))
            sim_clock_set(sim, word(sim, CLOCK_REQUEST + 1), word(sim, CLOCK_REQUEST + 1) + 3);
        break;
    case CONTROL_REQUEST: sim_keep_setting(sim, word(sim, CONTROL_REQUEST + 1), 4, 6); break;
    case BLOCK_REQUEST: run_block_write(sim); break;
    case TOUCH_REQUEST: run_touch_request(sim); break;
    case CHECK_REQUEST: run_check_request(sim); break;
    case SYSTEM_CONFIG:
        if (is_variant(sim, "t5") && !(word_value(sim, SYSTEM_CONFIG + 1) & 0x10))
            sim->harms++; /* the SD port is off now */
        break;
    case CURVE_REQUEST: run_curve_blocks(sim); break;
    default: break;
    }
}

/* Once a cycle, the panel serves the registers that are marked, and clears them. */
static void cycle(struct sim *sim)
{
    static const size_t registers[] = {NOR_REQUEST,   SYSTEM_CONFIG, PAGE_REQUEST,  PWM_0,
                                       PWM_1,         CLOCK_REQUEST, BLOCK_REQUEST, CONTROL_REQUEST,
                                       TOUCH_REQUEST, CHECK_REQUEST, CURVE_REQUEST};
    if (sim->loads_at != NEVER) { /* the display core serves them, and has not started yet */
        sim->alarm = sim->loads_at;
        return;
    }
    for (size_t i = 0; i < COUNT_OF(registers); i++) {
        uint8_t *mark = word(sim, registers[i]);
        bool is_unknown = registers[i] == CHECK_REQUEST && sim->options.faults.no_checksum;
        if ((mark[0] != 0x5A && mark[0] != 0xA5) || is_unknown)
            continue;
        run_request(sim, registers[i]);
        if (mark[1] == 0xA5)
            mark[1] = 0;
        mark[0] = 0;
    }
}

static void after_system_write(struct sim *sim, size_t address, size_t size)
{
    const uint8_t *data = word(sim, address);
    sim->alarm = MIN(sim->alarm, sim->now - sim->now % CYCLE + CYCLE);
    if (address == RESET && load_be(data, 4) == 0x55AA5AA5) {
        sim_restart(sim, MILLISECONDS(500));
    } else if (address == UART && data[0] == 0x5A) {
        sim->framing = data[1] & 0x80 ? FRAMING_CRC : FRAMING_BASIC;
        unsigned divisor = (unsigned)word_value(sim, UART + 1);
        if (size >= 4 && divisor)
            sim->baud = 3225600 / divisor;
    } else if (address == CLOCK && has_clock(sim, SIM_CLOCK_SOFTWARE)) {
        sim_clock_set(sim, data, data + 4);
    } else if (address == BACKLIGHT) {
        sim->backlight = data[0];
    } else if (address == STOP) {
        dgus_files_halt(sim, update_of(sim), load_be(data, 4) == 0x55AA5AA5);
    } else if (address == BUZZER) {
        sim_beep(sim, data[1]);
    }
}

static void acknowledge(struct sim *sim, const uint8_t *body)
{
    if (!sim->options.faults.no_acks && !is_variant(sim, "dgus1"))
        send_frame(sim, true, body, 1, "OK", 2);
}

static void write_words(struct sim *sim, size_t address, const uint8_t *data, size_t size)
{
    size_t limit = sim->options.faults.longest_write;
    size = MIN(size, limit ? limit : WRITE_LIMIT);
    if (2 * address + size > RAM_BYTES)
        return;
    memcpy(word(sim, address), data, size);
    sim_wrote(sim, (uint32_t)address, data, size);
    if (address < FIRST_VARIABLE && !is_variant(sim, "dgus1"))
        after_system_write(sim, address, size);
}

static void read_words(struct sim *sim, const uint8_t *body, size_t head_size, size_t address,
                       size_t size)
{
    if (!is_variant(sim, "dgus1")) {
        store_be(word(sim, SHOWN_PAGE), (uint64_t)sim->page, 2);
        sim_clock_get(sim, word(sim, CLOCK));
        if (sim->options.faults.clock == SIM_CLOCK_NONE)
            memset(word(sim, CLOCK), 0, 8);
    }
    if (size && size <= 0x7C * 2 && 2 * address + size <= RAM_BYTES)
        send_frame(sim, true, body, head_size, word(sim, address), size);
}

static void append_curves(struct sim *sim, unsigned channels, const uint8_t *data, size_t size)
{
    for (size_t channel = 0; channels && size >= 2; channel = (channel + 1) % 8) {
        if (channels >> channel & 1) {
            add_to_curve(sim, channel, data);
            data += 2;
            size -= 2;
        }
    }
}

static void access_registers(struct sim *sim, const uint8_t *body, size_t size)
{
    size_t count = body[0] == WRITE_REGISTERS ? size - 3 : body[3];
    if (body[1] > 8 || body[2] + count > 256 || count > 249)
        return;
    uint8_t *registers = ((struct ram *)sim->ram)->registers[body[1]] + body[2];
    if (body[0] == READ_REGISTERS)
        send_frame(sim, true, body, 4, registers, count);
    else
        memcpy(registers, body + 3, count);
}

/* A DGUS I panel has one page of registers, with the picture's number at 3. */
static void read_dgus1_registers(struct sim *sim, const uint8_t *body)
{
    uint8_t *registers = ((struct ram *)sim->ram)->registers[0];
    store_be(registers + 3, (uint64_t)sim->page, 2);
    if (body[1] + body[2] <= 256 && body[2] <= 249)
        send_frame(sim, true, body, 3, registers + body[1], body[2]);
}

static void run_body(struct sim *sim, const uint8_t *body, size_t size)
{
    if (sim->options.faults.words_only && body[0] != WRITE_WORDS && body[0] != READ_WORDS)
        return;
    if (size == 3 && body[0] == READ_REGISTERS && is_variant(sim, "dgus1"))
        read_dgus1_registers(sim, body);
    if (size < (body[0] == WRITE_DWORDS || body[0] == READ_DWORDS ? 5U : 4U))
        return;
    sim->frames++;
    if (body[0] == WRITE_REGISTERS || body[0] == WRITE_WORDS || body[0] == APPEND_CURVES ||
        body[0] == WRITE_DWORDS)
        acknowledge(sim, body);
    switch (body[0]) {
    case WRITE_REGISTERS:
    case READ_REGISTERS: access_registers(sim, body, size); break;
    case WRITE_WORDS: write_words(sim, (size_t)load_be(body + 1, 2), body + 3, size - 3); break;
    case READ_WORDS:
        read_words(sim, body, 4, (size_t)load_be(body + 1, 2), 2 * (size_t)body[3]);
        break;
    case APPEND_CURVES: append_curves(sim, body[1], body + 2, size - 2); break;
    case WRITE_DWORDS:
        write_words(sim, 2 * (size_t)load_be(body + 1, 3), body + 4, size - 4);
        break;
    case READ_DWORDS:
        read_words(sim, body, 5, 2 * (size_t)load_be(body + 1, 3), 4 * (size_t)body[4]);
        break;
    default: break;
    }
}

static size_t frame_size(const struct sim *sim, const uint8_t *bytes, size_t size)
{
    if (bytes[0] != header_of(sim) >> 8 || (size > 1 && bytes[1] != (header_of(sim) & 0xFF)))
        return 1;
    return size > 2 && size >= 3U + bytes[2] ? 3U + bytes[2] : 0;
}

static void execute(struct sim *sim, const uint8_t *bytes, size_t size)
{
    if (size < 6)
        return;
    if (sim->framing != FRAMING_CRC)
        run_body(sim, bytes + 3, size - 3);
    else if (sim_crc(bytes + 3, size - 5) == ((unsigned)bytes[size - 1] << 8 | bytes[size - 2]))
        run_body(sim, bytes + 3, size - 5);
}

const struct model dgus_model = {
    .protocol = "dgus",
    .ram_size = sizeof(struct ram),
    .flash_size = NOR_BYTES,
    .forgets_line = true,
    .boot = boot,
    .clear_variables = clear_variables,
    .frame_size = frame_size,
    .execute = execute,
    .on_alarm = cycle,
    .touch = touch,
    .locate = locate,
    .report_value = report_value,
    .text_end = 0xFF,
    .text_room = 2048,
};
