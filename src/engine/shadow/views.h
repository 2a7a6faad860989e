/* A view is a typed value that lies over cells. There is one for each variable, and one for each
 * type that has been used at an address. Views are published as state, and a change that a read
 * finds may also be an event. For the panel's thread only. */
#pragma once

#include "engine/events/value_events.h"
#include "engine/shadow/shadow.h"
#include "engine/shadow/view_table.h"

struct views;

struct views *views_new(const struct engine_context *context, struct shadow *shadow,
                        struct value_events *events);
/* It is called when the state of a watched variable has changed, and with `is_report` when the
 * panel has reported a button, which need not be a change. */
typedef void views_observer(void *context, struct span span, bool is_report);
void views_set_observer(struct views *views, views_observer *observer, void *context);
void views_free(struct views *views);

/* Starts publishing the place, and notes its type as the last one used there. */
void views_use(struct views *views, const struct place *place);
/* Publishes what has changed in the span. */
void views_refresh(struct views *views, struct span span);
/* The views that start at the address, lent until the next views_use(). Returns their number. */
size_t views_at(const struct views *views, uint32_t address, const struct view **first);
/* The path of a view in the span, by name if it has one; empty if there is none. */
void views_path(const struct views *views, struct span span, char path[PATH_SIZE]);

/* The value that the panel is known to hold, or NULL. The caller owns the reference. */
json_t *views_known(struct views *views, const struct place *place);
/* Like views_known(), but the value that the panel will hold once the waiting writes are done. */
json_t *views_newest(struct views *views, const struct place *place);
bool views_is_kept(const struct views *views, const struct place *place);
/* Raises the `value` event for a report from the panel. */
void views_emit(struct views *views, const struct place *place, json_t *value);
/* Whether a variable with `auto_clear` has been read or reported since the last call. */
bool views_take_button_news(struct views *views);
