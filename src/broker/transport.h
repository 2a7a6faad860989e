/* The byte stream to one broker: the name look-up, TCP and TLS. Nothing here blocks, and each step
 * has a time limit of its own, so a slow network uses up none of the next step's time. One thread
 * owns a transport. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"
#include "broker/broker_config.h"

#include <poll.h>

enum transport_state {
    TRANSPORT_OPENING,
    TRANSPORT_OPEN,
    TRANSPORT_HUNG_UP, /* the other side has closed or reset the connection */
    TRANSPORT_FAILED,
};

struct transport;

/* Starts to connect; `skipped` is as for dial_start(). The arguments are borrowed. */
struct transport *transport_new(const struct broker_config *config, const struct broker *broker,
                                unsigned skipped);
/* Discards what has not been sent yet, also in the kernel, unless transport_finish() was called
 * first. */
void transport_free(struct transport *transport);
enum transport_state transport_state(const struct transport *transport);
/* Why it is TRANSPORT_FAILED. */
const char *transport_failure(const struct transport *transport);
/* What to wait for. Brings `*wake` forward to the time limit of the step under way. */
struct pollfd transport_pollfd(const struct transport *transport, micros *wake);

/* Takes the next step while it is opening. */
void transport_advance(struct transport *transport);
/* Appends up to about 32 KiB. Returns whether more may be waiting. Bytes that came before a failure
 * are still appended, since a broker's last packet may say why it disconnects. */
bool transport_receive(struct transport *transport, struct buffer *out);
/* Keeps what the socket does not take at once. Call it with no bytes to go on. */
void transport_send(struct transport *transport, const uint8_t *bytes, size_t size);
/* Whether bytes are being kept. The caller then holds back further ones, which bounds them. */
bool transport_is_congested(const struct transport *transport);
/* Ends the stream in good order: the kernel goes on sending what it has. */
void transport_finish(struct transport *transport);
