/* Publishing to a broker that may refuse.
 *
 * A broker can refuse a topic because of its access list, its size limit or its rate limit. Some
 * say so in the PUBACK, some close the connection, and some never answer. One refused topic must
 * not stop the others, and publishing must resume by itself once the broker allows it.
 *
 * So every message (publication.h) goes through the publisher, which follows it until it is
 * answered. Callers ask publisher_room() first, and leave their messages where they are while there
 * is no room. A slow broker therefore makes the gateway skip values, instead of piling them up in
 * libmosquitto.
 *
 *     refusals.c               the refused topics, and when each may be tried again
 *     disconnect_diagnosis.c   finds the topic if the broker disconnects instead of refusing
 *     backlog.c                messages that wait for room, or for their topic's next try
 *     topics.c, arrival.h      topic names and the incoming message, for the other subfolders
 *
 * For example, the access list denies hmt/oven/info. Mosquitto with MQTT 5 answers "not
 * authorized". The topic is added to the refusals, which the status shows, and the message is
 * parked in the backlog. It is tried again after 250 ms, and then less often, down to every 2 s.
 *
 * RabbitMQ closes the connection instead. After two short connections, the diagnosis has packets
 * sent one at a time, and so finds the same topic. Each try now costs the connection, so the pauses
 * start at 3 s and grow to 5 minutes. */
#include "mqtt/core/publisher.h"

#include "broker/library.h"

enum { REPLY_TRY_LIMIT = 8 };

void publisher_init(struct publisher *publisher, struct slot *slot,
                    const struct broker_config *config, struct disconnect_diagnosis *diagnosis)
{
    *publisher = (struct publisher){.slot = slot,
                                    .diagnosis = diagnosis,
                                    .rate = {.owner = "mqtt", .configured = config->max_rate}};
}

void publisher_connect(struct publisher *publisher, struct mosquitto *client,
                       const struct capabilities *capabilities)
{
    publisher->client = client;
    publisher->capabilities = *capabilities;
    publisher->has_unconfirmed_states = publisher->may_have_lost_states = false;
}

static void set_outcome(const struct publication *publication, enum publish_outcome outcome)
{
    if (publication->outcome)
        *publication->outcome = outcome;
}

void publisher_disconnect(struct publisher *publisher)
{
    publisher->client = NULL;
    while (publisher->unacked_count) {
        struct publication *publication =
            publisher->unacked[--publisher->unacked_count].publication;
        set_outcome(publication, PUBLISH_UNKNOWN);
        free(publication);
    }
    backlog_clear(&publisher->backlog);
}

/* Room. */

static size_t free_places(const struct publisher *publisher)
{
    if (disconnect_diagnosis_is_waiting(publisher->diagnosis))
        return 0;
    if (!publisher->capabilities.qos) /* without acks, only the socket limits it */
        return mosquitto_want_write(publisher->client) ? 0 : 1;
    size_t limit = disconnect_diagnosis_is_searching(publisher->diagnosis)
                       ? 1
                       : MIN(UNACKED_LIMIT, publisher->capabilities.unacked_limit);
    return limit - MIN(limit, publisher->unacked_count);
}

size_t publisher_room(struct publisher *publisher)
{
    size_t places = free_places(publisher);
    size_t allowance = rate_allowance(&publisher->rate, clock_now());
    return MIN(places, allowance);
}

static bool states_need_answers(const struct publisher *publisher)
{
    return publisher->rate.learned || disconnect_diagnosis_is_searching(publisher->diagnosis);
}

size_t publisher_state_room(struct publisher *publisher)
{
    size_t room = publisher_room(publisher);
    if (!room || mosquitto_want_write(publisher->client))
        return 0;
    return states_need_answers(publisher) ? room : rate_allowance(&publisher->rate, clock_now());
}

micros publisher_room_at(const struct publisher *publisher)
{
    bool waits_for_broker = !free_places(publisher) || mosquitto_want_write(publisher->client);
    return waits_for_broker ? NEVER : rate_next(&publisher->rate);
}

/* Answers. */

static void count_dropped(struct publisher *publisher)
{
    atomic_fetch_add(&publisher->slot->inbox.dropped, 1);
}

static void outdate(struct publisher *publisher, const char *topic)
{
    backlog_outdate(&publisher->backlog, topic);
    for (size_t i = 0; i < publisher->unacked_count; i++)
        if (strcmp(publisher->unacked[i].publication->topic, topic) == 0)
            publisher->unacked[i].outdated = true;
}

