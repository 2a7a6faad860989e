/* The files of the web page. scripts/embed.cmake generates the table from web/. Any thread. */
#pragma once

#include <stddef.h>

struct asset {
    const char *name;
    const unsigned char *bytes;
    size_t size;
};

/* Ended by an asset without a name. */
extern const struct asset assets[];
/* Only schemas.json. */
extern const struct asset schema_files[];
