#include "broker/broker_config.h"

#include "base/json.h"
#include "config/keys/keys.h"

/* Returns what follows the scheme, or NULL if that is unknown. */
static const char *skip_scheme(const char *url, bool *tls)
{
    static const struct {
        const char *start;
        bool tls;
    } schemes[] = {{"mqtt://", false},
                   {"tcp://", false},
                   {"mqtts://", true},
                   {"ssl://", true},
                   {"tls://", true}};
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (strncasecmp(url, schemes[i].start, strlen(schemes[i].start)) == 0) {
            *tls = schemes[i].tls;
            return url + strlen(schemes[i].start);
        }
    }
    return strstr(url, "://") ? NULL : url;
}

static bool read_broker(const char *url, struct broker *broker, struct error *error)
{
    *broker = (struct broker){.url = url};
    const char *authority = url ? skip_scheme(url, &broker->tls) : NULL;
    if (!authority)
        return FAIL(error, ERROR_BAD_VALUE, "url: expected mqtt://host:port or mqtts://host:port");
    if (strchr(url, '@'))
        return FAIL(error, ERROR_BAD_VALUE,
                    "url: put the user and password in \"username\" and \"password\"");
    if (!endpoint_parse(authority, broker->tls ? 8883 : 1883, &broker->endpoint, error))
        return FAIL_IN(error, "url");
    return true;
}

static bool read_brokers(struct broker_config *config, struct error *error)
{
    const json_t *url = json_object_get(config->json, "url");
    config->broker_count = json_is_array(url) ? json_array_size(url) : 1;
    if (!config->broker_count || config->broker_count > BROKER_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE, "url: list 1 to %d brokers", BROKER_LIMIT);
    bool any_tls = false;
    for (size_t i = 0; i < config->broker_count; i++) {
        const json_t *item = json_is_array(url) ? json_array_get(url, i) : url;
        if (!read_broker(json_string_value(item), &config->brokers[i], error))
            return false;
        if (config->brokers[i].tls)
            any_tls = true;
    }
    if (!any_tls && (config->ca_file || config->cert_file))
        return FAIL(
            error, ERROR_BAD_VALUE,
            "url: certificates are only used with mqtts://; change the URL, or remove them");
    if (config->alpn && (!any_tls || !*config->alpn || strlen(config->alpn) > UINT8_MAX))
        return FAIL(error, ERROR_BAD_VALUE, "alpn: give 1 to 255 bytes, and a url with mqtts://");
    return true;
}

bool broker_config_finish(json_t *section, struct broker_config *config, struct error *error)
{
    config->json = json_incref(section);
    if (config->password && !config->username)
        return FAIL(error, ERROR_BAD_REQUEST, "a password needs a username; add one");
    return read_brokers(config, error) && keys_check_readable(section, "ca_file", error) &&
           keys_check_certificate(section, error);
}

void broker_config_destroy(struct broker_config *config)
{
    json_decref(config->json);
}

bool broker_url_has_tls(const json_t *url)
{
    bool tls = false;
    if (json_is_string(url))
        skip_scheme(json_string_value(url), &tls);
    for (size_t i = 0; i < json_array_size(url); i++)
        tls = tls || broker_url_has_tls(json_array_get(url, i));
    return tls;
}