static void park(struct publisher *publisher, const struct publication *publication)
{
    outdate(publisher, publication->topic);
    if (!backlog_park(&publisher->backlog, publication))
        count_dropped(publisher);
}

static bool means_too_fast(int code)
{
    return code == MQTT_RC_QUOTA_EXCEEDED || code == MQTT_RC_MESSAGE_RATE_TOO_HIGH ||
           code == MQTT_RC_SERVER_BUSY;
}

static void keep_refused(struct publisher *publisher, const struct unacked *unacked, int code)
{
    struct publication *publication = unacked->publication;
    bool is_hopeless = code == MQTT_RC_PACKET_TOO_LARGE || code == MQTT_RC_PAYLOAD_FORMAT_INVALID;
    switch (publication->kind) {
    case PUBLICATION_RETAINED:
        if (!unacked->outdated)
            park(publisher, publication);
        break;
    case PUBLICATION_EVENT:
        if (is_hopeless) /* it would hold up later events for ever */
            outbox_drop(&publisher->slot->outbox, publication->event_id);
        break;
    case PUBLICATION_REPLY:
        if (!means_too_fast(code) || ++publication->refusals >= REPLY_TRY_LIMIT ||
            !backlog_add(&publisher->backlog, publication))
            count_dropped(publisher);
        break;
    case PUBLICATION_MARKER:
    case PUBLICATION_TARGET: break;
    }
}

static void take_answer(struct publisher *publisher, const struct unacked *unacked, int code)
{
    const struct publication *publication = unacked->publication;
    bool is_refusal = code >= FIRST_FAILURE_CODE;
    bool was_refused =
        disconnect_diagnosis_note_answer(publisher->diagnosis, ACTION_PUBLISH, publication->topic,
                                         is_refusal ? mosquitto_reason_string(code) : NULL);
    /* If this topic was refused before, the quota is probably its own, and a lower rate would not
     * help. */
    bool was_too_fast = means_too_fast(code) && !was_refused;
    if (was_too_fast)
        rate_slow_down(&publisher->rate, clock_now());
    if (publisher->has_unconfirmed_states && (was_too_fast || (was_refused && !is_refusal)))
        publisher->may_have_lost_states = true;
    set_outcome(publication, is_refusal ? PUBLISH_REFUSED : PUBLISH_ACCEPTED);
    if (is_refusal)
        keep_refused(publisher, unacked, code);
    else if (publication->kind == PUBLICATION_EVENT)
        outbox_release(&publisher->slot->outbox, publication->event_id);
    if (publication->kind == PUBLICATION_EVENT)
        wakeup_signal(&publisher->slot->gateway->store_wakeup);
}

void publisher_answered(struct publisher *publisher, int mid, int code)
{
    for (size_t i = 0; i < publisher->unacked_count; i++) {
        struct unacked unacked = publisher->unacked[i];
        if (unacked.mid != mid)
            continue;
        publisher->unacked_count--;
        memmove(publisher->unacked + i, publisher->unacked + i + 1,
                (publisher->unacked_count - i) * sizeof unacked);
        take_answer(publisher, &unacked, code);
        free(unacked.publication);
        return;
    }
}

/* Sending. */

static int transmit(struct publisher *publisher, const struct publication *publication, int qos,
                    int *mid)
{
    const struct buffer *correlation = &publication->correlation;
    bool is_retained = publication->kind == PUBLICATION_RETAINED || publication->retain;
    mosquitto_property *properties = NULL;
    if (correlation->size && publisher->capabilities.version5)
        mosquitto_property_add_binary(&properties, MQTT_PROP_CORRELATION_DATA, correlation->data,
                                      (uint16_t)correlation->size);
    if (publication->expiry_s && publisher->capabilities.version5)
        mosquitto_property_add_int32(&properties, MQTT_PROP_MESSAGE_EXPIRY_INTERVAL,
                                     publication->expiry_s);
    if (is_retained)
        outdate(publisher, publication->topic);
    rate_spend(&publisher->rate, clock_now());
    int result = mosquitto_publish_v5(publisher->client, mid, publication->topic,
                                      (int)strlen(publication->payload), publication->payload, qos,
                                      is_retained && publisher->capabilities.retain, properties);
    mosquitto_property_free_all(&properties);
    return result;
}

/* Turns the library's refusal of a message into the reason code that a broker would give. Returns 0
 * for other results: after those failures the connection ends, and what matters is sent again on
 * the next. */
