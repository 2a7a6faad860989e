#include "broker/brokers.h"

#include "base/json.h"
#include "base/log.h"

/* The loss of a connection that has lasted this long is a new outage, with short pauses again. */
#define STABLE_AFTER SECONDS(5)

/* A hang-up can mean that the broker lacks MQTT 5. But a broker that is still starting hangs up
 * too, and so does a proxy in front of one. */
enum { HANGUPS_BEFORE_FALLBACK = 8 };

/* Takes over `reason` and `refused`, which may be NULL. */
static void set_status(struct brokers *brokers, const char *status, json_t *reason, json_t *refused)
{
    json_t *json = json_pack("{ss ss so?}", "status", status, "url", brokers_current(brokers)->url,
                             "reason", reason);
    if (json_array_size(refused))
        json_object_set(json, "refused", refused);
    json_decref(refused);
    status_box_set(&brokers->slot->status, json);
}

/* What a broker lacked is forgotten with each connection, since it may have been replaced. */
static void ask_for_everything(struct brokers *brokers)
{
    brokers->asked = (struct capabilities){.version5 = brokers->config->version != MQTT_VERSION_311,
                                           .retain = brokers->config->retain,
                                           .qos = 1};
}

void brokers_init(struct brokers *brokers, struct slot *slot, const struct broker_config *config,
                  const struct role *role)
{
    *brokers =
        (struct brokers){.slot = slot, .config = config, .role = role, .logged = json_object()};
    ask_for_everything(brokers);
    set_status(brokers, "offline", json_string("connecting"), NULL);
}

void brokers_destroy(struct brokers *brokers)
{
    status_box_set(&brokers->slot->status, NULL);
    json_decref(brokers->logged);
}

const struct broker *brokers_current(const struct brokers *brokers)
{
    return &brokers->config->brokers[brokers->current];
}

void brokers_connected(struct brokers *brokers)
{
    json_object_clear(brokers->logged);
    brokers->hangups_left[brokers->current] = brokers->asked.version5 ? HANGUPS_BEFORE_FALLBACK : 0;
    log_info(brokers->role->name, "connected to %s with MQTT %s", brokers_current(brokers)->url,
             brokers->asked.version5 ? "5" : "3.1.1");
}

void brokers_show_online(struct brokers *brokers, json_t *refused)
{
    const json_t *first = json_array_get(refused, 0);
    json_t *reason = NULL;
    if (first)
        reason = json_sprintf("it refuses to %s %s: %s", json_get_text(first, "action"),
                              json_get_text(first, "topic"), json_get_text(first, "reason"));
    set_status(brokers, "online", reason, refused);
}

static void report(struct brokers *brokers, const struct broker_failure *failure, json_t *refused)
{
    const char *url = brokers_current(brokers)->url;
    const char *logged = json_get_text(brokers->logged, url);
    if (!logged || strcmp(logged, failure->reason) != 0)
        log_warning(brokers->role->name, "%s %s: %s; trying again",
                    failure->was_connected ? "lost" : "cannot connect to", url, failure->reason);
    json_object_set_new(brokers->logged, url, json_text(failure->reason));
    set_status(brokers, "offline", json_text(failure->reason), refused);
}

/* Returns whether there is something that the next attempt can do without. */
static bool ask_for_less(struct brokers *brokers, enum objection objection)
{
    struct capabilities *asked = &brokers->asked;
    unsigned *hangups_left = &brokers->hangups_left[brokers->current];
    bool can_fall_back = asked->version5 && brokers->config->version == MQTT_VERSION_AUTO;
    if (objection == OBJECTION_HANGUP && *hangups_left) {
        --*hangups_left;
        return false;
    }
    if ((objection == OBJECTION_VERSION || objection == OBJECTION_HANGUP) && can_fall_back)
        asked->version5 = false;
    else if (objection == OBJECTION_RETAIN && asked->retain)
        asked->retain = false;
    else if (objection == OBJECTION_QOS && asked->qos)
        asked->qos = 0;
    else
        return false;
    return true;
}

micros brokers_failed(struct brokers *brokers, const struct broker_failure *failure,
                      json_t *refused)
{
    if (failure->was_connected && (failure->lasted > STABLE_AFTER || failure->cause_is_known))
        brokers->backoff = (struct backoff){0};
    if (ask_for_less(brokers, failure->objection)) {
        json_decref(refused);
        return 0;
    }
    report(brokers, failure, refused);
    ask_for_everything(brokers);
    if (!failure->was_connected)
        brokers->skipped[brokers->current]++;
    brokers->current = (brokers->current + 1) % brokers->config->broker_count;
    bool tried_all = brokers->current == 0;
    if (failure->was_connected || tried_all)
        return backoff_next(&brokers->backoff);
    return 0;
}
