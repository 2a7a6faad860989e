#include "broker/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#define SYSTEM_AUTHORITIES "/etc/ssl/certs"

enum { RECORD_SIZE = 16384 };

struct tls {
    SSL *session;
    const char *host;
    bool has_certificate;
};

/* The first error in OpenSSL's queue is the cause, and the later ones follow from it. */
static const char *first_reason(void)
{
    unsigned long code = ERR_get_error();
    ERR_clear_error();
    if (ERR_SYSTEM_ERROR(code))
        return errno_text(ERR_GET_REASON(code));
    const char *reason = ERR_reason_error_string(code);
    return reason ? reason : "no reason is given";
}

/* Without this, OpenSSL would ask on the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *context)
{
    (void)buffer;
    (void)size;
    (void)writing;
    (void)context;
    return 0;
}

/* Home-made certificates often have an IP address as their common name, which the second check
 * accepts and OpenSSL's own would not. */
static bool names_host(X509 *certificate, const char *host)
{
    return X509_check_ip_asc(certificate, host, 0) == 1 ||
           X509_check_host(certificate, host, 0, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, NULL) == 1;
}

static int verify(int is_valid, X509_STORE_CTX *chain)
{
    const SSL *session = X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx());
    const struct tls *tls = SSL_get_app_data(session);
    if (!is_valid || X509_STORE_CTX_get_error_depth(chain) > 0 ||
        names_host(X509_STORE_CTX_get_current_cert(chain), tls->host))
        return is_valid;
    X509_STORE_CTX_set_error(chain, X509_V_ERR_HOSTNAME_MISMATCH);
    return 0;
}

static bool load_files(SSL_CTX *context, const struct broker_config *config, struct error *error)
{
    SSL_CTX_set_default_passwd_cb(context, no_passphrase);
    if (!config->ca_file)
        SSL_CTX_load_verify_dir(context, SYSTEM_AUTHORITIES);
    else if (!SSL_CTX_load_verify_file(context, config->ca_file))
        return FAIL(error, ERROR_BAD_VALUE, "cannot use ca_file %s (%s); give certificates in PEM",
                    config->ca_file, first_reason());
    if (config->cert_file &&
        (!SSL_CTX_use_certificate_chain_file(context, config->cert_file) ||
         !SSL_CTX_use_PrivateKey_file(context, config->key_file, SSL_FILETYPE_PEM) ||
         !SSL_CTX_check_private_key(context)))
        return FAIL(error, ERROR_BAD_VALUE,
                    "cannot use the client certificate %s (%s); check that cert_file and key_file "
                    "are a matching pair in PEM, and that the key has no passphrase",
                    config->cert_file, first_reason());
    return true;
}

static SSL_CTX *new_context(const struct broker_config *config, struct error *error)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (!context) {
        error_set(error, ERROR_SYSTEM, "cannot set up TLS (%s); check OpenSSL's configuration",
                  first_reason());
        return NULL;
    }
    SSL_CTX_set_options(context, SSL_OP_NO_TLSv1 | SSL_OP_NO_TLSv1_1 | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, verify);
    if (load_files(context, config, error))
        return context;
    SSL_CTX_free(context);
    return NULL;
}

bool tls_check_files(const struct broker_config *config, struct error *error)
{
    if (!config->ca_file && !config->cert_file)
        return true;
    SSL_CTX *context = new_context(config, error);
    SSL_CTX_free(context);
    return context != NULL;
}

static void offer_protocol(SSL *session, const char *name)
{
    struct buffer list = {0};
    size_t size = strnlen(name, UINT8_MAX);
    buffer_add_number(&list, size, 1);
    buffer_add(&list, name, size);
    SSL_set_alpn_protos(session, list.data, (unsigned)list.size);
    buffer_free(&list);
}

struct tls *tls_new(const struct broker_config *config, const char *host, struct error *error)
{
    SSL_CTX *context = new_context(config, error);
    if (!context)
        return NULL;
    struct tls *tls = xalloc(sizeof *tls);
    *tls = (struct tls){SSL_new(context), host, config->cert_file != NULL};
    SSL_CTX_free(context); /* the session has its own reference */
    BIO *input = BIO_new(BIO_s_mem());
    BIO *output = BIO_new(BIO_s_mem());
    if (!tls->session || !input || !output)
        out_of_memory();
    SSL_set_bio(tls->session, input, output);
    SSL_set_app_data(tls->session, tls);
    SSL_set_tlsext_host_name(tls->session, host);
    if (config->alpn)
        offer_protocol(tls->session, config->alpn);
    SSL_set_connect_state(tls->session);
    return tls;
}

void tls_free(struct tls *tls)
{
    if (tls)
        SSL_free(tls->session);
    free(tls);
}

bool tls_is_ready(const struct tls *tls)
{
    return SSL_is_init_finished(tls->session);
}

static const char *remedy_for_certificate(long verdict)
{
    switch (verdict) {
    case X509_V_ERR_HOSTNAME_MISMATCH:
        return "put a host name into \"url\" that the broker's certificate has";
    case X509_V_ERR_CERT_NOT_YET_VALID:
    case X509_V_ERR_CERT_HAS_EXPIRED:
        return "check this machine's clock, and the dates of the broker's certificate and ca_file";
    default: return "check that ca_file signs the broker's certificate";
    }
}

static bool explain(const struct tls *tls, struct error *error)
{
    long verdict = SSL_get_verify_result(tls->session);
    const char *reason = first_reason();
    if (verdict != X509_V_OK)
        return FAIL(error, ERROR_OFFLINE, "TLS failed (certificate verify failed: %s); %s",
                    X509_verify_cert_error_string(verdict), remedy_for_certificate(verdict));
    return FAIL(error, ERROR_OFFLINE,
                "TLS failed (%s); check that a broker with TLS runs there, and %s", reason,
                tls->has_certificate ? "that it accepts the client certificate"
                                     : "whether it needs a client certificate");
}

bool tls_decrypt(struct tls *tls, const uint8_t *bytes, size_t size, struct buffer *plain,
                 struct error *error)
{
    uint8_t record[RECORD_SIZE];
    int got;
    ERR_clear_error();
    if (size && BIO_write(SSL_get_rbio(tls->session), bytes, (int)size) <= 0)
        out_of_memory();
    while ((got = SSL_read(tls->session, record, sizeof record)) > 0)
        buffer_add(plain, record, (size_t)got);
    /* After a TLS close_notify the broker closes the socket, which the transport notices as
     * it does without TLS. */
    int result = SSL_get_error(tls->session, got);
    return result == SSL_ERROR_WANT_READ || result == SSL_ERROR_ZERO_RETURN || explain(tls, error);
}

/* The result is ignored. Writing fails only after the session has failed, which tls_decrypt() has
 * reported. */
void tls_encrypt(struct tls *tls, const uint8_t *plain, size_t size)
{
    SSL_write(tls->session, plain, (int)size);
}

void tls_shut_down(struct tls *tls)
{
    SSL_shutdown(tls->session);
}

void tls_take_output(struct tls *tls, struct buffer *out)
{
    uint8_t bytes[RECORD_SIZE];
    for (int got; (got = BIO_read(SSL_get_wbio(tls->session), bytes, sizeof bytes)) > 0;)
        buffer_add(out, bytes, (size_t)got);
}
