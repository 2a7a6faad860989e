/* Helpers that the codec and the rows share: the reply to a handshake, and picture ids. */
#include "protocol/ta/ta.h"

#include <stdio.h>

/* The reply starts with "_V", a digit, '.' and a digit. The digits come as ASCII or as binary
 * numbers. The settings and the page may follow. */
struct ta_greeting ta_read_greeting(const uint8_t *reply, size_t size)
{
    enum { VERSION_SIZE = 5, SETTINGS_SIZE = 3 };
    struct ta_greeting greeting = {.page = -1};
    if (size < VERSION_SIZE)
        return greeting;
    snprintf(greeting.version, sizeof greeting.version, "%d.%d", reply[2] & 0x0F, reply[4] & 0x0F);
    size_t rest = size - VERSION_SIZE;
    if (rest >= SETTINGS_SIZE)
        greeting.settings = reply + VERSION_SIZE;
    if (rest == SETTINGS_SIZE + 1 || rest == SETTINGS_SIZE + 2)
        greeting.page = (int)load_be(reply + VERSION_SIZE + SETTINGS_SIZE, rest - SETTINGS_SIZE);
    return greeting;
}

bool ta_build_picture(const struct call *call, struct error *error)
{
    struct buffer *body = &command_build_wire(call)->body;
    if (args_number(call->plan->dialect->options, "picture_id_bytes") == 2)
        return true;
    if (body->data[1])
        return FAIL(error, ERROR_OUT_OF_RANGE,
                    "picture ids end at 255; set \"picture_id_bytes\" to 2 "
                    "if this panel holds more");
    body->data[1] = body->data[0];
    buffer_consume(body, 1);
    return true;
}
