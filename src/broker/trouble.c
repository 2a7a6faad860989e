#include "broker/trouble.h"

#include "broker/library.h"

#include <errno.h>
#include <stdio.h>

bool trouble_has_come(const struct trouble *trouble)
{
    return trouble->text[0] != '\0';
}

void trouble_note(struct trouble *trouble, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!trouble_has_come(trouble))
        vsnprintf(trouble->text, sizeof trouble->text, format, arguments);
    va_end(arguments);
}

/* A broker's reset can overtake the TLS alert that says why, hence the hint at certificates. */
static void note_hangup(struct trouble *trouble)
{
    if (trouble->is_greeted)
        return;
    if (trouble->has_spoken)
        trouble->objection = OBJECTION_UNSPOKEN;
    if (trouble->uses_tls)
        trouble_note(trouble, "it closed the connection; check that a broker with TLS runs there, "
                              "and whether it needs a client certificate");
    else if (trouble->version5)
        trouble_note(trouble, "it closed the connection without a word; check that it speaks "
                              "MQTT 5, and whether it needs mqtts://");
    else
        trouble_note(trouble, "it closed the connection without a word; check whether it needs "
                              "mqtts://, or \"retain\": false");
}

void trouble_note_result(struct trouble *trouble, int result)
{
    /* A broker that knows only 3.1.1 may greet in a way that version 5 cannot read. */
    bool is_unreadable = result == MOSQ_ERR_PROTOCOL || result == MOSQ_ERR_MALFORMED_PACKET;
    if (is_unreadable || result == MOSQ_ERR_CONN_LOST)
        note_hangup(trouble);
    if (result == MOSQ_ERR_ERRNO)
        trouble_note(trouble, "%s", errno_text(errno));
    else if (result == MOSQ_ERR_KEEPALIVE)
        trouble_note(trouble, "it stopped answering");
    else if (result != MOSQ_ERR_SUCCESS)
        trouble_note(trouble, "%s", mosquitto_strerror(result));
}

static enum objection objection_of(int code)
{
    switch (code) {
    case CONNACK_REFUSED_PROTOCOL_VERSION:
    case MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION: return OBJECTION_VERSION;
    case MQTT_RC_RETAIN_NOT_SUPPORTED: return OBJECTION_RETAIN;
    case MQTT_RC_QOS_NOT_SUPPORTED: return OBJECTION_QOS;
    default: return OBJECTION_NONE;
    }
}

static const char *remedy_for(int code)
{
    if (code == CONNACK_REFUSED_BAD_USERNAME_PASSWORD || code == CONNACK_REFUSED_NOT_AUTHORIZED ||
        code == MQTT_RC_BAD_USERNAME_OR_PASSWORD || code == MQTT_RC_NOT_AUTHORIZED)
        return "; check \"username\" and \"password\"";
    return objection_of(code) == OBJECTION_VERSION ? "; check \"version\"" : "";
}

void trouble_note_greeting(struct trouble *trouble, int code)
{
    trouble->is_greeted = true;
    trouble->objection = objection_of(code);
    if (code)
        trouble_note(trouble, "it refused the connection: %s%s",
                     code < FIRST_FAILURE_CODE ? mosquitto_connack_string(code)
                                               : mosquitto_reason_string(code),
                     remedy_for(code));
}

void trouble_note_disconnect(struct trouble *trouble, int code)
{
    trouble->too_fast |= code == MQTT_RC_MESSAGE_RATE_TOO_HIGH || code == MQTT_RC_QUOTA_EXCEEDED;
    if (code == MQTT_RC_SESSION_TAKEN_OVER)
        trouble_note(trouble,
                     "another client has the same client_id; give each gateway its own \"name\"");
    else if (code >= FIRST_FAILURE_CODE)
        trouble_note(trouble, "it ended the connection: %s", mosquitto_reason_string(code));
    else
        trouble_note_result(trouble, code);
}
