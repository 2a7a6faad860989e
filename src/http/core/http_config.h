/* The key "http". The main thread reads it into settings that never change afterwards. */
#pragma once

#include "base/net.h"
#include "config/config.h"
#include "config/keys/keys.h"

/* Strings point into the JSON. */
struct http_config {
    json_t *json;
    struct endpoint listen;
    bool implied; /* nobody asked for it, so a busy port is no reason to stop */
    const char *token, *read_token;
    bool allow_anonymous;
    const json_t *origins;
    const char *cert_file, *key_file;
    unsigned idle_timeout_s;
};

/* The adapter's keys at the top level, of which "http" is the first. */
extern const struct key http_top_keys[];

/* Leaves the JSON NULL if HTTP is turned off. Otherwise it takes a reference, even if it fails. */
bool http_config_read(struct config *config, struct http_config *http, struct error *error);
void http_config_destroy(struct http_config *http);
