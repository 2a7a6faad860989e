/* A TA panel, as its instruction set describes it. It keeps the texts it shows, not their pixels,
 * and takes time to draw, so that its buffer of 24 frames can overrun. */
#include "sim/core/model.h"

#include "base/json.h"

#include <stdio.h>

enum { RAM_WORDS = 0xA000, BUFFER_FRAMES = 24, MEMORY_SIZE = 0x20000, TEXT_LIMIT = 1024 };
/* The mode is kept in flash, behind the user's memory. */
enum { MODE_AT = MEMORY_SIZE, FIRST_LARGE_FONT = 0x20 };

#define DOWNLOAD_PAUSE MILLISECONDS(300)
/* How long the simulated operator takes to touch the three calibration marks. */
#define CALIBRATION_TIME SECONDS(3)

static const unsigned bauds[] = {1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200};

struct ram {
    uint8_t words[2 * RAM_WORDS];
    micros done_at[BUFFER_FRAMES]; /* when each of the last frames is drawn; circular */
    size_t oldest;
    bool downloading, calibrating;
    unsigned library;
    size_t downloaded;
    uint32_t download_sum;
};

static void send_frame(struct sim *sim, bool asked, const void *head, size_t head_size,
                       const void *data, size_t size)
{
    struct buffer frame = {0};
    buffer_add_number(&frame, 0xAA, 1);
    buffer_add(&frame, head, head_size);
    buffer_add(&frame, data, size);
    buffer_add_number(&frame, 0xCC33C33C, 4);
    if (asked)
        sim_answer(sim, frame.data, frame.size);
    else
        sim_report(sim, frame.data, frame.size);
    buffer_free(&frame);
}

/* New letters replace as many old ones as they cover; the rest of a longer text stays. */
static void show_text(struct sim *sim, const uint8_t *point, const struct encoding *encoding,
                      const uint8_t *bytes, size_t size)
{
    char position[16];
    struct buffer shown = {0};
    struct buffer text = {0};
    struct error ignored;
    snprintf(position, sizeof position, "%u,%u", (unsigned)load_be(point, 2),
             (unsigned)load_be(point + 2, 2));
    const char *old = json_get_text(sim->texts, position);
    text_encode(encoding, old ? old : "", &shown, &ignored);
    buffer_fill(&shown, 0, size > shown.size ? size - shown.size : 0);
    memcpy(shown.data, bytes, size);
    text_decode(encoding, shown.data, shown.size, &text);
    if (old || json_object_size(sim->texts) < TEXT_LIMIT)
        json_object_set_new(sim->texts, position, json_text(buffer_text(&text)));
    buffer_free(&shown);
    buffer_free(&text);
}

/* In the double-byte modes, a small font library gives only ASCII. Every other byte is shown as
 * "?". */
static void draw_with_font(struct sim *sim, const uint8_t *body, size_t size)
{
    static const char *const names[] = {"latin1", "gb2312", "gbk", "big5", "shift-jis", "utf-16be"};
    size_t mode = body[6] & 15;
    uint8_t letters[UINT8_MAX];
    if (mode >= COUNT_OF(names))
        return;
    bool lacks_letters = mode >= 1 && mode <= 4 && body[5] < FIRST_LARGE_FONT;
    for (size_t i = 12; i < size; i++)
        letters[i - 12] = lacks_letters && body[i] >= 0x80 ? '?' : body[i];
    show_text(sim, body + 1, encoding_find(names[mode]), letters, size - 12);
}

static void draw_text(struct sim *sim, const uint8_t *body, size_t size)
{
    if (body[0] == 0x53 && size > 5)
        show_text(sim, body + 1, encoding_find("ascii"), body + 5, size - 5);
    else if (body[0] == 0x98 && size > 12)
        draw_with_font(sim, body, size);
}

static uint8_t baud_code(const struct sim *sim)
{
    uint8_t code = 0;
    while (code + 1U < COUNT_OF(bauds) && bauds[code] != sim->baud)
        code++;
    return code;
}

static void greet(struct sim *sim)
{
    const uint8_t settings[] = {0x00, baud_code(sim), sim->flash[MODE_AT],
                                (uint8_t)(sim->page >> 8), (uint8_t)sim->page};
    const char *head = sim->options.faults.binary_version ? "\0OK_V\4.\6" : "\0OK_V4.6";
    send_frame(sim, true, head, 8, settings, sizeof settings);
}

