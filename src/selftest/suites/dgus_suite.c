/* The suites, one for each family. This is the one for DWIN's DGUS panels.
 *
 * The common trials need only words that can be written and read back. A suite (core/suite.h) tells
 * them where those are, and which frames reach them. It also identifies the model, and adds the
 * trials that make sense only on its family.
 *
 * The model must be known before anything is written, because the same address means different
 * things on different models. For example, a write to 0x00E0 asks a T5L for a checksum. On a DGUS I
 * panel, which answers the same heartbeat, it overwrites one of the user's variables. So identify()
 * only reads, and try_flash() does nothing unless the panel has shown itself to be a T5L.
 *
 *     dgus_suite      the model; whether registers can be read; checksums and the flash's size
 *     dgus_clock      which of its two clocks a DGUS II panel has
 *     topway_suite    the framing of replies; whether a tail inside data ends a frame
 *     ta_suite        whether there is RAM; drawings that a person confirms
 *
 * Unlike the rest of the gateway, a suite may include its family's own headers in protocol/. */
#include "selftest/suites/dgus_suite.h"

#include "base/codec.h"
#include "base/json.h"
#include "protocol/dgus/dgus.h"
#include "protocol/dgus/flash.h"
#include "selftest/core/exchange.h"
#include "selftest/core/scratch.h"
#include "selftest/suites/dgus_clock.h"

#define BOOT_TIMEOUT SECONDS(10)
#define BOOT_POLL MILLISECONDS(100)

enum { VERSION = 0x000F, RESOLUTION = 0x007A, CHECKSUM_REQUEST = 0x00E0, DGUS1_END = 0x7000 };
enum { OPTIONAL_TRIES = 3, FLASH_TRIES = 2, ERASED = 0xFF, LONGEST_REQUEST = 4 };

static size_t longest_write(const struct dialect *dialect)
{
    return dialect->framing == FRAMING_CRC ? 125 : 126;
}

static void write_words(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                        size_t size, struct buffer *body)
{
    dgus_family.write(dialect, address, bytes, size, body);
}

static void read_words(uint32_t address, size_t words, struct step *step)
{
    dgus_family.read(address, words, step);
}

/* Reads two words, since a reply of one could be mistaken for the report of a button that has this
 * system address as its id. */
static bool read_pair(struct bench *bench, uint32_t address, unsigned pair[2])
{
    struct buffer bytes = {0};
    bool ok = scratch_read(bench, address, 2, &bytes);
    for (size_t i = 0; i < 2; i++)
        pair[i] = ok ? (unsigned)load_be(bytes.data + i * WORD_SIZE, WORD_SIZE) : 0;
    buffer_free(&bytes);
    return ok;
}

static bool is_model(const struct bench *bench, const char *name)
{
    const char *model = json_get_text(bench->findings, "model");
    return model && strcmp(model, name) == 0;
}

static bool ask_if_up(struct bench *bench, bool *is_up)
{
    unsigned version[2];
    bool ok = read_pair(bench, VERSION, version);
    *is_up = version[0] || !json_object_get(bench->findings, "version");
    return ok;
}

/* Runs the gateway's model detection. Silence counts as an answer there, so each question is asked
 * several times to rule out a lost frame. */
static bool detect_model(struct bench *bench)
{
    struct findings findings = {0};
    struct step step = {0};
    bool ok = true;
    while (ok && dgus_variants.ask(NULL, &findings, &step)) {
        struct buffer *reply = &findings.replies[findings.count++];
        if (step.optional ? exchange_ask_often(bench, &step, OPTIONAL_TRIES)
                          : exchange_ask(bench, &step))
            buffer_add(reply, bench->result.reply.data, bench->result.reply.size);
        else
            ok = step.optional && bench_may_go_on(bench);
        step_free(&step);
    }
    bench->dialect.model = dgus_variants.check(NULL, &findings);
    while (findings.count)
        buffer_free(&findings.replies[--findings.count]);
    return ok;
}

/* The version is 0 until the display core has started. */
static bool read_version(struct bench *bench, unsigned version[2])
{
    micros deadline = bench_now(bench) + BOOT_TIMEOUT;
    while (read_pair(bench, VERSION, version)) {
        if (version[0] || bench_now(bench) >= deadline)
            return true;
        exchange_pause(bench, BOOT_POLL);
    }
    return false;
}

static bool is_side_of_screen(unsigned pixels)
{
    return pixels >= 128 && pixels <= 4096;
}

