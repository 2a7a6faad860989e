/* The benchmark's far side: simulated panels on ptys, and the clients that load a gateway.
 * One process holds both, so a publish and its arrival are timed by one clock. */
#pragma once

#include "base/json.h"
#include "base/thread.h"
#include "sim/host.h"

#include <mosquitto.h>

struct samples {
    pthread_mutex_t lock;
    micros *all;
    size_t count;
};

struct bench_panel {
    struct bench *bench;
    struct sim_host *host;
    _Atomic micros *published; /* by round and value */
    atomic_int *shown;         /* the round that each value has reached */
    char **topics;
};

enum { ALARM_COMMANDS = 3 };

struct alarm {
    atomic_bool is_wanted; /* the thread of the flood is to send the next message */
    atomic_int count;      /* of those messages */
    _Atomic micros sent_at;
    _Atomic int64_t values_sent;          /* before the last message */
    struct samples times[ALARM_COMMANDS]; /* of page, beep and backlight */
    struct samples page_requests;         /* on dgus, which turns the page in its next cycle */
    int old_values;                       /* that a page has shown when it appeared */
};

struct bench {
    const json_t *plan;
    struct bench_panel *panels;
    int panel_count, values, rounds;
    uint32_t first_address, address_step, cell_addresses;
    struct mosquitto *publisher;
    /* One value in so many is watched, and has its lag counted apart; 0 if none is. */
    int watched_every;
    bool others_repeat; /* the same number, so they have no lag */
    bool has_sources;   /* the values are JSON, on topics that are not the gateway's */
    struct alarm alarm;
    struct samples lags, watched_lags, keys, pages, lateness;
    _Atomic micros key_pressed_at, page_asked_at;
    atomic_int inputs_given, inputs_seen, outages;
    atomic_bool loading;
};

int plan_number(const struct bench *bench, const char *key);
void samples_add(struct samples *samples, micros sample);
void sleep_until(micros time);
json_t *panel_act(const struct bench_panel *panel, const char *action, const char *params);

void load_on_write(void *context, uint32_t address, const uint8_t *bytes, size_t size);
/* Gives every value a 0 that the gateway knows of. */
void load_prepare(struct bench *bench);
void load_publish(struct bench *bench);
/* Waits until every live panel shows the last round. False if that takes longer than `limit`. */
bool load_drain(struct bench *bench, micros limit);

/* For the thread of the flood. Sends the sensor's message if alarm_time() waits for that. */
void alarm_publish(struct bench *bench, int64_t values_sent);
/* For the panel's thread. */
void alarm_note_write(struct bench *bench, uint32_t address);
/* Has the next message sent, and waits until the panel has run the commands that follow from it. */
void alarm_time(struct bench *bench);

struct sockets;

struct sockets *sockets_open(int port, int count);
/* Returns how many were still connected, and adds the bytes they read. */
int sockets_close(struct sockets *sockets, json_int_t *bytes);
