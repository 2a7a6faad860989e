#include "cli/search.h"

#include "base/codec.h"
#include "base/json.h"
#include "base/thread.h"
#include "cli/wire.h"
#include "config/panel/panel_config.h"
#include "protocol/diagnosis.h"

#include <stdio.h>

#define ANSWER_TIME MILLISECONDS(70)
#define STRAGGLER_TIME MILLISECONDS(250)
/* Some firmware misses a frame that comes sooner after the one before. */
#define FRAME_GAP MILLISECONDS(40)

enum { RECEIVED_LIMIT = 4096, SENT_LIMIT = 16, EXCHANGE_BYTES = 32, BITS_PER_BYTE = 10 };

static const unsigned bauds[] = {115200, 9600,   19200,  38400, 57600, 230400, 250000,
                                 460800, 500000, 921600, 4800,  2400,  1200};

/* The order in which framings are tried. A panel with length framing would take the opcode of a
 * basic frame for a length, and wait for thousands of bytes, so length framing comes first. The
 * basic frame is sent twice, because the first may only end what the panel has received before. */
static const enum framing framings[] = {FRAMING_LENGTH, FRAMING_CRC, FRAMING_BASIC, FRAMING_BASIC};

struct probe {
    const json_t *entry;
    const struct panel_spec *spec; /* of that entry, with defaults for what it leaves open */
    struct link *link;
    unsigned baud;
    uint16_t heard_header; /* of a frame that came unasked, or 0 */
    struct buffer received;
    struct buffer clue; /* the most telling bytes that were no answer, and what they mean */
    bool clue_is_frame;
    struct dialect found;
    enum framing reply_framing;
    const char *objection;
    struct buffer sent[SENT_LIMIT]; /* the latest frames, each until its echo has come */
    size_t sent_count;
    bool echoes;
};

static bool is_given(const struct probe *probe, const char *key)
{
    return json_object_get(probe->entry, key) != NULL;
}

static bool has_framing(const struct family *family, enum framing framing)
{
    return (family->framings & (1U << framing)) != 0;
}

static bool is_wanted(const struct probe *probe, const struct family *family, enum framing framing)
{
    const struct dialect *given = &probe->spec->dialect;
    return has_framing(family, framing) &&
           (!is_given(probe, "protocol") || family == given->family) &&
           (!is_given(probe, "framing") || framing == given->framing) &&
           (!is_given(probe, "header") || family->other_header);
}

/* Counts through the headers to try; 0 after the last. */
static uint16_t header_at(const struct probe *probe, const struct family *family, size_t index)
{
    const uint16_t headers[] = {family->header, family->other_header, probe->heard_header};
    if (is_given(probe, "header"))
        return index ? 0 : probe->spec->dialect.header;
    return index < COUNT_OF(headers) ? headers[index] : 0;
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
        probe->reply_framing = dialect->framing;
        if (family->objection)
            probe->objection = family->objection(reply.data, reply.size);
    }
    step_free(&step);
    buffer_free(&reply);
    return probe->found.family != NULL;
}

/* Removes the echo of a sent frame from what was received. Many two-wire adapters receive what they
 * send, and through a device server that echo may come late. */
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

static bool holds_answer_of(struct probe *probe, const struct family *family)
{
    struct dialect dialect = {.family = family};
    for (size_t i = 0; (dialect.header = header_at(probe, family, i)); i++)
        for (dialect.framing = 0; dialect.framing < FRAMING_COUNT; dialect.framing++)
            if (has_framing(family, dialect.framing) && holds_answer(probe, &dialect))
                return true;
    return false;
}

/* A slow panel's answer may come after the next question has been sent, so this looks for the
 * answers of all families. */
