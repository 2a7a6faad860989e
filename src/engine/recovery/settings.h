/* The settings that a panel forgets at a restart: the last parameters of each sticky command, in
 * the order of their use, and which of them the panel may not have. */
#pragma once

#include "engine/context/context.h"
#include "engine/interface/request.h"

struct settings;

struct settings *settings_new(const struct engine_context *context);
void settings_free(struct settings *settings);
/* From the record; the settings that are kept already count as newer. Also makes a kept encoding
 * the dialect's. */
void settings_read_record(struct settings *settings, json_t *record);
/* A client's sticky command has succeeded. */
void settings_keep(struct settings *settings, const struct request *request);
void settings_forget(struct settings *settings);

void settings_mark_all_pending(struct settings *settings);
/* The same, without those that have been given up since. */
void settings_mark_pending_again(struct settings *settings);
bool settings_are_pending(const struct settings *settings);
/* The command for the oldest that is owed, or NULL. The caller frees it. */
struct request *settings_next(const struct settings *settings);
/* That command has succeeded. */
void settings_note_restored(struct settings *settings, const struct request *request);
void settings_give_up(struct settings *settings, const struct request *request);
