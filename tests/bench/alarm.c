/* Raises and ends an alarm in turn, and times each of its commands from the sensor's message to the
 * panel. The plan's "alarm" lists those commands. bench.py has the rule that gives them. */
#include "driver.h"

#define PATIENCE SECONDS(2)

enum { DGUS_PAGE_REQUEST = 0x84 };

/* The first is what the alarm sends, and the second what ends it. */
static const char *const temperatures[] = {"90", "70"};

/* The flood's own connection sends the message, so the values before it reach the gateway first. */
void alarm_publish(struct bench *bench, int64_t values_sent)
{
    struct alarm *alarm = &bench->alarm;
    if (!alarm->is_wanted)
        return;
    const char *temperature = temperatures[alarm->count++ % COUNT_OF(temperatures)];
    alarm->values_sent = values_sent;
    alarm->sent_at = clock_now();
    mosquitto_publish(bench->publisher, NULL, "sensor", (int)strlen(temperature), temperature, 0,
                      false);
    alarm->is_wanted = false;
}

void alarm_note_write(struct bench *bench, uint32_t address)
{
    if (address == DGUS_PAGE_REQUEST && bench->alarm.sent_at)
        samples_add(&bench->alarm.page_requests, clock_now() - bench->alarm.sent_at);
}

/* Counts the page's values that are older than the last ones published before the alarm. */
static int count_old_values(const struct bench *bench, int page)
{
    int count = 0;
    for (int index = page; bench->watched_every && index < bench->values;
         index += bench->watched_every) {
        int64_t round = (bench->alarm.values_sent - index + bench->values - 1) / bench->values;
        count += bench->panels->shown[index] < round;
    }
    return count;
}

/* Times the commands whose effect has come since `before`. Returns how many those are. */
static size_t note_effects(struct bench *bench, const json_t *before, const json_t *status)
{
    static const char *const signs[ALARM_COMMANDS] = {"page", "beeps", "backlight"};
    size_t count = 0;
    for (size_t i = 0; i < ALARM_COMMANDS; i++) {
        if (json_get_integer(status, signs[i]) == json_get_integer(before, signs[i]))
            continue;
        samples_add(&bench->alarm.times[i], clock_now() - bench->alarm.sent_at);
        count++;
    }
    int page = (int)json_get_integer(status, "page");
    if (page != json_get_integer(before, "page"))
        bench->alarm.old_values += count_old_values(bench, page);
    return count;
}

void alarm_time(struct bench *bench)
{
    size_t awaited = json_array_size(json_object_get(bench->plan, "alarm"));
    /* Otherwise each message would meet the same moment of a dgus panel's cycle of 20 ms. */
    sleep_until(clock_now() + MILLISECONDS(bench->alarm.count * 7 % 20));
    json_t *before = panel_act(bench->panels, "status", "{}");
    micros deadline = clock_now() + PATIENCE;
    bench->alarm.is_wanted = true;
    for (size_t seen = 0; seen < awaited && clock_now() < deadline;) {
        sleep_until(clock_now() + 200);
        json_t *status = panel_act(bench->panels, "status", "{}");
        seen += note_effects(bench, before, status);
        json_decref(before);
        before = status;
    }
    json_decref(before);
}