static bool listen_until(struct probe *probe, micros deadline, struct error *error)
{
    while (!probe->found.family && clock_now() < deadline &&
           probe->received.size < RECEIVED_LIMIT) {
        if (!receive(probe, deadline, error))
            return false;
        for (const struct family *const *family = families; *family; family++)
            if (holds_answer_of(probe, *family))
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
    struct dialect heard = probe->found;
    heard.framing = probe->reply_framing;
    poll_until(NULL, 0, clock_now() + FRAME_GAP);
    micros deadline = answer_deadline(probe) + STRAGGLER_TIME;
    buffer_truncate(&probe->received, 0);
    bool ok = send_step(probe, &probe->found, step, error);
    while (ok && clock_now() < deadline && probe->received.size < RECEIVED_LIMIT &&
           !find_reply(probe, &heard, step, reply))
        ok = receive(probe, deadline, error);
    return ok;
}

/* A reply in basic framing may be the answer to a question in another framing. This asks in each
 * framing again, to find the one that the panel takes. */
static bool confirm_framing(struct probe *probe, struct error *error)
{
    static const enum framing order[] = {FRAMING_BASIC, FRAMING_BASIC, FRAMING_LENGTH, FRAMING_CRC};
    const struct family *family = probe->found.family;
    struct step step = {0};
    struct buffer reply = {0};
    bool ok = true;
    if (probe->reply_framing != FRAMING_BASIC || !has_framing(family, FRAMING_LENGTH))
        return true;
    family->heartbeat(&step);
    for (size_t i = 0; ok && !reply.size && i < COUNT_OF(order); i++) {
        probe->found.framing = order[i];
        ok = ask_for_reply(probe, &step, &reply, error);
    }
    if (!reply.size)
        probe->found.framing = FRAMING_BASIC;
    step_free(&step);
    buffer_free(&reply);
    return ok;
}

/* A panel that has not finished booting tells no resolution, and so looks like another model. */
static bool note_boot(struct probe *probe, struct error *error)
{
    struct step step = {0};
    struct buffer reply = {0};
    probe->found.family->variants->ask_version(NULL, &step);
    bool ok = ask_for_reply(probe, &step, &reply, error);
    if (reply.size && load_be(reply.data, reply.size) == 0)
        fputs("the panel's version is 0, so it may still be booting; probe again in a few seconds "
              "before you set \"model\"\n",
              stderr);
    step_free(&step);
    buffer_free(&reply);
    return ok;
}

/* Fails for a variant that the gateway cannot drive, and prints a warning for any other. */
static bool detect_model(struct probe *probe, struct error *error)
{
    const struct variants *variants = probe->found.family->variants;
    struct findings findings = {0};
    struct step step = {0};
    bool ok = true;
    if (probe->reply_framing != probe->found.framing)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "at %u baud, the panel takes %s framing but replies with basic framing, which "
                    "the gateway cannot follow; set its project to basic framing",
                    probe->baud, framing_names[probe->found.framing]);
    while (ok && variants && variants->ask(NULL, &findings, &step)) {
        ok = ask_for_reply(probe, &step, &findings.replies[findings.count++], error);
        step_free(&step);
    }
    const struct variant *model = ok && variants ? variants->check(NULL, &findings) : NULL;
    while (findings.count)
        buffer_free(&findings.replies[--findings.count]);
    if (model && model->has_no_system)
        return FAIL(error, ERROR_UNSUPPORTED, "at %u baud, with %s framing: %s", probe->baud,
                    framing_names[probe->found.framing], model->warning);
    if (!model)
        return ok;
    fprintf(stderr, "%s\n", model->warning);
    return note_boot(probe, error);
}

static void note_clue(struct probe *probe)
{
    const struct buffer *received = &probe->received;
    struct buffer advice = {0};
    bool is_frame = diagnose(NULL, received->data, received->size, &advice);
    if (received->size && (!probe->clue.size || (is_frame && !probe->clue_is_frame))) {
        probe->clue_is_frame = is_frame;
        buffer_truncate(&probe->clue, 0);
        buffer_format(&probe->clue, "at %u baud this came: ", probe->baud);
        hex_encode(&probe->clue, received->data, MIN(received->size, 16));
        buffer_add_text(
            &probe->clue,
            is_frame ? buffer_text(&advice)
                     : ". Check the baud rate, the signal level (RS-232 and TTL do not mix), the "
                       "parity, the ground wire, and that TX is not looped back to RX");
    }
    buffer_free(&advice);
}

static bool try_header(struct probe *probe, const struct family *family, uint16_t header,
                       struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(framings) && !probe->found.family; i++)
        if (is_wanted(probe, family, framings[i]) &&
            !ask(probe,
                 &(struct dialect){.family = family, .framing = framings[i], .header = header},
                 error))
            return false;
    return true;
}

/* A panel with an unusual header does not answer, but shows its header in the report that it sends
 * when it is touched. */
