/* protocol/ knows the bytes that each family of panels sends and understands. It does no I/O.
 *
 * The families differ in almost everything: frames, addresses, acks and commands. Yet one engine
 * has to drive them all. So each family is one constant `struct family` (core/family.h), with facts
 * about it and pure functions that encode and decode. The engine decides what to send and when, and
 * the family says what that looks like on the wire.
 *
 * For example, this is how 21.5 reaches a 16-bit variable that has a scale of 0.1:
 *
 *                       topway, at 0x080000                dgus, at 0x5000
 *     place_encode()    00D7                               00D7
 *     family->write()   3D 00080000 00D7                   82 5000 00D7
 *     family->frame()   AA 3D 00080000 00D7 CC33C33C       5AA5 05 82 5000 00D7
 *
 * The middle row is the *body*: an opcode and its data, without framing. In the other direction,
 * family->decode() cuts the received bytes into acks, frames and noise. A frame is either the
 * *reply* to a request, or a *report*, which the panel sends unasked. A *dialect* is a family
 * together with one panel's settings, such as its framing and its encoding.
 *
 *     core/                 what all families share; core/command.c explains commands
 *     dgus/, ta/, topway/   one family each; start with its codec.c
 *     families              the list of families, and the searches through it
 *     diagnosis             this file
 *
 * This file runs the decoders of all families over the bytes of a panel that does not answer. If
 * one of them finds a frame, the user is told which setting or wire is probably wrong. */
#include "protocol/diagnosis.h"

static bool has_other_header(const struct dialect *own, const struct dialect *seen)
{
    bool is_same_family = own && own->family == seen->family;
    return dialect_header(seen) != (is_same_family ? dialect_header(own) : seen->family->header);
}

static void explain_frame(const struct dialect *own, const struct dialect *seen,
                          struct buffer *advice)
{
    const char *name = seen->family->name;
    const char *framing = framing_names[seen->framing];
    if (!own)
        buffer_format(advice,
                      ", a frame but no answer. It looks like %s with %s framing, so the panel "
                      "does not hear the questions; check the wire to the panel's RX",
                      name, framing);
    else if (has_other_header(own, seen))
        buffer_format(advice,
                      ", which looks like %s with %s framing and the header %04X; set "
                      "\"protocol\", \"framing\" and \"header\" to match",
                      name, framing, dialect_header(seen));
    else if (seen->family == own->family && seen->framing == own->framing)
        buffer_add_text(
            advice, ", a frame but no answer; check \"protocol\", and the wire to the panel's RX");
    else
        buffer_format(
            advice,
            ", which looks like %s with %s framing; set \"protocol\" and \"framing\" to match",
            name, framing);
    if (!own && has_other_header(own, seen))
        buffer_format(advice, ". Its \"header\" is %04X", dialect_header(seen));
}

static bool holds_request(const struct dialect *dialect, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at++)
        if (dialect_starts_frame(dialect, bytes + at, size - at) &&
            dialect->family->is_request(bytes + at, size - at))
            return true;
    return false;
}

static bool explain_requests(const struct family *family, const uint8_t *bytes, size_t size,
                             struct buffer *advice)
{
    const uint16_t headers[] = {family->header, family->other_header};
    for (size_t i = 0; family->is_request && i < COUNT_OF(headers); i++) {
        if (!holds_request(&(struct dialect){.family = family, .header = headers[i]}, bytes, size))
            continue;
        buffer_format(advice,
                      ", which a controller sends to a %s panel with the \"header\" %04X; connect "
                      "the panel's TX, and take any other controller off the line",
                      family->name, headers[i]);
        return true;
    }
    return false;
}

bool diagnose(const struct dialect *own, const uint8_t *bytes, size_t size, struct buffer *advice)
{
    struct dialect seen;
    if (family_recognise(bytes, size, &seen)) {
        explain_frame(own, &seen, advice);
        return true;
    }
    for (const struct family *const *family = families; *family; family++)
        if (explain_requests(*family, bytes, size, advice))
            return true;
    return false;
}
