/* The rows for the panel's configuration, memories and pins. */
#include "protocol/dgus/dgus.h"

#include "base/json.h"

#include <math.h>

enum { NOR_WORDS = 0x40000 };

#define UART_CLOCK 3225600
#define PWM_CLOCK 825753600.0
#define BAUD(rate)                                                                                 \
    {                                                                                              \
#rate, UART_CLOCK / (rate)                                                                 \
    }
#define REGISTER_PARAMS                                                                            \
    NUMBER("page", 0, 8, 1, "the register page"),                                                  \
        ADDRESS("address", 0, 0xFF, 1, "the first register")
#define DWORD_ADDRESS                                                                              \
    ADDRESS("address", 0, 0xFFFF, 3, "the first double word: half its variable address")
#define DWORD PARAMS(NUMBER("value", INT32_MIN, UINT32_MAX, 4, "a double word"))
#define NOR_PARAMS                                                                                 \
    ADDRESS("offset", 0, NOR_WORDS - 2, 3, "the first word in flash", .align = 2),                 \
        ADDRESS("address", DGUS_USER_FIRST, 0xFFFE, 2, "the first variable", .align = 2),          \
        NUMBER("count", 2, 0xF000, 2, "an even number of words")
#define CONFIG_RESULTS                                                                             \
    PARAMS(FLAG("crc", "frames have a CRC"), FLAG("initial_values", "file 22 is loaded at start"), \
           FLAG("upload", "controls upload"), FLAG("touch_sound", "touches beep"),                 \
           FLAG("standby", "the backlight dims"), NUMBER("rotation", 0, 270, 0, "degrees"))

static bool build_version(const struct call *call, struct error *error)
{
    (void)error;
    dgus_add_read(call->plan, 0x000F, 1);
    dgus_add_read(call->plan, 0x007A, 2);
    return true;
}

static json_t *decode_version(const struct call *call, const struct buffer *replies)
{
    (void)call;
    const uint8_t *bytes = replies->data;
    return json_pack("{so si si}", "firmware",
                     json_sprintf("GUI %02X, OS %02X", bytes[0], bytes[1]), "width",
                     (int)load_be(bytes + 2, 2), "height", (int)load_be(bytes + 4, 2));
}

static bool build_uart(const struct call *call, struct error *error)
{
    (void)error;
    struct effects *effects = &call->plan->effects;
    const struct arg *crc = args_get(call->args, "crc");
    bool with_crc = call->plan->dialect->framing == FRAMING_CRC;
    if (crc->present)
        with_crc = crc->number != 0;
    struct step *step = command_build_wire(call);
    step->body.data[4] = with_crc ? 0x80 : 0x00;
    step->optional = true; /* the ack may come at either rate */
    effects->baud = (unsigned)(UART_CLOCK / args_number(call->args, "baud"));
    effects->framing = with_crc ? FRAMING_CRC : FRAMING_BASIC;
    return true;
}

/* Copies the settings that the caller left out from the reply into the write. The step's goal is
 * their mask. */
static void keep_other_settings(struct step *step, const struct buffer *replies)
{
    step->body.data[6] |= replies->data[3] & step->goal.data[0];
}

static bool build_system_config(const struct call *call, struct error *error)
{
    static const struct {
        const char *name;
        unsigned shift, mask;
    } settings[] = {{"upload", 4, 1}, {"touch_sound", 3, 1}, {"standby", 2, 1}, {"rotation", 0, 3}};
    (void)error;
    unsigned given = 0;
    unsigned kept = 0xBF; /* bit 6 is reserved */
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        const struct arg *arg = args_get(call->args, settings[i].name);
        if (!arg->present)
            continue;
        given |= (unsigned)arg->number << settings[i].shift;
        kept &= ~(settings[i].mask << settings[i].shift);
    }
    dgus_add_read(call->plan, 0x0080, 2);
    struct step *step = command_build_wire(call);
    buffer_add_number(&step->body, given, 1);
    buffer_add_number(&step->goal, kept, 1);
    step->prepare = keep_other_settings;
    dgus_add_wait(call->plan);
    dgus_add_read(call->plan, 0x0080, 2);
    return true;
}

