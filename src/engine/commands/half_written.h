/* Remembers a file whose upload has begun and has not succeeded. The panel may never boot again if
 * it draws from such a file, so no command may resume the halted screen. A record keeps this across
 * restarts of the gateway. For the panel's thread only. */
#pragma once

#include "engine/context/context.h"

/* How long an upload waits for a record to reach the disk. A store that is failing tries again only
 * every 2 s, and may then wait 1 s for a lock. */
#define DISK_TIMEOUT SECONDS(5)

struct half_written;

struct half_written *half_written_new(const struct engine_context *context);
void half_written_free(struct half_written *half);

/* The record has to be on the disk before the first block is committed, or a kill could lose it.
 * Call this until it no longer returns DURABILITY_PENDING. */
enum durability half_written_prepare(struct half_written *half, int file);
/* The upload has failed. If it has committed nothing, its record is taken back. */
void half_written_cancel(struct half_written *half);
/* The first block of this file is being committed. */
void half_written_begin(struct half_written *half, int file);
/* The file is whole again, the panel has certainly restarted anyway, or a client has said to
 * forget it. */
void half_written_end(struct half_written *half);
void half_written_load(struct half_written *half, const json_t *record);
bool half_written_exists(const struct half_written *half);
/* False for a plan that would restart the panel or its screen, other than the repair. */
bool half_written_allows(const struct half_written *half, const struct plan *plan,
                         struct error *error);
