#include "broker/size_guard.h"

#include "base/log.h"
#include "broker/library.h"
#include "gateway/parse/parse.h"

enum {
    TYPE_MASK = 0xF0,
    QOS_MASK = 0x06,
    LONGEST_VARINT = 4,
    /* Room for the longest topic, response topic and correlation data together. */
    HEAD_SIZE = 256 * 1024,
    FILLER_SIZE = PAYLOAD_LIMIT + 1,
};

void size_guard_destroy(struct size_guard *guard)
{
    buffer_free(&guard->start);
}

/* Reads a variable-length integer, which has seven bits a byte. Returns its size in bytes, or 0 if
 * it is incomplete. */
static size_t read_varint(const uint8_t *bytes, size_t size, size_t *number)
{
    *number = 0;
    for (size_t i = 0; i < MIN(size, LONGEST_VARINT); i++) {
        *number |= (size_t)(bytes[i] & 0x7F) << (7 * i);
        if (!(bytes[i] & 0x80))
            return i + 1;
    }
    return 0;
}

static void add_varint(struct buffer *out, size_t number)
{
    for (; number > 0x7F; number >>= 7)
        buffer_add_number(out, (number & 0x7F) | 0x80, 1);
    buffer_add_number(out, number, 1);
}

/* `head` is the first HEAD_SIZE bytes of a PUBLISH's body, which has `size` in all. */
static void add_substitute(const struct size_guard *guard, uint8_t type, const uint8_t *head,
                           size_t size, struct buffer *out)
{
    size_t topic_size = load_be(head, 2);
    size_t kept = 2 + topic_size + (type & QOS_MASK ? 2 : 0);
    size_t empty_properties = 0;
    if (guard->version5) {
        size_t properties;
        size_t digits = read_varint(head + kept, HEAD_SIZE - kept, &properties);
        if (digits && kept + digits + properties <= HEAD_SIZE)
            kept += digits + properties;
        else
            empty_properties = 1;
    }
    buffer_add_number(out, type, 1);
    add_varint(out, kept + empty_properties + FILLER_SIZE);
    buffer_add(out, head, kept);
    buffer_fill(out, 0, empty_properties);
    buffer_fill(out, '?', FILLER_SIZE);
    log_warning(
        guard->owner,
        "the message of %zu bytes on %.*s is too large, and is thrown away; have its sender "
        "split it, and clear it if it is retained",
        size, (int)MIN(topic_size, 200), (const char *)head + 2);
}

/* Decides on the current packet if enough of it has come. Returns how many more bytes that needs,
 * or SIZE_MAX for a packet that is not MQTT. */
static size_t decide(struct size_guard *guard, struct buffer *out)
{
    struct buffer *start = &guard->start;
    size_t size;
    size_t digits = start->size ? read_varint(start->data + 1, start->size - 1, &size) : 0;
    if (!digits)
        return start->size > LONGEST_VARINT ? SIZE_MAX : 1;
    size_t received = start->size - 1 - digits;
    guard->discards = size > PACKET_LIMIT;
    if (!guard->discards)
        buffer_add(out, start->data, start->size);
    else if ((start->data[0] & TYPE_MASK) != CMD_PUBLISH)
        return SIZE_MAX;
    else if (received < HEAD_SIZE)
        return HEAD_SIZE - received;
    else
        add_substitute(guard, start->data[0], start->data + 1 + digits, size, out);
    guard->left = size - received;
    buffer_truncate(start, 0);
    return 0;
}

bool size_guard_pass(struct size_guard *guard, const uint8_t *bytes, size_t size,
                     struct buffer *out)
{
    for (size_t at = 0;;) {
        size_t wanted = guard->left ? 0 : decide(guard, out);
        if (wanted == SIZE_MAX)
            return false;
        if (at == size)
            return true;
        size_t taken = MIN(size - at, wanted ? wanted : guard->left);
        if (wanted)
            buffer_add(&guard->start, bytes + at, taken);
        else if (!guard->discards)
            buffer_add(out, bytes + at, taken);
        guard->left -= wanted ? 0 : taken;
        at += taken;
    }
}

bool size_guard_is_inside_packet(const struct size_guard *guard)
{
    return guard->left || guard->start.size;
}
