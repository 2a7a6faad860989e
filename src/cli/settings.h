/* Finds the configuration: in a file, or for a single panel in flags and the environment. Only the
 * main thread. */
#pragma once

#include "cli/subcommand.h"
#include "config/config.h"

/* --config, and the flags in the rows of keys. The last has no name. The caller frees the list. */
struct flag *settings_flags(void);
/* From --config, or else from the other flags and HMTGW_* in the environment. The caller frees the
 * result, which is NULL with an error. `probed` may be NULL, and fills the gaps in the panel. */
struct config *settings_load(const json_t *given, json_t *probed, struct error *error);
/* If the flags name a real panel but neither its protocol nor its project, returns the entry to
 * search with. Otherwise returns NULL. */
json_t *settings_to_probe(const json_t *given);

/* The flags of the subcommands that talk to a panel without a configuration. */
#define LINE_FLAGS                                                                                 \
    {"protocol", "NAME", "{families}"}, {"baud", "RATE", "The baud rate"},                         \
        {"framing", "NAME", "{framings}"},                                                         \
        {"header", "HEX", "On dgus, the two bytes that start a frame"},                            \
        {"parity", "NAME", "none, even or odd"}, {"flow", "NAME", "none or rtscts"},               \
        {"duplex", "NAME", "half is for two-wire RS-485"},                                         \
    {                                                                                              \
        "rs485", NULL, "Have the kernel switch an on-board port's direction"                       \
    }

/* A panel's entry with what those flags say, not yet checked. What cannot be found out, such as the
 * parity, also comes from HMTGW_*. The caller frees the result, which is NULL with an error. */
json_t *settings_line(const json_t *given, const char *device, struct error *error);
