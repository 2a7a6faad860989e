/* Variables that follow a `source` topic. This owns an index from those topics to the variables,
 * and borrows the panel handles. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "gateway/gateway.h"
#include "mqtt/core/arrival.h"
#include "mqtt/inbound/batch.h"

struct sources {
    json_t *topics;              /* for each topic, a list of indexes into `followers` */
    json_t *filters;             /* the same for each filter with a wildcard */
    struct evaluator *evaluator; /* NULL unless a source has an expression */
    struct follower *followers;
    size_t follower_count;
    bool has_secret;     /* among the followers */
    unsigned generation; /* of the panel handles that were indexed */
};

void sources_init(struct sources *sources);
void sources_destroy(struct sources *sources);
/* Indexes the variables anew if the panel handles have changed. Call it each time that the
 * gateway's lock has been taken, before any other use. */
void sources_refresh(struct sources *sources, const struct gateway *gateway);
bool sources_follow(const struct sources *sources, const char *topic);
/* Writes the message to each variable that follows its topic. Returns whether there is any. */
bool sources_message(const struct sources *sources, struct batch *batch,
                     const struct arrival *arrival);