static bool build_system_config_read(const struct call *call, struct error *error)
{
    (void)error;
    dgus_add_read(call->plan, 0x0080, 2);
    return true;
}

static json_t *decode_system_config(const struct call *call, const struct buffer *replies)
{
    (void)call;
    int bits = replies->data[replies->size - 1];
    return json_pack("{sb sb sb sb sb si}", "crc", bits & 0x80, "initial_values", bits & 0x20,
                     "upload", bits & 0x10, "touch_sound", bits & 0x08, "standby", bits & 0x04,
                     "rotation", (bits & 3) * 90);
}

static bool fits_register_page(const struct call *call, const char *length, struct error *error)
{
    if (args_number(call->args, "address") + args_number(call->args, length) <= 256)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE, "this passes register 0xFF; start lower or take less");
}

static bool build_register_write(const struct call *call, struct error *error)
{
    command_build_wire(call);
    return fits_register_page(call, "data", error);
}

static void add_reads(const struct call *call, const char *count)
{
    struct buffer head = {0};
    wire_expand(&head, call->command->wire, call->args);
    plan_add_reads(call->plan, &head, (size_t)args_number(call->args, count), head.size,
                   &call->command->split);
    buffer_free(&head);
}

static bool build_register_read(const struct call *call, struct error *error)
{
    add_reads(call, "length");
    return fits_register_page(call, "length", error);
}

static bool fits_variable_space(int64_t end, int64_t limit, struct error *error)
{
    if (end <= limit)
        return true;
    return FAIL(error, ERROR_OUT_OF_RANGE,
                "this passes the end of the memory; start lower or take less");
}

static bool build_dword_write(const struct call *call, struct error *error)
{
    int64_t first = args_number(call->args, "address");
    int64_t end = first + args_number(call->args, "values");
    struct span span = {(uint32_t)(2 * first), (uint32_t)(2 * end)};
    call->plan->risks = family_write_risks(call->plan->dialect->family, span);
    call->plan->repeatable = !call->plan->risks;
    call->plan->effects.changed = span;
    command_build_wire(call);
    return fits_variable_space(end, DGUS_END, error);
}

static bool build_dword_read(const struct call *call, struct error *error)
{
    int64_t first = args_number(call->args, "address");
    int64_t end = first + args_number(call->args, "count");
    call->plan->effects.reads = (struct span){(uint32_t)(2 * first), (uint32_t)(2 * end)};
    add_reads(call, "count");
    return fits_variable_space(end, DGUS_END, error);
}

static bool build_nor_copy(const struct call *call, struct span *variables, struct error *error)
{
    uint32_t first = (uint32_t)args_number(call->args, "address");
    int64_t count = args_number(call->args, "count");
    *variables = (struct span){first, first + (uint32_t)count};
    if (count % 2)
        return FAIL(error, ERROR_BAD_VALUE, "count: the flash takes an even number of words");
    return fits_variable_space(first + count, DGUS_END, error) &&
           fits_variable_space(args_number(call->args, "offset") + count, NOR_WORDS, error) &&
           dgus_build_request(call, error);
}

static bool build_nor_save(const struct call *call, struct error *error)
{
    return build_nor_copy(call, &call->plan->effects.reads, error);
}

static bool build_nor_load(const struct call *call, struct error *error)
{
    return build_nor_copy(call, &call->plan->effects.changed, error);
}

