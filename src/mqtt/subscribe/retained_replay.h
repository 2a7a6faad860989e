/* Tells a retained message that the broker had stored from one that has just been published.
 *
 * With marks, a filter is subscribed twice: first for the hand-over, and once that has fallen quiet
 * again with another mark and without one. Some brokers stamp a slow hand-over with the mark of the
 * moment, so for a while the first retained message of each topic is unclear all the same.
 * Only the MQTT thread. */
#pragma once

#include "base/clock.h"
#include "broker/library.h"
#include "engine/interface/request.h"

enum subscription_id { SUBSCRIPTION_ID_REPLAY = 1, SUBSCRIPTION_ID_LIVE = 2 };

/* Zero it to start. */
struct retained_replay {
    bool has_subscription_ids;
    micros active_at; /* of the latest subscription for a hand-over, or message of one */
    micros live_at;   /* of the latest subscription with the live mark, or NEVER */
    json_t *topics;   /* those with a retained message since the subscriptions began, as keys */
};

void retained_replay_destroy(struct retained_replay *replay);
/* Whenever the gateway begins to subscribe anew. */
void retained_replay_start(struct retained_replay *replay, bool has_subscription_ids);
/* The broker has granted a subscription with the first mark. */
void retained_replay_note_grant(struct retained_replay *replay);
/* From when the live mark may be asked for. */
micros retained_replay_quiet_at(const struct retained_replay *replay);
void retained_replay_note_live(struct retained_replay *replay);
enum retention retained_replay_classify(struct retained_replay *replay,
                                        const struct mosquitto_message *message,
                                        const mosquitto_property *properties);
