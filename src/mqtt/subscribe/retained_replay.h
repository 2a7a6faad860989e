/* Tells a retained message that the broker replays from one that has just been published.
 *
 * With subscription identifiers, a filter is subscribed twice. The first subscription brings the
 * replay. When that has ended, the second replaces it, with another identifier and without a
 * replay.
 *
 * EMQX can replay late, and uses the identifier that is current then. So for a while after the
 * second subscription, the first retained message of each topic counts as unclear. Only the MQTT
 * thread. */
#pragma once

#include "base/clock.h"
#include "broker/library.h"
#include "engine/interface/request.h"

enum subscription_id { SUBSCRIPTION_ID_REPLAY = 1, SUBSCRIPTION_ID_LIVE = 2 };

/* Zero it to start. */
struct retained_replay {
    bool has_subscription_ids;
    micros active_at; /* of the latest grant or message that belongs to a replay */
    micros live_at;   /* of the latest subscription with the live identifier, or NEVER */
    json_t *topics;   /* those with a retained message since the subscriptions began, as keys */
};

void retained_replay_destroy(struct retained_replay *replay);
/* Whenever the gateway begins to subscribe anew. */
void retained_replay_start(struct retained_replay *replay, bool has_subscription_ids);
/* The broker has granted a subscription with SUBSCRIPTION_ID_REPLAY. */
void retained_replay_note_grant(struct retained_replay *replay);
/* From when the subscriptions with SUBSCRIPTION_ID_LIVE may be made. */
micros retained_replay_quiet_at(const struct retained_replay *replay);
void retained_replay_note_live(struct retained_replay *replay);
enum retention retained_replay_classify(struct retained_replay *replay,
                                        const struct mosquitto_message *message,
                                        const mosquitto_property *properties);
