/* Checks the page and the backlight: their events, and that a restart does not lose them. */
#pragma once

#include "requests.h"

/* Pages are used in turn, so that each can be traced to whoever showed it. */
enum { PAGE_COUNT = 250 };

struct screen {
    struct requests *requests;
    bool page_may_be_event[PAGE_COUNT];
    int page;       /* that the panel must end on; -1 if any will do */
    micros page_at; /* when someone last chose one */
    int backlight;  /* likewise */
};

void screen_init(struct screen *screen, struct requests *requests);
void screen_operator_turns(struct screen *screen, int page);
void screen_command_ends(struct screen *screen, const struct asked *asked, bool succeeded);
void screen_panel_boots(struct screen *screen, bool proven);
void screen_verify_event(struct screen *screen, const json_t *event);
void screen_check(struct screen *screen);
