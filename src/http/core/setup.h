/* What a server needs from outside the configuration: its certificate, and the addresses of its
 * host name. A reload gets these while the old server still runs, and keeps the old server's until
 * the new one has started. So a bad file or a silent name server leaves the old server running.
 * Only the main thread. */
#pragma once

#include "base/buffer.h"
#include "base/task.h"
#include "http/core/http_config.h"

struct http_setup {
    struct buffer certificate, key; /* empty without HTTPS */
    struct task *look_up;           /* owns the addresses */
    const struct addrinfo *addresses;
};

/* Whether the certificate and its key can be used, if there are any. */
bool http_setup_check(const struct http_config *config, struct error *error);
/* Whether those files now hold something other than what the setup has loaded. */
bool http_setup_is_outdated(const struct http_setup *setup, const struct http_config *config);
/* Waits for a name server for 20 s at most, or until `give_up_fd` is readable. Destroy the setup
 * even if this fails. */
bool http_setup_load(struct http_setup *setup, const struct http_config *config, int give_up_fd,
                     struct error *error);
void http_setup_destroy(struct http_setup *setup);
