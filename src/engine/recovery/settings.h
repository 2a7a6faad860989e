/* The settings that a panel forgets at a restart, such as its backlight. This keeps the last
 * parameters of each sticky command in the sequence of their use, and knows which are pending:
 * those that the panel may not have. The restore owns this part. */
#pragma once

#include "engine/context/context.h"
#include "engine/interface/request.h"

struct settings;

struct settings *settings_new(const struct engine_context *context);
void settings_free(struct settings *settings);
/* Loads the record. Settings that are kept already count as newer. If a setting chooses an
 * encoding, that becomes the dialect's. */
void settings_read_record(struct settings *settings, json_t *record);
/* A client's sticky command has succeeded. */
void settings_keep(struct settings *settings, const struct request *request);
void settings_forget(struct settings *settings);

void settings_mark_all_pending(struct settings *settings);
/* Like settings_mark_all_pending(), but leaves out the settings that have been given up since. */
void settings_mark_pending_again(struct settings *settings);
bool settings_are_pending(const struct settings *settings);
/* The command for the oldest pending setting, or NULL. The caller frees it. */
struct request *settings_next(const struct settings *settings);
/* The command from settings_next() has succeeded. */
void settings_note_restored(struct settings *settings, const struct request *request);
void settings_give_up(struct settings *settings, const struct request *request);
