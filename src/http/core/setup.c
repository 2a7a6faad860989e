#include "http/core/setup.h"

#include "base/file.h"
#include "base/log.h"
#include "base/thread.h"

#include <gnutls/x509.h>

/* Well below the time after which systemd's watchdog would restart the gateway. */
#define LOOK_UP_LIMIT SECONDS(20)

enum { CERTIFICATE_LIMIT = 1 << 20 };

struct look_up {
    struct endpoint endpoint;
    struct addrinfo *addresses; /* or NULL with the error */
    struct error error;
};

/* The HTTP library takes each file as a string, so it sees nothing after a NUL. */
static gnutls_datum_t datum_of(const struct buffer *file)
{
    const char *text = buffer_text(file);
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

static int try_certificate(const gnutls_datum_t *text)
{
    gnutls_x509_crt_t certificate;
    if (gnutls_x509_crt_init(&certificate) < 0)
        out_of_memory();
    int result = gnutls_x509_crt_import(certificate, text, GNUTLS_X509_FMT_PEM);
    gnutls_x509_crt_deinit(certificate);
    return result;
}

/* This is the call that the HTTP library makes as it starts. */
static int try_pair(const struct http_setup *setup)
{
    const gnutls_datum_t certificate = datum_of(&setup->certificate);
    const gnutls_datum_t key = datum_of(&setup->key);
    gnutls_certificate_credentials_t credentials;
    /* That call leaks a certificate which it cannot parse, in GnuTLS 3.7. */
    int result = try_certificate(&certificate);
    if (result < 0)
        return result;
    if (gnutls_certificate_allocate_credentials(&credentials) < 0)
        out_of_memory();
    result =
        gnutls_certificate_set_x509_key_mem(credentials, &certificate, &key, GNUTLS_X509_FMT_PEM);
    gnutls_certificate_free_credentials(credentials);
    return result;
}

static bool load_pair(struct http_setup *setup, const struct http_config *config,
                      struct error *error)
{
    if (!config->cert_file)
        return true;
    if (!file_read(config->cert_file, CERTIFICATE_LIMIT, &setup->certificate, error) ||
        !file_read(config->key_file, CERTIFICATE_LIMIT, &setup->key, error))
        return false;
    int result = try_pair(setup);
    return result >= 0 ||
           FAIL(error, ERROR_BAD_VALUE,
                "http: cannot use the certificate %s with the key %s (%s); check that they are a "
                "matching pair in PEM, and that the key has no passphrase",
                config->cert_file, config->key_file, gnutls_strerror(result));
}

/* An expired certificate is not refused, because a small device often has the wrong date. */
static void warn_if_expired(const struct http_setup *setup, const struct http_config *config)
{
    const gnutls_datum_t text = datum_of(&setup->certificate);
    gnutls_x509_crt_t certificate;
    if (gnutls_x509_crt_init(&certificate) < 0)
        out_of_memory();
    /* The certificate is verified against itself to learn whether it has expired. The function that
     * gives the date returns a time_t, whose size differs between builds. */
    unsigned status = 0;
    if (gnutls_x509_crt_import(certificate, &text, GNUTLS_X509_FMT_PEM) == 0)
        gnutls_x509_crt_verify(certificate, &certificate, 1, 0, &status);
    if (status & GNUTLS_CERT_EXPIRED)
        log_warning("http", "the certificate %s has expired; renew it, or set the clock",
                    config->cert_file);
    gnutls_x509_crt_deinit(certificate);
}

bool http_setup_check(const struct http_config *config, struct error *error)
{
    struct http_setup setup = {0};
    bool ok = load_pair(&setup, config, error);
    if (ok && config->cert_file)
        warn_if_expired(&setup, config);
    http_setup_destroy(&setup);
    return ok;
}

static bool is_same_file(const struct buffer *a, const struct buffer *b)
{
    return strcmp(buffer_text(a), buffer_text(b)) == 0;
}

bool http_setup_is_outdated(const struct http_setup *setup, const struct http_config *config)
{
    struct http_setup now = {0};
    struct error ignored;
    bool is_same = load_pair(&now, config, &ignored) && is_same_file(&now.key, &setup->key) &&
                   is_same_file(&now.certificate, &setup->certificate);
    http_setup_destroy(&now);
    return !is_same;
}

static void run_look_up(void *job, int give_up_fd)
{
    (void)give_up_fd;
    struct look_up *look_up = job;
    if (!endpoint_resolve(&look_up->endpoint, &look_up->addresses, &look_up->error))
        look_up->addresses = NULL;
}

static void free_look_up(void *job)
{
    struct look_up *look_up = job;
    if (look_up->addresses)
        freeaddrinfo(look_up->addresses);
    free(look_up);
}

static bool find_addresses(struct http_setup *setup, const struct endpoint *endpoint,
                           int give_up_fd, struct error *error)
{
    static const struct task_kind kind = {run_look_up, free_look_up};
    const struct look_up job = {.endpoint = *endpoint};
    setup->look_up = task_start(&kind, xmemdup(&job, sizeof job), error);
    if (!setup->look_up)
        return false;
    struct pollfd fds[] = {{task_fd(setup->look_up), POLLIN, 0}, {give_up_fd, POLLIN, 0}};
    poll_until(fds, COUNT_OF(fds), clock_now() + LOOK_UP_LIMIT);
    const struct look_up *result = task_result(setup->look_up);
    if (!result)
        return FAIL(error, ERROR_TIMEOUT, "no name server has answered; give an address instead");
    setup->addresses = result->addresses;
    if (!setup->addresses)
        *error = result->error;
    return setup->addresses != NULL;
}

bool http_setup_load(struct http_setup *setup, const struct http_config *config, int give_up_fd,
                     struct error *error)
{
    *setup = (struct http_setup){0};
    return load_pair(setup, config, error) &&
           (find_addresses(setup, &config->listen, give_up_fd, error) ||
            FAIL_IN(error, "cannot listen on %s", config->listen.host));
}

void http_setup_destroy(struct http_setup *setup)
{
    buffer_free(&setup->certificate);
    buffer_free(&setup->key);
    task_release(setup->look_up);
    *setup = (struct http_setup){0};
}
