/* Finds a panel's protocol, framing, header and baud rate. It sends each family's heartbeat, which
 * is a read that the others ignore, and tells its progress on stderr. Only the main thread. */
#pragma once

#include "engine/interface/spec.h"

/* Checks an entry that may lack the protocol, and spells its values as `hmtgw check` does. The
 * caller frees the result, which is NULL with an error. */
struct panel_spec *search_check_entry(json_t *entry, struct error *error);
/* Tries what the entry leaves open, and adds what it has found. `spec` is the entry's. With
 * `detects_model`, it fails for a panel that answers but that the gateway cannot fully drive. */
bool search_panel(json_t *entry, const struct panel_spec *spec, bool detects_model,
                  struct error *error);
