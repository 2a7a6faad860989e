#include "trial.h"

#include <stdio.h>

static uint32_t address_of(const struct trial *trial, int word)
{
    return trial->kind & DGUS ? 0x5000 + 0x10 * (uint32_t)word : 0x08A000 + 0x20 * (uint32_t)word;
}

static const char *protocol_of(unsigned kind)
{
    if (kind & TA)
        return "ta";
    return kind & DGUS ? "dgus" : "topway";
}

static char *with_addresses(const struct trial *trial, const char *text)
{
    struct buffer out = {0};
    for (; *text; text++) {
        if (*text != '$') {
            buffer_add(&out, text, 1);
            continue;
        }
        text++;
        if (*text == '*')
            buffer_add_text(&out, trial->kind & DGUS ? "1000" : "080000");
        else
            buffer_format(&out, "%X", address_of(trial, *text - '0'));
    }
    return buffer_take(&out);
}

static char *all_keys(const struct trial *trial, const char *keys)
{
    struct buffer all = {0};
    buffer_format(&all, "'protocol': '%s', 'allow': ['storage']", protocol_of(trial->kind));
    if (trial->kind & CANARY)
        buffer_format(&all, ", 'canary': '%s'", trial->kind & DGUS ? "7F00" : "08F000");
    if (*keys)
        buffer_format(&all, ", %s", keys);
    char *text = with_addresses(trial, buffer_text(&all));
    buffer_free(&all);
    return text;
}

static void on_write(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct trial *trial = context;
    size_t end = address + (trial->kind & DGUS ? size / 2 : size);
    (void)bytes;
    for (int word = 0; word < TRIAL_WORDS; word++) {
        if (address_of(trial, word) < address || address_of(trial, word) >= end)
            continue;
        if (!trial->writes[word])
            trial->first_write_at[word] = trial->rig->now;
        trial->writes[word]++;
    }
}

static void on_save(void *context, uint32_t offset, const uint8_t *bytes, size_t size)
{
    struct trial *trial = context;
    (void)offset;
    (void)size;
    json_array_append_new(trial->saves, json_integer(load_be_signed(bytes, 2)));
}

static void stop(struct trial *trial)
{
    if (trial->rig)
        rig_free(trial->rig);
    json_decref(trial->saves);
    *trial = (struct trial){.kind = trial->kind, .run = trial->run};
}

struct rig *trial_start(struct trial *trial, const char *keys)
{
    const struct rig_observer observer = {trial, .on_write = on_write, .on_save = on_save};
    char *all = all_keys(trial, keys);
    stop(trial);
    trial->saves = json_array();
    trial->rig = rig_start(all, trial->kind & ACKS, &observer);
    free(all);
    rig_run(trial->rig, SECONDS(1));
    assert_true(trial->rig->online);
    return trial->rig;
}

void trial_reload(struct trial *trial, const char *keys)
{
    char *all = all_keys(trial, keys);
    rig_reload(trial->rig, all);
    free(all);
}

void trial_forget_past(struct trial *trial)
{
    rig_run(trial->rig, SETTLE);
    json_array_clear(trial->rig->events);
    json_array_clear(trial->rig->answers);
    json_array_clear(trial->rig->sent);
    json_array_clear(trial->saves);
    memset(trial->writes, 0, sizeof trial->writes);
}

void trial_power_cycle(struct trial *trial)
{
    rig_act(trial->rig, "power_cycle", "{'ms': 2000}");
    rig_run(trial->rig, SECONDS(2) + SETTLE);
}

static void path_of(const struct trial *trial, int word, char path[PATH_SIZE])
{
    snprintf(path, PATH_SIZE, "n16/0x%0*X", trial->kind & DGUS ? 4 : 6, address_of(trial, word));
}

void trial_write(struct trial *trial, int word, int value)
{
    char path[PATH_SIZE];
    path_of(trial, word, path);
    rig_writef(trial->rig, path, "%d", value);
}

void trial_read_fresh(struct trial *trial, int word)
{
    char path[PATH_SIZE];
    path_of(trial, word, path);
    rig_read_fresh(trial->rig, path);
}

void trial_command(struct trial *trial, const char *name, const char *params)
{
    char *text = with_addresses(trial, params);
    rig_command(trial->rig, name, text);
    free(text);
}

void trial_act(struct trial *trial, const char *action, int word, const char *params)
{
    rig_actf(trial->rig, action, "{'type': 'n16', 'address': '%X', %s}", address_of(trial, word),
             params);
}

void trial_enter(struct trial *trial, int word, int value)
{
    char params[32];
    snprintf(params, sizeof params, "'value': %d", value);
    trial_act(trial, "enter", word, params);
}

int64_t trial_held(struct trial *trial, int word)
{
    return rig_peek(trial->rig, "n16", address_of(trial, word));
}

int64_t trial_state(const struct trial *trial, int word)
{
    char path[PATH_SIZE];
    path_of(trial, word, path);
    const json_t *value = json_object_get(trial->rig->states, path);
    return value ? json_integer_value(value) : -1;
}

void assert_events(const struct trial *trial, const char *expected)
{
    json_t *values = json_array();
    size_t index;
    json_t *event;
    json_array_foreach (trial->rig->events, index, event) {
        json_t *value = json_object_get(event, "value");
        json_array_append(values, value ? value : json_object_get(event, "kind"));
    }
    assert_json(values, expected);
    json_decref(values);
}

static void run_trial(void **state)
{
    struct trial *trial = *state;
    trial->run(trial);
}

static int end_trial(void **state)
{
    stop(*state);
    return 0;
}

static bool applies(const struct trial_test *test, unsigned kind)
{
    return (test->kinds & kind) == kind;
}

int trials_run(const struct trial_test *tests, size_t count)
{
    static const unsigned kinds[] = {
        TOPWAY | ACKS | NO_CANARY,  TOPWAY | ACKS | CANARY,  TOPWAY | NO_ACKS | NO_CANARY,
        TOPWAY | NO_ACKS | CANARY,  DGUS | ACKS | NO_CANARY, DGUS | ACKS | CANARY,
        DGUS | NO_ACKS | NO_CANARY, DGUS | NO_ACKS | CANARY, TA,
    };
    struct CMUnitTest *units = xalloc(count * COUNT_OF(kinds) * sizeof *units);
    struct trial *trials = xalloc(count * COUNT_OF(kinds) * sizeof *trials);
    size_t used = 0;
    for (const struct trial_test *test = tests; test < tests + count; test++) {
        for (const unsigned *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
            if (!applies(test, *kind))
                continue;
            char *name = xformat("%s (%s%s%s)", test->name, protocol_of(*kind),
                                 *kind & ACKS ? ", acks" : "", *kind & CANARY ? ", canary" : "");
            trials[used] = (struct trial){.kind = *kind, .run = test->run};
            units[used] = (struct CMUnitTest){name, run_trial, NULL, end_trial, &trials[used]};
            used++;
        }
    }
    cmocka_set_test_filter(secure_getenv("TEST_ONLY"));
    int failed = _cmocka_run_group_tests("trials", units, used, NULL, NULL);
    for (size_t i = 0; i < used; i++)
        free((char *)units[i].name);
    free(units);
    free(trials);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
