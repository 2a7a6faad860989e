/* The URLs that the gateway calls. A URL may hold a password or a key, so only its *name* is ever
 * shown: its scheme, host, port and path. The caller frees each text that it gets. Any thread. */
#pragma once

#include "base/error.h"

/* The other functions take only a URL that has passed this. The error never quotes it. */
bool url_check(const char *url, bool may_have_value, struct error *error);
/* `headers` may be NULL. The error never quotes a header. */
bool url_check_headers(const json_t *headers, struct error *error);
/* The value of a header whose name is in any letter case, or NULL. It is borrowed. */
const char *url_header(const json_t *headers, const char *name);

char *url_name(const char *url);
/* The name without its path. */
char *url_server(const char *url);
bool url_has_value_in_path(const char *url);
/* Puts the percent-encoded value in the place of each "{value}". */
char *url_fill(const char *pattern, const char *value);

/* Hides what may be secret in the members "url" and "headers" of an object. */
void url_hide(json_t *object, bool hides_path);
/* The same for each "source" and "target" anywhere in this part of a configuration. */
void url_hide_in_bindings(json_t *json);