static void show_picture(struct sim *sim, const uint8_t *body, size_t size)
{
    if (size != 2 && size != 3)
        return;
    sim->page = (int)load_be(body + 1, size - 1);
    json_object_clear(sim->texts);
    if (body[0] == 0x7B)
        send_frame(sim, true, body, 1, (const uint8_t[]){0x12, (uint8_t)sim->page}, 2);
}

static void access_ram(struct sim *sim, const uint8_t *body, size_t size)
{
    if (size < 5)
        return;
    size_t start = 2 * (size_t)load_be(body + 1, 2);
    size_t count = body[0] == 0xC0 ? size - 3 : 2 * (size_t)load_be(body + 3, 2);
    if (start + count > 2 * (size_t)RAM_WORDS)
        return;
    uint8_t *words = ((struct ram *)sim->ram)->words + start;
    if (body[0] == 0xC0)
        memcpy(words, body + 3, count);
    else
        send_frame(sim, true, body, 1, words, count);
}

/* The 30 MB of user memory repeat every 128 KiB here. */
static void access_memory(struct sim *sim, const uint8_t *body, size_t size)
{
    if (body[0] == 0x90 && size > 9) {
        for (size_t i = 9; i < size; i++)
            sim->flash[(load_be(body + 5, 4) + i - 9) % MEMORY_SIZE] = body[i];
        send_frame(sim, true, body, 1, "OK", 2);
    } else if (body[0] == 0x91 && size == 7) {
        size_t start = (size_t)(load_be(body + 1, 4) % MEMORY_SIZE);
        send_frame(sim, true, body, 7, sim->flash + start,
                   MIN((size_t)load_be(body + 5, 2), MEMORY_SIZE - start));
    }
}

static int compare_words(const void *a, const void *b)
{
    return memcmp(a, b, 2);
}

static void calculate(struct sim *sim, const uint8_t *body, size_t size)
{
    uint8_t result[250];
    if (size == 10 && body[1] == 0x02 && load_be(body + 8, 2)) {
        uint64_t total = load_be(body + 2, 2) * load_be(body + 4, 2) + load_be(body + 6, 2);
        store_be(result, total / load_be(body + 8, 2) << 16 | total % load_be(body + 8, 2), 6);
        send_frame(sim, true, body, 2, result, 6);
    } else if (size > 2 && body[1] == 0x03) {
        memcpy(result, body + 2, size - 2);
        qsort(result, (size - 2) / 2, 2, compare_words);
        send_frame(sim, true, body, 2, result, size - 2);
    }
}

static void access_clock(struct sim *sim, const uint8_t *body, size_t size)
{
    uint8_t time[7];
    if (body[0] == 0xE7 && size == 11) {
        for (size_t i = 0; i < 6; i++)
            time[i] = (uint8_t)(body[5 + i] / 16 * 10 + body[5 + i] % 16);
        sim_clock_set(sim, time, time + 3);
    } else if (body[0] == 0x9B && size == 2 && body[1] == 0x5A) {
        sim_clock_get(sim, time);
        for (size_t i = 0; i < 7; i++)
            time[i] = (uint8_t)(time[i] / 10 * 16 + time[i] % 10);
        send_frame(sim, true, body, 2, time, 7);
    } else if (body[0] == 0x9B) {
        sim_keep_setting(sim, body, 1, size);
    }
}

static void configure(struct sim *sim, const uint8_t *body, size_t size)
{

    if (size != 8)
        return;
    send_frame(sim, true, "\xE0OK", 3, body + 5, 3);
    sim->baud = bauds[body[6] & 7];
    sim->flash[MODE_AT] = body[7];
}

static void start_download(struct sim *sim, const uint8_t *body, size_t size)
{
    struct ram *ram = sim->ram;
    if (size != 6)
        return;
    ram->downloading = true;
    ram->library = body[5];
    ram->downloaded = ram->download_sum = 0;
    sim_answer(sim, "Please Tx Text_Lib !", 20);
    sim->alarm = sim->now + SECONDS(5);
}

