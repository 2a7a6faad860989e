/* Replaces the other common names of types, families and encodings by the gateway's own, in the
 * JSON that it is given. Any thread. */
#pragma once

#include "protocol/core/family.h"

/* These two leave an unknown name as it is, for the later checks to refuse. */
void respell_type(json_t *variable);
void respell_protocol(json_t *panel);
/* Also finds the encoding that a panel or a variable names, or else the family's default. Fails if
 * the family does not have it. */
bool respell_encoding(const struct family *family, json_t *parent, const struct encoding **encoding,
                      struct error *error);