static bool try_heard_header(struct probe *probe, struct error *error)
{
    struct dialect seen;
    if (probe->found.family || is_given(probe, "header") ||
        !family_recognise(probe->received.data, probe->received.size, &seen) || !seen.header)
        return true;
    probe->heard_header = seen.header;
    return try_header(probe, seen.family, seen.header, error) &&
           listen_until(probe, clock_now() + STRAGGLER_TIME, error);
}

static bool try_baud(struct probe *probe, struct error *error)
{
    buffer_truncate(&probe->received, 0);
    for (const struct family *const *family = families; *family; family++)
        for (size_t i = 0; header_at(probe, *family, i); i++)
            if (!try_header(probe, *family, header_at(probe, *family, i), error))
                return false;
    if (!listen_until(probe, clock_now() + STRAGGLER_TIME, error) ||
        !try_heard_header(probe, error))
        return false;
    note_clue(probe);
    return true;
}

static bool explain_silence(const struct probe *probe, struct error *error)
{
    if (probe->clue.size)
        return FAIL(error, ERROR_TIMEOUT, "no panel answered, but %s", buffer_text(&probe->clue));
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

static bool try_bauds(struct probe *probe, struct error *error)
{
    bool is_remote = link_is_tcp(probe->spec->link.device);
    size_t rates = is_remote || is_given(probe, "baud") ? 1 : COUNT_OF(bauds);
    for (size_t i = 0; i < rates && !probe->found.family; i++) {
        struct error unsupported;
        probe->baud = rates == 1 ? probe->spec->link.baud : bauds[i];
        if (!link_set_baud(probe->link, probe->baud, &unsupported)) {
            fprintf(stderr, "%s\n", unsupported.message);
            continue;
        }
        if (is_remote)
            fputs("trying the device server's own baud rate\n", stderr);
        else
            fprintf(stderr, "trying %u baud (%zu of %zu)\n", probe->baud, i + 1, rates);
        if (!try_baud(probe, error))
            return false;
    }
    if (probe->objection)
        return FAIL(error, ERROR_UNSUPPORTED, "%s", probe->objection);
    return probe->found.family ? confirm_framing(probe, error) : explain_silence(probe, error);
}

static void add_findings(const struct probe *probe, json_t *entry)
{
    const struct dialect *found = &probe->found;
    json_object_set_new(entry, "protocol", json_string(found->family->name));
    json_object_set_new(entry, "framing", json_string(framing_names[found->framing]));
    if (!link_is_tcp(probe->spec->link.device))
        json_object_set_new(entry, "baud", json_integer(probe->baud));
    else if (!is_given(probe, "baud"))
        fputs("if the device server's rate is not 115200, add it as \"baud\"\n", stderr);
    if (found->header != found->family->header)
        json_object_set_new(entry, "header", json_sprintf("%04X", found->header));
    if (probe->echoes && !probe->spec->half_duplex) {
        fputs("the adapter echoes, as on two-wire RS-485, which needs \"duplex\": \"half\"\n",
              stderr);
        json_object_set_new(entry, "duplex", json_string("half"));
    }
}

struct panel_spec *search_check_entry(json_t *entry, struct error *error)
{
    struct panel_spec *spec = NULL;
    /* Without a protocol, the entry is good if any family takes it. */
    for (const struct family *const *family = families; *family && !spec; family++) {
        struct error refusal;
        json_t *whole = json_pack("{ss}", "protocol", (*family)->name);
        json_object_update(whole, entry);
        spec = panel_config_read(whole, "panel", ".", &refusal);
        json_decref(whole);
        if (!spec &&
            (family == families || ((*family)->other_header && json_object_get(entry, "header"))))
            *error = refusal;
    }
    for (void *at = json_object_iter(entry); spec && at; at = json_object_iter_next(entry, at))
        if (strcmp(json_object_iter_key(at), "device") != 0)
            json_object_iter_set(entry, at, json_object_get(spec->json, json_object_iter_key(at)));
    return spec;
}

bool search_panel(json_t *entry, const struct panel_spec *spec, bool detects_model,
                  struct error *error)
{
    struct probe probe = {.entry = entry, .spec = spec, .link = wire_open(&spec->link, error)};
    if (!probe.link)
        return false;
    bool ok = try_bauds(&probe, error) && (!detects_model || detect_model(&probe, error));
    if (ok)
        add_findings(&probe, entry);
    link_free(probe.link);
    buffer_free(&probe.received);
    buffer_free(&probe.clue);
    for (size_t i = 0; i < SENT_LIMIT; i++)
        buffer_free(&probe.sent[i]);
    return ok;
}
