#include "http/core/http_config.h"

#include "base/json.h"
#include "config/keys/origin.h"

#define IN_HTTP(member) INTO(struct http_config, member)

static const struct key http_keys[] = {
    {"listen", KEY_TEXT,
     "The address and port of the web page and the API. An address that [the network can "
     "reach](../how-to/security.md#open-http-to-the-network) needs `token` or `allow_anonymous`.",
     "\"127.0.0.1:8080\"", .environment = "HMTGW_LISTEN",
     .flag = {"listen", "ADDR:PORT", "For HTTP; 127.0.0.1:8080 by default"},
     .example = "\"0.0.0.0:8080\""},
    {"token", KEY_SECRET,
     "The token that may do everything. Clients send it as `Authorization: Bearer <token>`.",
     IN_HTTP(token), .environment = "HMTGW_TOKEN", .example = "\"${HTTP_TOKEN}\""},
    {"read_token", KEY_SECRET,
     "A second token, which may only read. It needs `token`, and must differ from it.",
     IN_HTTP(read_token), .environment = "HMTGW_READ_TOKEN", .example = "\"${HTTP_READ_TOKEN}\""},
    {"allow_anonymous", KEY_FLAG,
     "Lets in those who have no token. If there is a `token`, they may only read. Otherwise they "
     "may do everything.",
     "false", IN_HTTP(allow_anonymous), .environment = "HMTGW_ALLOW_ANONYMOUS", .example = "true"},
    {"origins", KEY_WORDS,
     "The web sites that may call the API from a browser and [embed a "
     "mirror](../how-to/embedding.md), each with its scheme, host and port. "
     "`https://*.example.org` stands for all subdomains of example.org.",
     "[]", IN_HTTP(origins), .environment = "HMTGW_ORIGINS",
     .example = "[\"https://dash.example.org\"]"},
    {"cert_file", KEY_PATH,
     "A PEM file with the certificate for [HTTPS](../how-to/security.md#use-https). By default the "
     "gateway serves plain HTTP.",
     IN_HTTP(cert_file), .example = "\"edge1.crt\""},
    {"key_file", KEY_PATH, "A PEM file with the key of that certificate, without a passphrase.",
     IN_HTTP(key_file), .example = "\"edge1.key\""},
    {"idle_timeout_s", KEY_INTEGER,
     "After so many seconds of silence, the gateway closes a connection.", "30", .min = 1,
     .max = 3600, IN_HTTP(idle_timeout_s), .example = "120"},
    {0},
};

const struct key http_top_keys[] = {
    {"http", KEY_OWN,
     "The web page, [the routes](routes.md) and the WebSocket. `false` turns them off. By default "
     "they are served to this machine only.",
     .members = http_keys,
     .schema = "{\"anyOf\": [{\"$ref\": \"#/definitions/http\"}, {\"const\": false}]}",
     .example = "{\"listen\": \"127.0.0.1:8081\"}",
     .reload = "The HTTP server restarts, and closes its connections."},
    {0},
};

static bool check_access(const struct http_config *http, struct error *error)
{
    for (size_t i = 0; i < json_array_size(http->origins); i++) {
        const char *text = json_string_value(json_array_get(http->origins, i));
        struct origin origin;
        if (text_is_one_of(text, "* file://"))
            continue;
        if (!origin_parse(text, &origin, error))
            return FAIL_IN(error, "origins: \"%.60s\"", text);
        /* Another scheme is only warned about, since apps have their own, as in
         * capacitor://localhost. */
        if (!text_is_one_of(origin.scheme, "http https"))
            log_warning("config",
                        "http.origins: \"%.60s\" matches no web page; unless it is an app's, "
                        "start it with http:// or https://",
                        text);
    }
    if (http->read_token && (!http->token || strcmp(http->token, http->read_token) == 0))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "read_token needs a \"token\" beside it, and a different one");
    if (http->token || http->allow_anonymous || host_is_loopback(http->listen.host))
        return true;
    return FAIL(error, ERROR_FORBIDDEN,
                "listening on %s would let anyone on the network work the panels; set a "
                "\"token\", or \"allow_anonymous\": true",
                http->listen.host);
}

static void warn_if_short(const char *key, const char *token)
{
    enum { SAFE_LENGTH = 16 };
    if (token && strlen(token) < SAFE_LENGTH)
        log_warning("config",
                    "http.%s is so short that it may be guessed; give it %d characters or more, "
                    "such as from `openssl rand -hex 24`",
                    key, SAFE_LENGTH);
}

bool http_config_read(struct config *config, struct http_config *http, struct error *error)
{
    json_t *given = json_object_get(config->json, "http");
    if (json_is_false(given))
        return true;
    json_t *defaults = json_object();
    json_t *json =
        keys_resolve(http_keys, NULL, given ? given : defaults, "http", config->folder, error);
    json_decref(defaults);
    if (!json)
        return false;
    *http = (struct http_config){
        .json = json,
        .implied = !given && (json_object_get(config->json, "mqtt") ||
                              json_object_get(config->json, "sparkplug")),
    };
    keys_fill(http_keys, json, http);
    json_object_set(config->json, "http", json);
    if (!endpoint_parse(json_get_text(json, "listen"), 0, &http->listen, error))
        return FAIL_IN(error, "http.listen");
    if (!check_access(http, error) || !keys_check_certificate(json, error))
        return FAIL_IN(error, "http");
    warn_if_short("token", http->token);
    warn_if_short("read_token", http->read_token);
    return true;
}

void http_config_destroy(struct http_config *http)
{
    json_decref(http->json);
}
