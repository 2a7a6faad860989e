#include "cli/probe.h"

#include "base/codec.h"
#include "base/json.h"
#include "cli/output.h"
#include "cli/wire.h"
#include "link/serial.h"
#include "protocol/family.h"

#include <stdio.h>

#define ANSWER_TIME MILLISECONDS(70)
#define STRAGGLER_TIME MILLISECONDS(250)

enum { RECEIVED_LIMIT = 4096, SENT_LIMIT = 16, EXCHANGE_BYTES = 32, BITS_PER_BYTE = 10 };

static const unsigned bauds[] = {115200, 9600,   19200, 38400, 57600, 230400,
                                 460800, 921600, 4800,  2400,  1200};

/* A panel that counts lengths would take a basic frame's opcode for one, and wait for thousands of
 * bytes. So it is asked first, and the basic frame comes twice: the first ends what went before. */
static const enum framing framings[] = {FRAMING_LENGTH, FRAMING_CRC, FRAMING_BASIC, FRAMING_BASIC};

struct probe {
    struct link *link;
    unsigned baud;
    struct buffer received;
    struct buffer sample; /* of the first bytes that made no sense */
    unsigned sample_baud;
    struct dialect found;
    const char *objection;
    struct buffer sent[SENT_LIMIT]; /* the latest frames, each until its echo has come */
    size_t sent_count;
    bool echoes;
};

static bool has_framing(const struct family *family, enum framing framing)
{
    return (family->framings & (1U << framing)) != 0;
}

static bool find_reply(const struct probe *probe, const struct dialect *dialect,
                       const struct step *step, struct buffer *reply)
{
    for (size_t at = 0; at < probe->received.size; at++) {
        struct message message;
        if (dialect->family->decode(dialect, step, probe->received.data + at,
                                    probe->received.size - at, &message) &&
            message.kind == MESSAGE_FRAME && step_matches(step, &message)) {
            buffer_add(reply, message.body + step->prefix_size, message.size - step->prefix_size);
            return true;
        }
    }
    return false;
}

static bool holds_answer(struct probe *probe, const struct dialect *dialect)
{
    const struct family *family = dialect->family;
    struct step step = {0};
    struct buffer reply = {0};
    family->heartbeat(&step);
    if (find_reply(probe, dialect, &step, &reply)) {
        probe->found = *dialect;
        if (family->objection)
            probe->objection = family->objection(reply.data, reply.size);
    }
    step_free(&step);
    buffer_free(&reply);
    return probe->found.family != NULL;
}

/* Many two-wire adapters hear what they send. Through a device server it may come late. */
static void drop_echo(struct probe *probe, struct buffer *sent)
{
    struct buffer *received = &probe->received;
    size_t size = sent->size;
    uint8_t *echo =
        size && received->size ? memmem(received->data, received->size, sent->data, size) : NULL;
    if (!echo)
        return;
    memmove(echo, echo + size, received->size - size - (size_t)(echo - received->data));
    buffer_truncate(received, received->size - size);
    buffer_truncate(sent, 0);
    probe->echoes = true;
}

static bool receive(struct probe *probe, micros deadline, struct error *error)
{
    if (!wire_receive(probe->link, deadline, &probe->received, error))
        return false;
    for (size_t i = 0; i < SENT_LIMIT; i++)
        drop_echo(probe, &probe->sent[i]);
    return true;
}

static bool send_step(struct probe *probe, const struct dialect *dialect, const struct step *step,
                      struct error *error)
{
    struct buffer *frame = &probe->sent[probe->sent_count++ % SENT_LIMIT];
    buffer_truncate(frame, 0);
    dialect->family->frame(dialect, &step->body, frame);
    return link_write(probe->link, frame->data, frame->size, error);
}

static micros answer_deadline(const struct probe *probe)
{
    return clock_now() + ANSWER_TIME + SECONDS(EXCHANGE_BYTES * BITS_PER_BYTE) / probe->baud;
}

/* A slow panel's answer may come while the next question is out, so all are looked for. */
static bool listen_until(struct probe *probe, micros deadline, struct error *error)
{
    while (!probe->found.family && clock_now() < deadline &&
           probe->received.size < RECEIVED_LIMIT) {
        if (!receive(probe, deadline, error))
            return false;
        for (const struct family *const *family = families; *family; family++)
            for (enum framing framing = 0; framing < FRAMING_COUNT; framing++)
                if (has_framing(*family, framing) &&
                    holds_answer(probe, &(struct dialect){.family = *family, .framing = framing}))
                    return true;
    }
    return true;
}

static bool ask(struct probe *probe, const struct dialect *dialect, struct error *error)
{
    struct step step = {0};
    dialect->family->heartbeat(&step);
    bool ok = send_step(probe, dialect, &step, error) &&
              listen_until(probe, answer_deadline(probe), error);
    step_free(&step);
    return ok;
}

/* The reply stays empty if none comes. */
static bool ask_for_reply(struct probe *probe, const struct step *step, struct buffer *reply,
                          struct error *error)
{
    micros deadline = answer_deadline(probe) + STRAGGLER_TIME;
    buffer_truncate(&probe->received, 0);
    bool ok = send_step(probe, &probe->found, step, error);
    while (ok && clock_now() < deadline && probe->received.size < RECEIVED_LIMIT &&
           !find_reply(probe, &probe->found, step, reply))
        ok = receive(probe, deadline, error);
    return ok;
}