static bool identify(struct bench *bench)
{
    unsigned version[2];
    unsigned screen[2];
    if (!read_pair(bench, VERSION, version) || !detect_model(bench))
        return false;
    if (bench->dialect.model && bench->dialect.model->has_no_system) {
        bench_find(bench, "model", json_string(bench->dialect.model->name));
        bench_advise(bench, "model", json_string("dgus1"));
        return scratch_fits(bench->suite, (struct span){DGUS_USER_FIRST, DGUS1_END}, bench->scratch,
                            &bench->error);
    }
    if (!version[0] && !(read_version(bench, version) && detect_model(bench)))
        return false;
    if (!read_pair(bench, RESOLUTION, screen))
        return false;
    /* System variables are written only on a panel that has shown that it has them. */
    const struct variant *model = bench->dialect.model;
    bool is_t5l = !model && is_side_of_screen(screen[0]) && is_side_of_screen(screen[1]);
    bench_find(bench, "model",
               !version[0] || (!model && !is_t5l) ? json_null()
                                                  : json_string(model ? model->name : "T5L"));
    if (version[0])
        bench_find(bench, "version", json_sprintf("%04X", version[0]));
    bench_find(bench, "resolution", json_pack("[ii]", (int)screen[0], (int)screen[1]));
    if (is_model(bench, "T5L"))
        bench_advise(bench, "model", json_string("t5l"));
    else if (model)
        bench_note(bench, "%s", model->warning);
    return true;
}

static bool try_registers(struct bench *bench)
{
    struct step step = {0};
    if (!is_model(bench, "T5L"))
        return true;
    wire_expand(&step.body, "81 00 00 01", NULL);
    step_expect_echo(&step, step.body.size, 1);
    step.optional = true;
    bool answers = exchange_ask_often(bench, &step, OPTIONAL_TRIES);
    step_free(&step);
    if (!bench_may_go_on(bench))
        return false;
    bench_find(bench, "words_only", json_boolean(!answers));
    return true;
}

/* Whether any checksum is the Modbus CRC of erased flash. On nearly every panel, some of the places
 * that were asked about are blank. */
static bool shows_modbus_crc(const struct buffer *checksums)
{
    uint8_t blank[DGUS_CHECKED_UNIT];
    memset(blank, ERASED, sizeof blank);
    uint16_t crc = crc16_modbus(blank, sizeof blank);
    for (size_t at = 0; at + WORD_SIZE <= checksums->size; at += WORD_SIZE)
        if (load_be(checksums->data + at, WORD_SIZE) == crc)
            return true;
    return false;
}

static void report_flash(struct bench *bench, struct dgus_flash flash,
                         const struct buffer *checksums)
{
    bench_find(bench, "checksum", json_boolean(flash.has_checksum));
    if (flash.has_checksum)
        bench_find(bench, "checksum_is_modbus",
                   shows_modbus_crc(checksums) ? json_true() : json_null());
    else
        bench_note(bench, "the panel computes no checksums; give `upload` \"checksum\": false");
    bench_find(bench, "flash_mb",
               flash.megabytes ? json_integer((json_int_t)flash.megabytes) : json_null());
    if (flash.megabytes)
        bench_advise(bench, "flash_mb", json_integer((json_int_t)flash.megabytes));
    else
        bench_note(bench,
                   "the size of the flash does not show; take \"flash_mb\" from the data sheet");
}

/* Whether the panel takes writes as long as a request. One that was cut short would do something
 * else. */
static bool takes_requests(const struct bench *bench)
{
    return bench->longest_write >= LONGEST_REQUEST;
}

static bool try_flash(struct bench *bench)
{
    if (!is_model(bench, "T5L") || !takes_requests(bench))
        return true;
    if (!dgus_keep_request(bench, CHECKSUM_REQUEST, 2))
        return false;
    struct plan plan = {.dialect = &bench->dialect};
    struct buffer checksums = {0};
    struct dgus_flash flash = {0};
    bool refused = false;
    bool ok = true;
    dgus_ask_about_flash(&plan, true, NULL);
    /* Without acks, a lost request goes unnoticed and spoils the result, so there is a second
     * try. */
    unsigned tries = bench->has_acks ? 1 : FLASH_TRIES;
    for (unsigned i = 0; ok && !refused && !flash.megabytes && i < tries; i++) {
        buffer_truncate(&checksums, 0);
        ok = exchange_plan(bench, &plan, &checksums, &refused);
        if (ok && !refused)
            flash = dgus_check_flash(&checksums);
    }
    if (ok)
        report_flash(bench, flash, &checksums);
    plan_free(&plan);
    buffer_free(&checksums);
    return ok;
}

static bool try_clock(struct bench *bench)
{
    bool has_system = is_model(bench, "T5L") || is_model(bench, "T5L or T5");
    return !has_system || !takes_requests(bench) || dgus_find_clock(bench);
}

const struct suite dgus_suite = {
    .family = "dgus",
    .words = {DGUS_USER_FIRST, DGUS_END},
    .stride = 1,
    .longest_write = longest_write,
    .gateway_write = 120,
    .write = write_words,
    .read = read_words,
    .identify = identify,
    .trials = (const struct trial[]){{"Reading a register", try_registers},
                                     {"Asking for checksums of the flash", try_flash},
                                     {"Trying the clock", try_clock},
                                     {0}},
    .ask_if_up = ask_if_up,
};
