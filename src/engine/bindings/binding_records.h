/* Keeps a binding across reloads and restarts, in the record "binding/<name>". A variable that only
 * follows a source and is restored needs none, since the shadow keeps its value. For the files of
 * this folder, on the panel's thread. */
#pragma once

#include "engine/bindings/bound.h"

bool bound_has_record(const struct bound *bound);
/* Notes the record if it has changed. With `is_last`, nothing newer will be deferred. */
void binding_record_save(struct bindings *bindings, struct bound *bound, bool is_last);
/* Takes from the records, which are text by key, whatever this engine has not learned itself. */
void binding_records_load(struct bindings *bindings, const json_t *records);
