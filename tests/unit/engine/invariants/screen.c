#include "screen.h"

enum { ANY = -1 };

void screen_init(struct screen *screen, struct requests *requests)
{
    *screen = (struct screen){.requests = requests, .page = ANY, .backlight = ANY};
}

static struct scenario *scenario_of(const struct screen *screen)
{
    return screen->requests->values->scenario;
}

/* Tolerance: after an outage without a canary, the gateway may go back to the page that it knew. */
static bool may_go_back(const struct screen *screen)
{
    const struct health *health = screen->requests->values->health;
    const struct scenario *scenario = scenario_of(screen);
    bool doubts = !scenario->canary && !is_settled(health, health->outage_at);
    return scenario->restore_page && (doubts || !is_settled(health, health->boot_at));
}

void screen_operator_turns(struct screen *screen, int page)
{
    const struct health *health = screen->requests->values->health;
    micros now = scenario_of(screen)->rig->now;
    screen->page_may_be_event[page] = true;
    /* Tolerance: during a fault, the frame of an earlier command may still be on its way. */
    screen->page = health_is_good(health, now) ? page : ANY;
    screen->page_at = now;
}

void screen_command_ends(struct screen *screen, const struct asked *asked, bool succeeded)
{
    const struct health *health = screen->requests->values->health;
    micros now = scenario_of(screen)->rig->now;
    bool is_sure = succeeded && requests_success_is_proof(screen->requests, asked) &&
                   health->boot_at < asked->at;
    if (asked->kind == ASKED_BACKLIGHT) {
        screen->backlight = is_sure ? (int)asked->number : ANY;
    } else if (asked->kind == ASKED_PAGE) {
        values_page_turns(screen->requests->values);
        screen->page = is_sure ? (int)asked->number : ANY;
        screen->page_at = now;
        /* Tolerance: if a command that has failed turns the page after all, that may raise an
         * event. */
        screen->page_may_be_event[asked->number] = !succeeded;
    }
}

void screen_panel_boots(struct screen *screen, bool proven)
{
    const struct health *health = screen->requests->values->health;
    bool goes_back =
        proven && scenario_of(screen)->restore_page && is_settled(health, screen->page_at);
    if (!goes_back)
        screen->page = ANY;
    if (screen->page == ANY)
        screen->page_may_be_event[0] = true;
    if (!proven)
        screen->backlight = ANY;
}

void screen_verify_event(struct screen *screen, const json_t *event)
{
    json_int_t page = json_get_integer(event, "page");
    if (page >= 0 && page < PAGE_COUNT && screen->page_may_be_event[page])
        screen->page_may_be_event[page] = false;
    else
        scenario_fail(scenario_of(screen), TRUE_EVENTS,
                      "a page event is made up or repeated: page %d", (int)page);
}

void screen_check(struct screen *screen)
{
    struct scenario *scenario = scenario_of(screen);
    const struct health *health = screen->requests->values->health;
    struct rig *rig = scenario->rig;
    if (may_go_back(screen) && !is_settled(health, screen->page_at))
        screen->page = ANY;
    /* Tolerance: without acks, the frame that restores the backlight can be lost unnoticed. */
    if (!scenario_acks_are_certain(scenario) && !is_settled(health, health->boot_at) &&
        !is_settled(health, health->loss_at))
        screen->backlight = ANY;
    if (!is_settled(health, health->fault_at))
        return;

    json_t *status = test_act(rig->sim, "status", "{}", rig->now);
    int page = (int)json_get_integer(status, "page");
    int backlight = (int)json_get_integer(status, "backlight");
    json_decref(status);
    if (is_settled(health, screen->page_at) && !requests_any_open(screen->requests, ASKED_PAGE)) {
        if (screen->page != ANY && page != screen->page)
            scenario_fail(scenario, NEWEST_WINS, "the panel ends on the wrong page: %d, not %d",
                          page, screen->page);
        if (json_get_integer(rig->states, "page") != page)
            scenario_fail(scenario, NEWEST_WINS, "the state is not the panel's page: %d", page);
    }
    /* Some panels have only 64 steps. */
    if (screen->backlight != ANY && abs(backlight - screen->backlight) > 1 &&
        !requests_any_open(screen->requests, ASKED_BACKLIGHT))
        scenario_fail(scenario, EVERYTHING_ENDS, "the backlight is lost: %d, not %d", backlight,
                      screen->backlight);
}
