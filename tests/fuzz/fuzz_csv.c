/* A table of variables, and the panel that is made of it. */
#include "fuzz.h"

#include "config/csv/csv_variables.h"
#include "config/panel/panel_config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct buffer file = exact_copy(data, size);
    json_t *entry = test_json("{'id': 'p', 'device': 'sim', 'protocol': 'dgus', 'variables': []}");
    json_t *places = json_array();
    log_configure(LOG_ERROR, false);
    if (csv_read_variables(&file, "table", json_object_get(entry, "variables"), places, &error))
        spec_free(panel_config_read(entry, "panel", "/nonexistent", &error));
    json_decref(places);
    json_decref(entry);
    buffer_free(&file);
    return 0;
}
