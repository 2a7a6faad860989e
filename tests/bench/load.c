/* Each value counts up through the rounds, so what a panel holds tells which publishes it
 * covers. */
#include "driver.h"

#include <netinet/tcp.h>
#include <stdio.h>

#define TICK MILLISECONDS(1)

static bool is_watched(const struct bench *bench, int64_t index)
{
    return bench->watched_every && index % bench->watched_every == 0;
}

static bool repeats(const struct bench *bench, int64_t index)
{
    return bench->others_repeat && !is_watched(bench, index);
}

void load_on_write(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct bench_panel *panel = context;
    struct bench *bench = panel->bench;
    micros now = clock_now();
    alarm_note_write(bench, address);
    for (size_t at = 0; at + 2 <= size; at += 2, address += bench->cell_addresses) {
        uint32_t index = (address - bench->first_address) / bench->address_step;
        int round = (int)load_be(bytes + at, 2);
        if (index >= (uint32_t)bench->values || round > bench->rounds)
            continue;
        for (int covered = panel->shown[index]; covered < round; covered++)
            samples_add(is_watched(bench, index) ? &bench->watched_lags : &bench->lags,
                        now - panel->published[covered * bench->values + (int)index]);
        panel->shown[index] = MAX(round, panel->shown[index]);
    }
}

static void publish_one(struct bench *bench, int64_t number)
{
    struct bench_panel *panel = &bench->panels[number % bench->panel_count];
    int64_t slot = number / bench->panel_count;
    char payload[48];
    int round = repeats(bench, slot % bench->values) ? 0 : (int)(slot / bench->values) + 1;
    int size = bench->has_sources ? snprintf(payload, sizeof payload,
                                             "{\"level\":%d,\"tenths\":%d0}", round, round)
                                  : snprintf(payload, sizeof payload, "%d", round);
    panel->published[slot] = clock_now();
    mosquitto_publish(bench->publisher, NULL, panel->topics[slot % bench->values], size, payload, 0,
                      false);
}

static void set_cork(const struct bench *bench, int on)
{
    setsockopt(mosquitto_socket(bench->publisher), IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

static void flush(const struct bench *bench)
{
    while (mosquitto_want_write(bench->publisher) &&
           mosquitto_loop(bench->publisher, 10, 1) == MOSQ_ERR_SUCCESS)
        continue;
}

void load_prepare(struct bench *bench)
{
    for (int i = 0; i < bench->values; i++)
        mosquitto_publish(bench->publisher, NULL, bench->panels->topics[i], 1, "0", 0, false);
    flush(bench);
    sleep_until(clock_now() + SECONDS(1));
}

/* Messages are spread evenly over each round, or with "burst" all sent at its start. */
void load_publish(struct bench *bench)
{
    int64_t per_round = (int64_t)bench->values * bench->panel_count;
    int64_t total = per_round * bench->rounds;
    int64_t rate = per_round * plan_number(bench, "hz");
    int64_t grain = plan_number(bench, "burst") ? per_round : 1;
    micros start = clock_now();
    for (int64_t sent = 0; sent < total;) {
        micros due = start + (SECONDS(sent) / rate + TICK - 1) / TICK * TICK;
        sleep_until(due);
        micros now = clock_now();
        int64_t pending = MIN(total, ((now - start) * rate / SECONDS(1) / grain + 1) * grain);
        samples_add(&bench->lateness, now - due);
        set_cork(bench, 1);
        while (sent < pending)
            publish_one(bench, sent++);
        alarm_publish(bench, sent);
        set_cork(bench, 0);
        flush(bench);
    }
}

bool load_drain(struct bench *bench, micros limit)
{
    micros deadline = clock_now() + limit;
    for (int panel = plan_number(bench, "dead"); panel < bench->panel_count; panel++) {
        for (int index = 0; index < bench->values; index++) {
            while (!repeats(bench, index) && bench->panels[panel].shown[index] < bench->rounds) {
                if (clock_now() > deadline)
                    return false;
                sleep_until(clock_now() + 200);
            }
        }
    }
    return true;
}
