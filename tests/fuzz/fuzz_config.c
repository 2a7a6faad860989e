/* A configuration file. */
#include "fuzz.h"

#include "cli/adapters.h"
#include "config/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (memmem(data, size, "/dev/", 5))
        return 0; /* a path that the parser would open */
    struct error error;
    struct buffer file = exact_copy(data, size);
    log_configure(LOG_ERROR, false);
    struct config *config = config_from_bytes(&file, "/nonexistent", adapters, &error);
    if (config)
        json_decref(config_to_json(config));
    config_free(config);
    buffer_free(&file);
    return 0;
}