static bool build_pwm(const struct call *call, struct error *error)
{
    (void)error;
    uint64_t channel = (uint64_t)args_number(call->args, "channel");
    double ticks = PWM_CLOCK / (double)args_number(call->args, "hz");
    double divider = ceil(ticks / UINT16_MAX);
    double period = round(ticks / divider);
    struct buffer *body = &plan_add(call->plan, "82", NULL)->body;
    buffer_add_number(body, 0x0086 + 2 * channel, 2);
    buffer_add_number(body, 0x5A00 | (uint64_t)divider, 2);
    buffer_add_number(body, (uint64_t)period, 2);
    dgus_add_wait(call->plan);
    body = &plan_add(call->plan, "82", NULL)->body;
    buffer_add_number(body, 0x0092 + channel, 2);
    buffer_add_number(
        body, (uint64_t)round(period * (double)args_number(call->args, "percent") / 10000), 2);
    return true;
}

static bool build_adc(const struct call *call, struct error *error)
{
    (void)error;
    dgus_add_read(call->plan, 0x0032, 8);
    return true;
}

static json_t *decode_adc(const struct call *call, const struct buffer *replies)
{
    json_t *result = params_decode(call->command->results, replies->data, replies->size);
    json_t *millivolts = json_array();
    double full_scale = (double)args_number(call->args, "bits");
    for (size_t at = 0; at < replies->size; at += 2)
        json_array_append_new(
            millivolts,
            json_decimal(round((double)load_be(replies->data + at, 2) * 3300 / full_scale)));
    json_object_set_new(result, "millivolts", millivolts);
    return result;
}

static bool build_crc(const struct call *call, struct error *error)
{
    dgus_build_request(call, error);
    dgus_add_read(call->plan, 0x00E1, 1);
    return true;
}

#define CRC_ROW                                                                                    \
    .results = PARAMS(PARAM(HEX, "crc", "the checksum", .width = 2)), .repeatable = true,          \
    .timeout_ms = 5000, .build = build_crc