static int refusal_code(int result)
{
    switch (result) {
    case MOSQ_ERR_OVERSIZE_PACKET: return MQTT_RC_PACKET_TOO_LARGE;
    case MOSQ_ERR_MALFORMED_UTF8:
    case MOSQ_ERR_INVAL: return MQTT_RC_TOPIC_NAME_INVALID;
    default: return 0;
    }
}

static void send_for_answer(struct publisher *publisher, const struct publication *publication,
                            enum permit permit)
{
    struct unacked unacked = {.publication = publication_copy(publication), .sent_at = clock_now()};
    disconnect_diagnosis_note_sent(publisher->diagnosis, ACTION_PUBLISH, publication->topic,
                                   permit);
    set_outcome(publication, PUBLISH_SENT);
    int result = transmit(publisher, publication, publisher->capabilities.qos, &unacked.mid);
    bool gets_no_ack = !publisher->capabilities.qos && result == MOSQ_ERR_SUCCESS;
    if (gets_no_ack || refusal_code(result)) {
        take_answer(publisher, &unacked, refusal_code(result));
        free(unacked.publication);
    } else {
        publisher->unacked[publisher->unacked_count++] = unacked;
    }
}

static enum permit permit_for(struct publisher *publisher, const struct publication *publication)
{
    struct refusals *refusals = publisher->diagnosis->refusals;
    /* A reply is not kept for a later try, so it is always sent, unless that may cost the
     * connection. */
    if (publication->kind == PUBLICATION_REPLY &&
        !refusals_cost_the_connection(refusals, ACTION_PUBLISH, publication->topic))
        return PERMIT_FREE;
    return refusals_permit(refusals, ACTION_PUBLISH, publication->topic);
}

enum permit publisher_send(struct publisher *publisher, const struct publication *publication)
{
    enum permit permit = permit_for(publisher, publication);
    if (permit != PERMIT_NONE)
        send_for_answer(publisher, publication, permit);
    else if (publication->kind == PUBLICATION_RETAINED)
        park(publisher, publication);
    else if (publication->kind == PUBLICATION_REPLY)
        count_dropped(publisher);
    return permit;
}

void publisher_send_or_queue(struct publisher *publisher, const struct publication *publication)
{
    if (publisher_room(publisher))
        publisher_send(publisher, publication);
    else if (!backlog_add(&publisher->backlog, publication))
        count_dropped(publisher);
}

void publisher_send_state(struct publisher *publisher, const char *topic, const char *payload)
{
    const struct publication state = {PUBLICATION_RETAINED, topic, payload};
    struct refusals *refusals = publisher->diagnosis->refusals;
    bool needs_answer = states_need_answers(publisher) ||
                        refusals_have(refusals, ACTION_PUBLISH, topic) ||
                        refusals_permit(refusals, ACTION_PUBLISH, topic) != PERMIT_FREE;
    if (needs_answer) {
        publisher_send_or_queue(publisher, &state);
    } else {
        transmit(publisher, &state, 0, NULL);
        publisher->has_unconfirmed_states = true;
    }
}

bool publisher_take_state_loss(struct publisher *publisher)
{
    if (!publisher->may_have_lost_states)
        return false;
    publisher->may_have_lost_states = publisher->has_unconfirmed_states = false;
    return true;
}

void publisher_retain(struct publisher *publisher, const char *topic, const char *payload)
{
    if (!backlog_add(&publisher->backlog,
                     &(struct publication){PUBLICATION_RETAINED, topic, payload}))
        count_dropped(publisher);
}

bool publisher_has_backlog(const struct publisher *publisher)
{
    return backlog_has_next(&publisher->backlog);
}

void publisher_send_backlog(struct publisher *publisher)
{
    backlog_review(&publisher->backlog, refusals_version(publisher->diagnosis->refusals));
    while (publisher_has_backlog(publisher) && publisher_room(publisher)) {
        struct publication *publication = backlog_take(&publisher->backlog);
        publisher_send(publisher, publication);
        free(publication);
    }
}

bool publisher_awaits_event(const struct publisher *publisher, uint64_t event_id)
{
    for (size_t i = 0; i < publisher->unacked_count; i++)
        if (publisher->unacked[i].publication->event_id == event_id)
            return true;
    return false;
}

micros publisher_waits_since(const struct publisher *publisher)
{
    return publisher->unacked_count ? publisher->unacked[0].sent_at : NEVER;
}

bool publisher_is_idle(const struct publisher *publisher)
{
    return !publisher->unacked_count && !publisher_has_backlog(publisher);
}
