/* Usage: bench_driver PLAN, a JSON object that bench.py writes. It prints "ready", waits for a
 * line, runs the plan, prints the result, and keeps the panels until its input ends. */
#include "driver.h"

#include <stdio.h>
#include <sys/prctl.h>

int plan_number(const struct bench *bench, const char *key)
{
    return (int)json_get_integer(bench->plan, key) + json_get_flag(bench->plan, key);
}

void samples_add(struct samples *samples, micros sample)
{
    pthread_mutex_lock(&samples->lock);
    samples->all = xgrow(samples->all, samples->count, sizeof sample);
    samples->all[samples->count++] = sample;
    pthread_mutex_unlock(&samples->lock);
}

static int compare_micros(const void *a, const void *b)
{
    return (*(const micros *)a > *(const micros *)b) - (*(const micros *)a < *(const micros *)b);
}

static json_t *summary(struct samples *samples)
{
    pthread_mutex_lock(&samples->lock);
    size_t count = samples->count;
    if (count)
        qsort(samples->all, count, sizeof(micros), compare_micros);
    size_t median = count / 2;
    size_t p99 = count * 99 / 100;
    json_t *json = count ? json_pack("{sI sf sf sf}", "count", (json_int_t)count, "median",
                                     (double)samples->all[median] / 1000, "p99",
                                     (double)samples->all[p99] / 1000, "max",
                                     (double)samples->all[count - 1] / 1000)
                         : json_null();
    pthread_mutex_unlock(&samples->lock);
    return json;
}

void sleep_until(micros time)
{
    poll_until(NULL, 0, time);
}

json_t *panel_act(const struct bench_panel *panel, const char *action, const char *params)
{
    struct error error;
    const struct command *row = sim_action_find(action, &error);
    json_t *given = json_loads(params, 0, NULL);
    struct args *args = args_parse(row->params, given, NULL, &error);
    json_t *result = sim_host_act(panel->host, row, args, &error);
    args_free(args);
    json_decref(given);
    return result;
}

static void start_panel(struct bench *bench, int number)
{
    struct bench_panel *panel = &bench->panels[number];
    char *path = xformat("%s/tty%d", json_get_text(bench->plan, "folder"), number);
    struct sim_options options = {.protocol = json_get_text(bench->plan, "protocol"),
                                  .baud = 115200,
                                  .faults = {.no_acks = !plan_number(bench, "acks"),
                                             .reply_delay = plan_number(bench, "delay_us"),
                                             .adapter_hold = plan_number(bench, "hold_us"),
                                             .frame_time = plan_number(bench, "frame_us"),
                                             .idle_time = plan_number(bench, "idle_us"),
                                             .write_time = plan_number(bench, "write_us"),
                                             .buffer_size = (size_t)plan_number(bench, "buffer")},
                                  .on_write = load_on_write,
                                  .context = panel};
    struct error error;
    panel->bench = bench;
    panel->published = xalloc((size_t)bench->values * (size_t)bench->rounds * sizeof(micros));
    panel->shown = xalloc((size_t)bench->values * sizeof(int));
    panel->topics = xalloc((size_t)bench->values * sizeof(char *));
    for (int i = 0; i < bench->values; i++)
        panel->topics[i] =
            xformat("%s/p%d/n16/0x%06X", bench->has_sources ? "plant" : "hmt", number,
                    bench->first_address + (uint32_t)i * bench->address_step);
    panel->host = sim_host_on_pty(&options, path, &error);
    if (!panel->host)
        abort();
    free(path);
}

static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message)
{
    (void)client;
    struct bench *bench = context;
    if (strstr(message->topic, "/status")) {
        bench->outages += !message->retain;
        return;
    }
    if (strstr(message->topic, "/event/value")) {
        bench->inputs_seen++;
        return;
    }
    bool is_key = strstr(message->topic, "/event/") != NULL;
    micros since = atomic_exchange(is_key ? &bench->key_pressed_at : &bench->page_asked_at, 0);
    if (since)
        samples_add(is_key ? &bench->keys : &bench->pages, clock_now() - since);
}

static struct mosquitto *connect_client(struct bench *bench)
{
    struct mosquitto *client = mosquitto_new(NULL, true, bench);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_message_callback_set(client, on_message);
    if (mosquitto_connect(client, "127.0.0.1", plan_number(bench, "mqtt_port"), 600) !=
        MOSQ_ERR_SUCCESS)
        abort();
    mosquitto_loop(client, 1000, 1);
    return client;
}

static void give_input(struct bench *bench)
{
    char *params = xformat("{\"type\": \"n16\", \"address\": \"0x7000\", \"value\": %d}",
                           ++bench->inputs_given);
    json_decref(panel_act(bench->panels, "enter", params));
    free(params);
}

/* Presses keys, asks for pages and gives inputs, at periods that fit no other. */
static void *operate(void *context)
{
    struct bench *bench = context;
    struct mosquitto *client = connect_client(bench);
    mosquitto_subscribe(client, NULL, "hmt/p0/event/key", 0);
    mosquitto_subscribe(client, NULL, "hmt/p0/event/value", 0);
    mosquitto_subscribe(client, NULL, "hmt/p0/result", 0);
    mosquitto_subscribe(client, NULL, "hmt/p0/status", 0);
    mosquitto_loop_start(client);
    micros last_alarm = clock_now() + SECONDS(plan_number(bench, "seconds")) - MILLISECONDS(300);
    for (int turn = 1; bench->loading; turn++) {
        sleep_until(clock_now() + 13700);
        if (plan_number(bench, "keys") && !bench->key_pressed_at) {
            bench->key_pressed_at = clock_now();
            json_decref(panel_act(bench->panels, "key", "{\"key\": 1, \"action\": \"press\"}"));
        }
        if (plan_number(bench, "pages") && !bench->page_asked_at && turn % 23 == 0) {
            bench->page_asked_at = clock_now();
            mosquitto_publish(client, NULL, "hmt/p0/cmd/page", 1, turn % 2 ? "1" : "2", 0, false);
        }
        if (json_object_get(bench->plan, "alarm") && turn % 17 == 0 && clock_now() < last_alarm)
            alarm_time(bench);
        if (plan_number(bench, "inputs") && turn % 18 == 1)
            give_input(bench);
    }
    for (micros end = clock_now() + SECONDS(1);
         bench->inputs_seen < bench->inputs_given && clock_now() < end;)
        sleep_until(clock_now() + 200);
    mosquitto_disconnect(client);
    mosquitto_loop_stop(client, false);
    return NULL;
}