const struct command dgus_system_commands[] = {
    {"version", "Read the firmware versions and the resolution",
     .results = PARAMS(PARAM(TEXT, "firmware", "GUI and OS"), PARAM(NUMBER, "width", "pixels"),
                       PARAM(NUMBER, "height", "pixels")),
     .repeatable = true, .build = build_version, .decode = decode_version},
    {"reset", "Restart the panel", NULL, "82 0004 55AA5AA5", .risk = RISK_SYSTEM, .restarts = true},
    {"uart", "Set the baud rate and CRC until the panel restarts; the gateway switches too",
     PARAMS(PARAM(CHOICE, "baud", "the new rate", .width = 2,
                  .choices = CHOICES(BAUD(4800), BAUD(9600), BAUD(19200), BAUD(38400), BAUD(57600),
                                     BAUD(115200), BAUD(230400), BAUD(460800))),
            FLAG("crc", "whether frames have a CRC; unchanged if left out", .optional = true)),
     "82 000C 5A00 {baud}", .risk = RISK_SYSTEM, .build = build_uart},
    {"system_config", "Change the settings given",
     PARAMS(FLAG("upload", "whether controls report their value", .optional = true),
            FLAG("touch_sound", "whether touches beep", .optional = true),
            FLAG("standby", "whether the backlight dims", .optional = true),
            CHOICE("rotation", CHOICES({"0", 0}, {"90", 1}, {"180", 2}, {"270", 3}), "degrees",
                   .optional = true)),
     "82 0080 5A 00 00", .results = CONFIG_RESULTS, .risk = RISK_SYSTEM, .repeatable = true,
     .sticky = true, .build = build_system_config, .decode = decode_system_config},
    {"system_config_read", "Read the system settings", .results = CONFIG_RESULTS,
     .repeatable = true, .build = build_system_config_read, .decode = decode_system_config},
    {"register_write", "Write OS registers (instruction 0x80)",
     PARAMS(REGISTER_PARAMS, SIZED(BYTES, "data", 1, 256, "the bytes")), "80 {page} {address}",
     .data = "data", .split = {.item_size = 1, .limit = 240, .position = {2, 1}, .advance = 1},
     .risk = RISK_SYSTEM, .build = build_register_write},
    {"register_read", "Read OS registers (instruction 0x81)",
     PARAMS(REGISTER_PARAMS, NUMBER("length", 1, 256, 1, "how many", .fallback = "1")),
     "81 {page} {address} 00",
     .split = {.item_size = 1, .limit = 240, .position = {2, 1}, .advance = 1, .count = {3, 1}},
     .results = PARAMS(PARAM(BYTES, "data", "the bytes")), .repeatable = true,
     .build = build_register_read},
    {"dword_write", "Write double words (instruction 0x86); below 0x0800 it needs the system class",
     PARAMS(DWORD_ADDRESS, LIST("values", 1, 16384, DWORD, "the values")), "86 {address}",
     .data = "values", .split = {.item_size = 4, .limit = 60, .position = {1, 3}, .advance = 1},
     .repeatable = true, .build = build_dword_write},
    {"dword_read", "Read double words (instruction 0x87)",
     PARAMS(DWORD_ADDRESS, NUMBER("count", 1, 16384, 1, "how many", .fallback = "1")),
     "87 {address} 00",
     .split = {.item_size = 4, .limit = 60, .position = {1, 3}, .advance = 1, .count = {4, 1}},
     .results = PARAMS(LIST("values", 1, 16384, DWORD, "signed values")), .repeatable = true,
     .build = build_dword_read},
    {"nor_save", "Copy variables to the NOR flash", PARAMS(NOR_PARAMS),
     "82 0008 A5 {offset} {address} {count}", .risk = RISK_STORAGE, .repeatable = true,
     .timeout_ms = 5000, .build = build_nor_save},
    {"nor_load", "Copy variables back from the NOR flash", PARAMS(NOR_PARAMS),
     "82 0008 5A {offset} {address} {count}", .risk = RISK_STORAGE, .repeatable = true,
     .timeout_ms = 5000, .build = build_nor_load},
    {"pwm", "Drive a PWM output",
     PARAMS(NUMBER("channel", 0, 1, 1, "the output"),
            NUMBER("hz", 50, 10000000, 4, "the carrier", .unit = "Hz"),
            NUMBER("percent", 0, 100, 2, "the duty cycle", .unit = "%", .scale = 100,
                   .fractional = true)),
     .risk = RISK_SYSTEM, .repeatable = true, .sticky = true, .sticky_subjects = 1,
     .build = build_pwm},
    {"adc_read", "Read the eight analogue inputs",
     PARAMS(CHOICE("bits", CHOICES({"12", 4095}, {"16", 65520}),
                   "the resolution set in the CFG file", .fallback = "12")),
     .results =
         PARAMS(LIST("values", 8, 8, PARAMS(NUMBER("value", 0, 65535, 2, "raw")), "as converted"),
                LIST("millivolts", 8, 8, PARAMS(NUMBER("value", 0, 3300, 2, "mV")), "as voltages")),
     .repeatable = true, .build = build_adc, .decode = decode_adc},
    {"crc_file", "Have the panel checksum part of a file",
     PARAMS(NUMBER("id", 0, 255, 1, "the file's id"),
            NUMBER("blocks", 0, 255, 1, "how many blocks of 4 KiB")),
     "82 00E0 5A00 {id} {blocks}", CRC_ROW},
    {"crc_os", "Have the panel checksum its OS program",
     PARAMS(NUMBER("length", 1, 0x7000, 2, "how much", .unit = "bytes")), "82 00E0 5A02 {length}",
     CRC_ROW},
    {"crc_nor", "Have the panel checksum 4 KiB of NOR flash",
     PARAMS(NUMBER("id", 0, 65535, 2, "the block")), "82 00E0 5A03 {id}", CRC_ROW},
    {"upload", "Replace a file in the panel's flash, then restart it",
     PARAMS(NUMBER("id", 0, 255, 1, "the number that starts the file's name"),
            SIZED(BYTES, "data", 1, UPLOAD_LIMIT, "the file"),
            FLAG("checksum", "whether the panel's checksum of the stored file must match",
                 .fallback = "true")),
     "82 0004 55AA5AA5", .risk = RISK_STORAGE, .restarts = true, .build = dgus_build_upload},
    {0},
};