static void end_download(struct sim *sim)
{
    static const char saved[] = "******One Text_Lib Saved OK !******";
    struct ram *ram = sim->ram;
    char name[24];
    if (sim->inbound.size) { /* still on the wire */
        sim->alarm = sim->inbound_end + DOWNLOAD_PAUSE;
        return;
    }
    snprintf(name, sizeof name, "library %u", ram->library);
    sim_keep_file(sim, name, ram->downloaded, ram->download_sum);
    ram->downloading = false;
    sim_answer(sim, saved, sizeof saved - 1);
}

static void start_calibration(struct sim *sim)
{
    ((struct ram *)sim->ram)->calibrating = true;
    sim->alarm = sim->now + CALIBRATION_TIME;
}

static void on_alarm(struct sim *sim)
{
    struct ram *ram = sim->ram;
    if (!ram->calibrating) {
        end_download(sim);
        return;
    }
    ram->calibrating = false;
    json_object_clear(sim->texts);
    send_frame(sim, true, "\xE4OK", 3, NULL, 0);
}

static void run_body(struct sim *sim, const uint8_t *body, size_t size)
{
    switch (body[0]) {
    case 0x00: greet(sim); break;
    case 0x52: json_object_clear(sim->texts); break;
    case 0x53:
    case 0x98: draw_text(sim, body, size); break;
    case 0x5E:
        if (size == 1)
            sim->backlight = 0;
        else /* the standby */
            sim_keep_setting(sim, body, 1, size);
        break;
    case 0x9A: sim_keep_setting(sim, body, 1, size); break;
    case 0x5F: sim->backlight = size == 1 ? 100 : (body[1] * 100 + 31) / 63; break;
    case 0x70:
    case 0x7B: show_picture(sim, body, size); break;
    case 0x79: sim_beep(sim, size > 1 ? body[1] : 0); break;
    case 0x90:
    case 0x91: access_memory(sim, body, size); break;
    case 0x9B:
    case 0xE7: access_clock(sim, body, size); break;
    case 0xB0: calculate(sim, body, size); break;
    case 0xC0:
    case 0xC2: access_ram(sim, body, size); break;
    case 0xE0: configure(sim, body, size); break;
    case 0xE2: send_frame(sim, true, body, 1, "OK", 2); break;
    case 0xE4: start_calibration(sim); break;
    case 0xF2: start_download(sim, body, size); break;
    default: break;
    }
}

static size_t frame_size(const struct sim *sim, const uint8_t *bytes, size_t size)
{
    return ((const struct ram *)sim->ram)->downloading ? size : sim_size_to_tail(bytes, size);
}

static void execute(struct sim *sim, const uint8_t *bytes, size_t size)
{
    struct ram *ram = sim->ram;
    if (ram->downloading) {
        ram->downloaded += size;
        ram->download_sum += sim_sum(bytes, size);
        sim->alarm = sim->now + DOWNLOAD_PAUSE;
        return;
    }
    if (size < 6 || ram->calibrating)
        return;
    if (size > 255 || ram->done_at[ram->oldest] > sim->now) {
        sim->overruns++;
        return;
    }
    bool fills_screen = bytes[1] == 0x52 || bytes[1] == 0x70;
    sim->busy_until = MAX(sim->busy_until, sim->now) + (fills_screen ? MILLISECONDS(5) : 100);
    ram->done_at[ram->oldest] = sim->busy_until;
    ram->oldest = (ram->oldest + 1) % BUFFER_FRAMES;
    sim->frames++;
    run_body(sim, bytes + 1, size - 5);
}

static void touch(struct sim *sim, int x, int y, bool pressed)
{
    const uint8_t body[] = {pressed ? 0x73 : 0x72, (uint8_t)(x >> 8), (uint8_t)x, (uint8_t)(y >> 8),
                            (uint8_t)y};
    send_frame(sim, false, body, sizeof body, NULL, 0);
}

static void key(struct sim *sim, int id, bool pressed)
{
    const uint8_t body[] = {pressed != sim->options.faults.swap_touch_codes ? 0x79 : 0x78, 0,
                            (uint8_t)id};
    send_frame(sim, false, body, sizeof body, NULL, 0);
}

const struct model ta_model = {
    .protocol = "ta",
    .ram_size = sizeof(struct ram),
    .flash_size = MEMORY_SIZE + 1,
    .frame_size = frame_size,
    .execute = execute,
    .on_alarm = on_alarm,
    .touch = touch,
    .key = key,
};