static json_int_t panel_count(const struct bench_panel *panel, const char *counter)
{
    json_t *status = panel_act(panel, "status", "{}");
    json_int_t count = json_get_integer(status, counter);
    json_decref(status);
    return count;
}

/* From the first frame that the restarted panel takes until it holds every value. */
static json_t *time_restore(struct bench *bench)
{
    micros deadline = clock_now() + SECONDS(8);
    sleep_until(clock_now() + SECONDS(1));
    json_decref(panel_act(bench->panels, "power_cycle", "{\"ms\": 2000}"));
    json_int_t frames = panel_count(bench->panels, "frames");
    for (int i = 0; i < bench->values; i++)
        bench->panels->shown[i] = 0;
    while (panel_count(bench->panels, "frames") == frames && clock_now() < deadline)
        sleep_until(clock_now() + 200);
    micros start = clock_now();
    return load_drain(bench, SECONDS(2)) ? json_real((double)(clock_now() - start) / 1000)
                                         : json_null();
}

static json_t *alarm_summary(struct alarm *alarm)
{
    return json_pack("{si si so so so so}", "count", (int)alarm->count, "old_values",
                     alarm->old_values, "page", summary(&alarm->times[0]), "beep",
                     summary(&alarm->times[1]), "backlight", summary(&alarm->times[2]),
                     "page request", summary(&alarm->page_requests));
}

static json_t *run_plan(struct bench *bench)
{
    struct sockets *sockets =
        sockets_open(plan_number(bench, "http_port"), plan_number(bench, "sockets"));
    pthread_t operator;
    json_int_t socket_bytes = 0;
    for (int i = 0; i < plan_number(bench, "dead"); i++)
        json_decref(panel_act(&bench->panels[i], "power", "{\"on\": false}"));
    bench->publisher = connect_client(bench);
    if (bench->others_repeat)
        load_prepare(bench);
    bench->loading = true;
    pthread_create(&operator, NULL, operate, bench);
    if (bench->rounds)
        load_publish(bench);
    else
        sleep_until(clock_now() + SECONDS(plan_number(bench, "seconds")));
    /* On slow firmware, most of the work is done after the last publish. */
    bench->loading = plan_number(bench, "inputs");
    bool complete = load_drain(bench, SECONDS(120));
    bench->loading = false;
    pthread_join(operator, NULL);
    int connected = sockets_close(sockets, &socket_bytes);
    json_t *result =
        json_pack("{sb so so so so si sI}", "complete", complete, "lag", summary(&bench->lags),
                  "key", summary(&bench->keys), "page", summary(&bench->pages), "lateness",
                  summary(&bench->lateness), "sockets", connected, "socket_bytes", socket_bytes);
    json_object_set_new(result, "watched_lag", summary(&bench->watched_lags));
    json_object_set_new(result, "alarm", alarm_summary(&bench->alarm));
    json_object_set_new(result, "overruns", json_integer(panel_count(bench->panels, "overruns")));
    json_object_set_new(result, "intrusions",
                        json_integer(panel_count(bench->panels, "intrusions")));
    json_object_set_new(result, "outages", json_integer(bench->outages));
    json_object_set_new(result, "inputs", json_integer(bench->inputs_given));
    json_object_set_new(result, "inputs_seen", json_integer(bench->inputs_seen));
    if (plan_number(bench, "restore"))
        json_object_set_new(result, "restore", time_restore(bench));
    return result;
}

int main(int count, char **words)
{
    static struct bench bench;
    char line[16];
    bench.plan = count == 2 ? json_loads(words[1], 0, NULL) : NULL;
    if (!bench.plan)
        return 2;
    bool is_topway = strcmp(json_get_text(bench.plan, "protocol"), "topway") == 0;
    bench.panel_count = plan_number(&bench, "panels");
    bench.values = plan_number(&bench, "values");
    bench.rounds = plan_number(&bench, "hz") * plan_number(&bench, "seconds");
    bench.watched_every = plan_number(&bench, "watched_every");
    bench.others_repeat = plan_number(&bench, "others_repeat");
    bench.has_sources = json_object_get(bench.plan, "source") != NULL;
    bench.first_address = is_topway ? 0x080000 : 0x1000;
    bench.cell_addresses = is_topway ? 2 : 1;
    bench.address_step = bench.cell_addresses * (uint32_t)plan_number(&bench, "stride");
    bench.panels = xalloc((size_t)bench.panel_count * sizeof *bench.panels);
    prctl(PR_SET_TIMERSLACK, 1000);
    mosquitto_lib_init();
    for (int i = 0; i < bench.panel_count; i++)
        start_panel(&bench, i);
    puts("ready");
    fflush(stdout);
    if (fgets(line, sizeof line, stdin))
        puts(json_print(run_plan(&bench)));
    fflush(stdout);
    while (fgets(line, sizeof line, stdin))
        continue;
    for (int i = 0; i < bench.panel_count; i++)
        sim_host_stop(bench.panels[i].host);
    return 0;
}
