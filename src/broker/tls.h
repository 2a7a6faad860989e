/* TLS towards a broker, as a codec between buffers: it does no I/O, so it can neither block nor
 * spin. The broker's certificate must lead to `ca_file` or to the system's authorities, and name
 * the host. One thread owns a session. */
#pragma once

#include "base/buffer.h"
#include "broker/broker_config.h"

struct tls;

/* Reads the files anew, so that a renewed certificate is used from the next connection on. `host`
 * is borrowed. NULL comes with an error that names the file. */
struct tls *tls_new(const struct broker_config *config, const char *host, struct error *error);
void tls_free(struct tls *tls);
/* Whether the handshake is over. */
bool tls_is_ready(const struct tls *tls);
/* Takes bytes from the network, and appends what they say to `plain`. It also moves the handshake
 * on, which a call with no bytes starts. */
bool tls_decrypt(struct tls *tls, const uint8_t *bytes, size_t size, struct buffer *plain,
                 struct error *error);
void tls_encrypt(struct tls *tls, const uint8_t *plain, size_t size);
void tls_shut_down(struct tls *tls);
/* Appends what the calls above have made for the network. */
void tls_take_output(struct tls *tls, struct buffer *out);
/* Whether the files that the configuration names can be used. */
bool tls_check_files(const struct broker_config *config, struct error *error);
