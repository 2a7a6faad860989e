/* What the targets share. */
#pragma once

#include "rig.h"

#include "base/log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A copy of exactly this size, so that the sanitizer sees a read past its end. */
static inline struct buffer exact_copy(const uint8_t *data, size_t size)
{
    uint8_t *copy = malloc(size); /* NOLINT(clang-analyzer-optin.portability.UnixAPI) */
    memcpy(copy, data, size);
    return (struct buffer){copy, size, size};
}

/* A panel with a variable of each kind. seeds.py counts on this order. */
static inline struct rig *fuzz_rig(uint8_t choice)
{
    static const char *const dialects[][3] = {
        {"topway", "basic", "8000"}, {"topway", "length", "8000"}, {"topway", "crc", "8000"},
        {"dgus", "basic", "500"},    {"dgus", "crc", "500"},       {"ta", "basic", NULL},
    };
    const char *const *dialect = dialects[choice % COUNT_OF(dialects)];
    const char *at = dialect[2];
    char *variables =
        at ? xformat("{'name': 'a', 'address': '%s0', 'scale': 0.1, 'min': -5, 'poll_ms': 100},"
                     "{'name': 'b', 'address': '%s2', 'bit': 3},"
                     "{'name': 'c', 'address': '%s4', 'labels': {'1': 'one'}},"
                     "{'name': 't', 'address': '1000', 'type': 'str', 'length': 9}",
                     at, at, at)
           : xstrdup("{'name': 'a', 'scale': 0.1, 'field': {'x': 1, 'y': 2}},"
                     "{'name': 't', 'type': 'str', 'length': 9, 'field': {'x': 1, 'y': 50}}");
    char *keys = xformat("'protocol': '%s', 'framing': '%s', 'variables': [%s],"
                         "'allow': ['system', 'storage', 'raw']",
                         dialect[0], dialect[1], variables);
    log_configure(LOG_ERROR, false);
    struct rig *rig = rig_new(keys, true);
    free(keys);
    free(variables);
    return rig;
}