/* Fails for a model that is not the family's at all, and tells of any other. */
static bool examine(struct probe *probe, struct error *error)
{
    const struct look_alikes *look_alikes = probe->found.family->look_alikes;
    struct findings findings = {0};
    struct step step = {0};
    bool ok = true;
    while (ok && look_alikes && look_alikes->ask(NULL, &findings, &step)) {
        ok = ask_for_reply(probe, &step, &findings.replies[findings.count++], error);
        step_free(&step);
    }
    const struct look_alike *model = ok && look_alikes ? look_alikes->judge(NULL, &findings) : NULL;
    while (findings.count)
        buffer_free(&findings.replies[--findings.count]);
    if (model && model->has_no_system)
        return FAIL(error, ERROR_UNSUPPORTED, "at %u baud, with %s framing: %s", probe->baud,
                    framing_names[probe->found.framing], model->warning);
    if (model)
        fprintf(stderr, "%s\n", model->warning);
    return ok;
}

static bool try_baud(struct probe *probe, struct error *error)
{
    buffer_truncate(&probe->received, 0);
    for (const struct family *const *family = families; *family; family++)
        for (size_t i = 0; i < COUNT_OF(framings) && !probe->found.family; i++)
            if (has_framing(*family, framings[i]) &&
                !ask(probe, &(struct dialect){.family = *family, .framing = framings[i]}, error))
                return false;
    if (!listen_until(probe, clock_now() + STRAGGLER_TIME, error))
        return false;
    if (probe->received.size && !probe->sample.size) {
        hex_encode(&probe->sample, probe->received.data, MIN(probe->received.size, 16));
        probe->sample_baud = probe->baud;
    }
    return true;
}

static bool explain_silence(const struct probe *probe, struct error *error)
{
    if (probe->sample.size)
        return FAIL(
            error, ERROR_TIMEOUT,
            "no panel answered, but at %u baud this came: %s. Check the signal level (RS-232 and "
            "TTL do not mix), the parity, the ground wire, and that TX is not looped back to RX",
            probe->sample_baud, buffer_text(&probe->sample));
    if (probe->echoes)
        return FAIL(error, ERROR_TIMEOUT,
                    "no panel answered, and all that came was the echo of the questions. Check "
                    "that TX is not looped back to RX; on two-wire RS-485, that A and B are not "
                    "swapped and the panel's TX is connected");
    return FAIL(
        error, ERROR_TIMEOUT,
        "nothing answered. Check that the panel has power and has finished starting; that adapter "
        "and panel use the same level (RS-232 or TTL); that TX and RX are not swapped and "
        "ground is connected; and that this is the right port, with permission to use it (group "
        "dialout)");
}

static bool search(struct probe *probe, bool fixed_rate, struct error *error)
{
    size_t rates = fixed_rate ? 1 : COUNT_OF(bauds);
    for (size_t i = 0; i < rates && !probe->found.family; i++) {
        struct error unsupported;
        probe->baud = bauds[i];
        if (!link_set_baud(probe->link, probe->baud, &unsupported)) {
            fprintf(stderr, "%s\n", unsupported.message);
            continue;
        }
        if (fixed_rate)
            fputs("trying the device server's own baud rate\n", stderr);
        else
            fprintf(stderr, "trying %u baud (%zu of %zu)\n", probe->baud, i + 1, COUNT_OF(bauds));
        if (!try_baud(probe, error))
            return false;
    }
    if (probe->objection)
        return FAIL(error, ERROR_UNSUPPORTED, "%s", probe->objection);
    if (!probe->found.family)
        return explain_silence(probe, error);
    if (probe->echoes)
        fputs("the adapter echoes; on two-wire RS-485, add \"duplex\": \"half\"\n", stderr);
    return examine(probe, error);
}

static int run(const json_t *given, const char *device)
{
    (void)given;
    struct error error;
    if (!device)
        return cli_print(serial_list());
    struct probe probe = {
        .link = wire_open(&(struct link_settings){.device = device, .baud = bauds[0]}, &error)};
    if (!probe.link)
        return cli_fail(EXIT_FAILURE, &error);
    bool fixed_rate = link_is_tcp(device);
    bool ok = search(&probe, fixed_rate, &error);
    link_free(probe.link);
    buffer_free(&probe.received);
    buffer_free(&probe.sample);
    for (size_t i = 0; i < SENT_LIMIT; i++)
        buffer_free(&probe.sent[i]);
    if (!ok)
        return cli_fail(EXIT_FAILURE, &error);
    if (fixed_rate)
        fputs("if the device server's rate is not 115200, add it as \"baud\"\n", stderr);
    return cli_print(json_pack("{ss so ss ss so*}", "id", "panel", "device", json_text(device),
                               "protocol", probe.found.family->name, "framing",
                               framing_names[probe.found.framing], "baud",
                               fixed_rate ? NULL : json_integer(probe.baud)));
}

const struct subcommand probe_command = {
    "probe", "[DEVICE]", "Find a panel's protocol, framing and baud rate, or list the ports", NULL,
    run};
