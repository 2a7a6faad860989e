/* Takes the values of secret variables out of entries. This is done when an entry is made, so that
 * they never reach the disk. It is done again when one is read, since its variable may have become
 * secret meanwhile. Any thread that may read the spec. */
#pragma once

#include "engine/interface/spec.h"

/* Removes whatever field may give a value away, and sets "secret" in its place. */
void journal_hide_secrets(const struct panel_spec *spec, const char *kind, json_t *fields);
/* The same for a command or target message, without asking whether it is secret. */
void journal_hide_value(const char *kind, json_t *fields);
