/* The bytes of a connection that has left libmicrohttpd, plain or through TLS. Nothing blocks, and
 * the functions return what recv() and send() would. The library still owns the descriptor and the
 * TLS session. Only the HTTP thread. */
#pragma once

#include <gnutls/gnutls.h>
#include <stdbool.h>
#include <sys/types.h>

struct stream {
    int fd;
    gnutls_session_t tls; /* NULL on a plain connection */
    bool is_mid_record;   /* a record is made, and waits for room */
};

ssize_t stream_receive(struct stream *stream, void *bytes, size_t room);
/* Whether GnuTLS holds decrypted bytes, which poll() cannot see. */
bool stream_holds_input(const struct stream *stream);
/* What it does not take must be offered again. */
ssize_t stream_send(struct stream *stream, const void *bytes, size_t size);
