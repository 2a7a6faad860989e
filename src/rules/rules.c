/* Rules and computed variables.
 *
 * To the panels this is one more client: it is told of values and events, and submits writes,
 * commands and target messages. It has one thread for all panels, so a slow expression never holds
 * up a serial line. That thread exists only while some panel has a rule or a computed variable.
 *
 *     engine --> inbox --> live_panel --> graph --> evaluation --> actions --> engine, targets
 *
 * For example, a panel has the rule {"when": "var.t > 80", "then": [page 3, a target]}.
 *
 *   1. A sensor says 85. The engine accepts that, and posts it to the inbox at once.
 *   2. live_panel.c gives it to graph.c, which marks the rule as stale, since it reads `t`.
 *   3. evaluation.c runs the condition, and rule_state.c makes the rule active. loops.c finds
 *      nothing wrong with that, and rule_records.c saves it.
 *   4. actions.c submits the command as an urgent one. The target's message follows once the state
 *      is on the disk.
 *
 * failures.c reports what goes wrong on the way. */
#include "rules/rules.h"

#include "config/config.h"
#include "config/keys/keys.h"
#include "rules/actions.h"
#include "rules/live_panel.h"

/* The gateway's lock is let go after this long, so that a reload can have it. */
#define LONGEST_TURN MILLISECONDS(20)

static struct live_panel **find(const struct runtime *runtime, const char *id)
{
    for (size_t i = 0; i < runtime->panel_count; i++)
        if (runtime->panels[i] && strcmp(runtime->panels[i]->id, id) == 0)
            return &runtime->panels[i];
    return NULL;
}

static void free_panels(struct runtime *runtime)
{
    for (size_t i = 0; i < runtime->panel_count; i++)
        if (runtime->panels[i])
            live_panel_free(runtime->panels[i]);
    free(runtime->panels);
}

/* A panel that a reload has left alone keeps its timers and its held keys. */
static void follow_handles(struct runtime *runtime)
{
    const struct gateway *gateway = runtime->slot->gateway;
    if (runtime->generation == gateway->generation)
        return;
    struct live_panel **panels = xalloc(gateway->handle_count * sizeof(struct live_panel *));
    size_t count = 0;
    for (size_t i = 0; i < gateway->handle_count; i++) {
        struct panel_handle *handle = gateway->handles[i];
        struct live_panel **old = find(runtime, handle->id);
        if (old && live_panel_fits(*old, handle)) {
            panels[count++] = *old;
            *old = NULL;
        } else if (spec_needs_rules(handle->spec)) {
            panels[count++] = live_panel_new(runtime, handle);
            if (old)
                live_panel_inherit(panels[count - 1], *old);
        }
    }
    free_panels(runtime);
    runtime->panels = panels;
    runtime->panel_count = count;
    runtime->generation = gateway->generation;
}

/* Returns when the next turn is due. */
static micros take_turn(struct runtime *runtime)
{
    struct mailbox *inbox = &runtime->slot->inbox.notifications;
    micros ends_at = clock_now() + LONGEST_TURN;
    micros wake = NEVER;
    follow_handles(runtime);
    for (struct notification *notification;
         clock_now() < ends_at && (notification = mailbox_take(inbox));) {
        struct live_panel **panel = find(runtime, notification->panel);
        if (panel)
            live_panel_take(*panel, notification);
        notification_free(notification);
    }
    for (size_t i = 0; i < runtime->panel_count; i++) {
        micros due_at = live_panel_tick(runtime->panels[i]);
        wake = MIN(wake, due_at);
    }
    micros send_at = actions_send_waiting(runtime, false);
    return mailbox_count(inbox) ? 0 : MIN(wake, send_at);
}

static void *run(void *context)
{
    struct runtime *runtime = context;
    struct gateway *gateway = runtime->slot->gateway;
    struct wakeup *news = &runtime->slot->inbox.news;
    while (!worker_stopping(&runtime->worker)) {
        wakeup_clear(news);
        gateway_lock(gateway);
        micros wake = take_turn(runtime);
        gateway_unlock(gateway);
        struct pollfd fds[] = {{0}, {news->fd, POLLIN}};
        worker_wait(&runtime->worker, fds, COUNT_OF(fds), wake);
    }
    gateway_lock(gateway);
    actions_send_waiting(runtime, true);
    gateway_unlock(gateway);
    return NULL;
}

/* The adapter has no settings. Any pointer says that it is needed. */
static bool read_config(struct config *config, void **settings, struct error *error)
{
    (void)error;
    for (size_t i = 0; i < config->panel_count && !*settings; i++)
        if (spec_needs_rules(config->panels[i]))
            *settings = xalloc(1);
    return true;
}

static bool start(struct slot *slot, const void *settings, void **instance, struct error *error)
{
    struct runtime *runtime = xalloc(sizeof *runtime);
    (void)settings;
    (void)error;
    runtime->slot = slot;
    inbox_open(&slot->inbox);
    worker_init(&runtime->worker, "rules");
    worker_start(&runtime->worker, run, runtime);
    *instance = runtime;
    return true;
}

/* This waits, unlike that of other adapters. No rule may run once the broker's connection is being
 * closed, since it would take that for an outage, and its last messages have to get there first. */
static void ask_to_stop(void *instance)
{
    struct runtime *runtime = instance;
    if (!runtime->has_stopped)
        worker_stop(&runtime->worker);
    runtime->has_stopped = true;
}

static void stop(void *instance)
{
    struct runtime *runtime = instance;
    ask_to_stop(runtime);
    worker_destroy(&runtime->worker);
    inbox_close(&runtime->slot->inbox);
    free_panels(runtime);
    queue_free(&runtime->waiting);
    free(runtime);
}

const struct adapter rules_adapter = {
    .name = "rules",
    .title = "Rules",
    .keys = (const struct key[]){{0}},
    .read = read_config,
    .free_settings = free,
    .reads_panels = true,
    .needs = {.descriptors = 3, .threads = 1},
    .start = start,
    .ask_to_stop = ask_to_stop,
    .stop = stop,
    .notifications = NOTIFICATION_BIT(NOTIFICATION_EVENT) | NOTIFICATION_BIT(NOTIFICATION_WATCHED) |
                     NOTIFICATION_BIT(NOTIFICATION_FAULT),
};
