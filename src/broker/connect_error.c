#include "broker/connect_error.h"

#include "broker/library.h"

#include <errno.h>
#include <stdio.h>

bool connect_error_is_set(const struct connect_error *error)
{
    return error->text[0] != '\0';
}

void connect_error_note(struct connect_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!connect_error_is_set(error))
        vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

/* A broker's TCP reset can overtake the TLS alert that says why. That is why the message for TLS
 * mentions client certificates. */
static void note_hangup(struct connect_error *error)
{
    if (error->has_connack)
        return;
    if (error->has_sent_connect)
        error->objection = OBJECTION_HANGUP;
    if (error->uses_tls)
        connect_error_note(error,
                           "it closed the connection; check that a broker with TLS runs there, "
                           "and whether it needs a client certificate");
    else if (error->version5)
        connect_error_note(error, "it closed the connection without a word; check that it speaks "
                                  "MQTT 5, and whether it needs mqtts://");
    else
        connect_error_note(error, "it closed the connection without a word; check whether it needs "
                                  "mqtts://, or \"retain\": false");
}

void connect_error_note_result(struct connect_error *error, int result)
{
    /* A broker that knows only 3.1.1 may send a CONNACK that cannot be read as version 5. */
    bool is_unreadable = result == MOSQ_ERR_PROTOCOL || result == MOSQ_ERR_MALFORMED_PACKET;
    error->is_unreadable |= is_unreadable;
    if (is_unreadable || result == MOSQ_ERR_CONN_LOST)
        note_hangup(error);
    if (result == MOSQ_ERR_ERRNO)
        connect_error_note(error, "%s", errno_text(errno));
    else if (result == MOSQ_ERR_KEEPALIVE)
        connect_error_note(error, "it stopped answering");
    else if (result == MOSQ_ERR_CONN_LOST)
        connect_error_note(error, "the connection was lost");
    else if (result != MOSQ_ERR_SUCCESS)
        connect_error_note(error, "%s", mosquitto_strerror(result));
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

void connect_error_note_connack(struct connect_error *error, int code)
{
    error->has_connack = true;
    error->objection = objection_of(code);
    if (code)
        connect_error_note(error, "it refused the connection: %s%s",
                           code < FIRST_FAILURE_CODE ? mosquitto_connack_string(code)
                                                     : mosquitto_reason_string(code),
                           remedy_for(code));
}

void connect_error_note_disconnect(struct connect_error *error, int code)
{
    error->too_fast |= code == MQTT_RC_MESSAGE_RATE_TOO_HIGH || code == MQTT_RC_QUOTA_EXCEEDED;
    if (code == MQTT_RC_SESSION_TAKEN_OVER)
        connect_error_note(
            error, "another client has the same client_id; give each gateway its own \"name\"");
    else if (code >= FIRST_FAILURE_CODE)
        connect_error_note(error, "it ended the connection: %s", mosquitto_reason_string(code));
    else
        connect_error_note_result(error, code);
}
