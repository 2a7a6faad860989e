/* Hands what an earlier engine saved to the parts that it belongs to. A record that no longer fits
 * is skipped. The caller keeps `records`. For the panel's thread only. */
#pragma once

#include "engine/events/keys.h"
#include "engine/operands/virtuals.h"
#include "engine/periodic/trends.h"
#include "engine/persist/retained.h"
#include "engine/recovery/boot.h"
#include "engine/recovery/restart_check.h"
#include "engine/recovery/restore.h"

struct record_owners {
    struct shadow *shadow;
    struct views *views;
    struct transmitter *transmitter;
    struct restart_check *check;
    struct boot *boot;
    struct pages *pages;
    struct half_written *half_written;
    struct restore *restore;
    struct retained *retained;
    struct trends *trends;
    struct bindings *bindings;
    struct keys *keys;
    struct virtuals *virtuals;
};

void records_load(const struct engine_context *context, const json_t *records,
                  const struct record_owners *owners);
/* Like records_load(), for an engine that has been running without its records because the store
 * could not be read. Whatever it has been given meanwhile is newer, and stays. All that it loads is
 * saved again. Pass `keeps_line` if a command has changed the line settings meanwhile. */
void records_load_late(const struct engine_context *context, const json_t *records,
                       const struct record_owners *owners, bool keeps_line);
/* Saves the line settings, after a command has changed the baud rate or the framing. */
void records_note_line(const struct engine_context *context, struct line_setting setting);
