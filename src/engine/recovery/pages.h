/* Tracks the page that the panel shows, and the one to go back to after a restart. For the panel's
 * thread only. */
#pragma once

#include "engine/shadow/shadow.h"

struct pages;

struct pages *pages_new(const struct engine_context *context, struct shadow *shadow);
void pages_free(struct pages *pages);

/* A heartbeat has given the page, or -1. A change is an event unless the gateway asked for it. */
void pages_see(struct pages *pages, int page);
/* Like pages_see(), for a panel that may have restarted. With `restore_page`, the page from before
 * the restart becomes pending. */
void pages_see_after_restart(struct pages *pages, int page);
/* The panel has turned to its first page by itself, some time after its first answer at `since`. A
 * page that a command has shown since then becomes pending, with or without restore_page. */
void pages_see_late_start(struct pages *pages, int page, micros since);
/* Has the values of this page go first. With -1 it is the page that is shown, as usual. */
void pages_favour(struct pages *pages, int page);
/* A command is asking for this page. */
void pages_ask(struct pages *pages, int page);
/* That command has ended. */
void pages_end_asking(struct pages *pages, bool succeeded);

/* The page that the panel is still to be sent back to, or -1. */
int pages_pending(const struct pages *pages);
/* Takes the wanted page from its record, unless a client or the operator has chosen one since. */
void pages_load(struct pages *pages, int wanted);
/* Gives up the pending page, and keeps none until the panel next changes it. */
void pages_forget(struct pages *pages);
