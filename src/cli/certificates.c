#include "cli/certificates.h"

#include "broker/tls.h"
#include "http/setup.h"

bool certificates_check(const struct config *config, struct error *error)
{
    if (!tls_check_files(&config->mqtt, error))
        return FAIL_IN(error, "mqtt");
    if (!tls_check_files(&config->sparkplug.connection, error))
        return FAIL_IN(error, "sparkplug");
    return http_setup_check(&config->http, error);
}
