/* Other common names for types and protocols. Each function puts the gateway's own name into the
 * entry, and leaves an unknown one for the checks to report. */
#pragma once

#include <jansson.h>

void respell_type(json_t *variable);
void respell_protocol(json_t *panel);
