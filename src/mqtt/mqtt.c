#include "mqtt/client.h"

#define FAREWELL_TIMEOUT SECONDS(2)

static micros serve(struct mqtt *mqtt, short ready)
{
    struct session *session = &mqtt->session;
    gateway_lock(mqtt->gateway);
    sources_index(mqtt);
    connection_serve(mqtt, ready);
    micros wake = clock_now() + SECONDS(1); /* for keep-alive and deadlines */
    if (session->connected) {
        subscriptions_update(mqtt);
        micros more = outbound_flush(mqtt);
        wake = MIN(wake, more);
    }
    gateway_unlock(mqtt->gateway);
    if (session->more_to_read)
        return 0;
    return session->client ? wake : mqtt->retry_at;
}

static short wait_for_work(struct mqtt *mqtt, micros wake)
{
    struct inbox *inbox = &mqtt->gateway->inboxes[CHANNEL_MQTT];
    struct mosquitto *client = mqtt->session.client;
    bool rests = clock_now() < mqtt->session.reads_at;
    short events =
        (short)((rests ? 0 : POLLIN) | (client && mosquitto_want_write(client) ? POLLOUT : 0));
    struct pollfd fds[] = {
        {0},
        {client ? mosquitto_socket(client) : -1, events, 0},
        {inbox->news.fd, POLLIN, 0},
        {mqtt->state_waiting ? -1 : inbox->state.fd, POLLIN, 0},
    };
    worker_wait(&mqtt->worker, fds, COUNT_OF(fds),
                rests ? MIN(wake, mqtt->session.reads_at) : wake);
    if (fds[2].revents) {
        bell_silence(&inbox->news);
        mqtt->statuses_due = true;
    }
    mqtt->state_waiting |= fds[3].revents != 0;
    return fds[1].revents;
}

static void say_goodbye(struct mqtt *mqtt)
{
    struct session *session = &mqtt->session;
    micros deadline = clock_now() + FAREWELL_TIMEOUT;
    gateway_lock(mqtt->gateway);
    outbound_say_offline(mqtt);
    gateway_unlock(mqtt->gateway);
    for (short ready = 0; clock_now() < deadline; ready = wait_for_work(mqtt, deadline)) {
        serve(mqtt, ready);
        if (!session->connected)
            return;
        if (!session->unacked_count && !mqtt->backlog.count) {
            mosquitto_disconnect(session->client);
            return;
        }
    }
}

static void *run(void *context)
{
    struct mqtt *mqtt = context;
    for (short ready = 0; !worker_stopping(&mqtt->worker);) {
        if (!mqtt->session.client && clock_now() >= mqtt->retry_at)
            connection_open(mqtt); /* may wait for a name server, so not under the lock */
        ready = wait_for_work(mqtt, serve(mqtt, ready));
    }
    if (mqtt->session.connected)
        say_goodbye(mqtt);
    return NULL;
}

struct mqtt *mqtt_start(struct gateway *gateway, const struct mqtt_config *config)
{
    struct mqtt *mqtt = xalloc(sizeof *mqtt);
    *mqtt = (struct mqtt){
        .gateway = gateway, .config = *config, .logged = json_object(), .filters = json_object()};
    json_incref(config->json);
    mosquitto_lib_init();
    home_assistant_start(mqtt);
    gateway_set_part(gateway, PART_BROKER,
                     json_pack("{ss ss ss}", "status", "offline", "url", config->brokers->url,
                               "reason", "connecting"));
    atomic_store(&gateway->inboxes[CHANNEL_MQTT].open, true);
    worker_init(&mqtt->worker, "mqtt");
    worker_start(&mqtt->worker, run, mqtt);
    return mqtt;
}

void mqtt_stop(struct mqtt *mqtt)
{
    worker_stop(&mqtt->worker);
    worker_destroy(&mqtt->worker);
    atomic_store(&mqtt->gateway->inboxes[CHANNEL_MQTT].open, false);
    gateway_set_part(mqtt->gateway, PART_BROKER, NULL);
    mosquitto_destroy(mqtt->session.client);
    mosquitto_lib_cleanup();
    outbound_clear(mqtt);
    queue_free(&mqtt->written);
    json_decref(mqtt->logged);
    json_decref(mqtt->filters);
    json_decref(mqtt->sources);
    json_decref(mqtt->config.json);
    free(mqtt);
}
