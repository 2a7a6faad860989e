/* The self-test finds each quirk of a simulated panel, and harms none. The clock is fake. */
#include "rig.h"

#include "selftest/selftest.h"

#define DGUS "'protocol': 'dgus'"
#define TOPWAY "'protocol': 'topway'"
#define TA "'protocol': 'ta'"
#define RS485_FIRMWARE "{'idle_ms': 5, 'write_ms': 0.2, 'words_only': true}"
#define OPEN_FIRMWARE "{'idle_ms': 5, 'write_ms': 20}"

enum { SCRATCH_BYTES = 512 };

struct scene {
    const char *keys, *firmware, *faults, *variant;
    const char *findings; /* that the report must have, among others */
    const char *advice;   /* likewise in its entry */
    bool has_person;
    bool was_probed; /* answers to a probe are still on their way */
    bool is_in_use;  /* the panel changes the scratch area itself */
    /* At this one of the self-test's sends, counted from 1, it is stopped or the action happens. */
    unsigned at_send;
    const char *action, *params;
};

struct world {
    const struct scene *scene;
    struct panel_spec *spec;
    struct sim *sim;
    micros now;
    uint32_t scratch;
    unsigned sends, writes, system_writes;
    bool is_stopped, is_running;
    uint8_t original[SCRATCH_BYTES];
    struct buffer pending;
};

static bool is_family(const struct world *world, const char *name)
{
    return strcmp(world->spec->dialect.family->name, name) == 0;
}

static void act(struct world *world, const char *name, const char *params)
{
    json_decref(test_act(world->sim, name, params, world->now));
}

static micros now(void *context)
{
    return ((struct world *)context)->now;
}

static void send_bytes(void *context, const uint8_t *bytes, size_t size)
{
    struct world *world = context;
    const struct scene *scene = world->scene;
    if (++world->sends == scene->at_send && scene->action)
        act(world, scene->action, scene->params);
    world->is_stopped |= world->sends == scene->at_send && !scene->action;
    sim_feed(world->sim, bytes, size, world->now);
}

static void receive(void *context, micros deadline, struct buffer *received)
{
    struct world *world = context;
    size_t size = received->size;
    micros next = sim_run(world->sim, world->now, received);
    while (received->size == size && world->now < deadline) {
        world->now = MIN(MAX(next, world->now + 1), deadline);
        next = sim_run(world->sim, world->now, received);
    }
}

static bool is_stopped(void *context)
{
    return ((struct world *)context)->is_stopped;
}

static void say(void *context, const char *progress)
{
    if (test_setting("TEST_TRACE", 0))
        print_message("%lld %s\n", (long long)now(context), progress);
}

static void request(void *context, enum chore chore, const char *text)
{
    struct world *world = context;
    say(context, text);
    if (chore == CHORE_POWER_CYCLE)
        act(world, "power_cycle", "{'ms': 2000}");
    else if (is_family(world, "dgus"))
        act(world, "enter", "{'type': 'n16', 'address': '0x2000', 'value': 7}");
    else
        act(world, "key", "{'key': 3}");
}

static enum answer ask(void *context, const char *question)
{
    say(context, question);
    return strstr(question, "turned") ? ANSWER_NO : ANSWER_YES;
}

/* Besides the scratch area, only a T5L's clock and its request for checksums may be written. */
static void on_write(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    struct world *world = context;
    size_t unit = is_family(world, "dgus") ? 2 : 1;
    uint32_t end = address + (uint32_t)((size + unit - 1) / unit);
    (void)bytes;
    world->writes += world->is_running;
    if (address >= world->scratch && end <= world->scratch + SCRATCH_BYTES / unit)
        return;
    world->system_writes++;
    if (!(address >= 0x10 && end <= 0x14) && !(address >= 0x9C && end <= 0xA0) &&
        !(address >= 0xE0 && end <= 0xE2))
        fail_msg("a stray write to 0x%04X", address);
}

static void on_save(void *context, uint32_t address, const uint8_t *bytes, size_t size)
{
    (void)context;
    (void)bytes;
    fail_msg("%zu bytes were saved to the flash at %u", size, address);
}

/* Sends a frame to a ta panel, whose RAM the simulator shows in no other way. */
static void talk(struct world *world, const struct buffer *body, struct buffer *reply)
{
    struct buffer frame = {0};
    assert_true(world->spec->dialect.family->frame(&world->spec->dialect, body, &frame));
    sim_feed(world->sim, frame.data, frame.size, world->now);
    for (micros end = world->now + SECONDS(1); world->now < end;)
        receive(world, end, reply);
    buffer_free(&frame);
}

static void fill_scratch(struct world *world)
{
    for (size_t i = 0; i < SCRATCH_BYTES; i++)
        world->original[i] = (uint8_t)(i * 37 + 1);
    if (!is_family(world, "ta")) {
        store_be(world->original + 10, 0xCC33C33C5AA50582, 8); /* a tail, and a header */
        memcpy((uint8_t *)sim_memory(world->sim, world->scratch), world->original, SCRATCH_BYTES);
        return;
    }
    for (size_t at = 0; at < SCRATCH_BYTES; at += 128) {
        struct buffer body = {0};
        buffer_add_number(&body, 0xC00000 | (world->scratch + at / 2), 3);
        buffer_add(&body, world->original + at, 128);
        talk(world, &body, &world->pending);
        buffer_free(&body);
    }
}

static bool is_as_it_was(struct world *world)
{
    if (!is_family(world, "ta"))
        return !memcmp(sim_memory(world->sim, world->scratch), world->original, SCRATCH_BYTES);
    struct buffer body = {0};
    act(world, "faults", "{'lose_to_panel': 0, 'lose_to_host': 0}");
    buffer_add_number(&body, 0xC200000100 | world->scratch << 16, 5);
    talk(world, &body, &world->pending);
    buffer_free(&body);
    return memmem(buffer_text(&world->pending), world->pending.size, world->original,
                  SCRATCH_BYTES);
}

static void assert_has(const json_t *report, const char *member, const char *expected)
{
    json_t *wanted = test_json(expected ? expected : "{}");
    const char *key;
    json_t *value;
    json_object_foreach (wanted, key, value)
        if (!json_equal(json_object_get(json_object_get(report, member), key), value))
            fail_msg("%s is not %s in %s", key, json_print(value), json_print(report));
    json_decref(wanted);
}

static void assert_clock_is_right(struct world *world)
{
    uint8_t read[] = {0x83, 0x00, 0x10, 0x04};
    if (!is_family(world, "dgus") || world->scene->variant || !world->system_writes)
        return;
    act(world, "faults", "{'lose_to_panel': 0}");
    talk(world, &(struct buffer){read, sizeof read}, &world->pending);
    const uint8_t *shown = sim_memory(world->sim, 0x10);
    int64_t error = (shown[4] * 3600 + shown[5] * 60 + shown[6] - clock_unix_ms() / 1000) % 86400;
    /* The simulated clock follows the real one, so it gains what the fake one has run. */
    assert_true(!shown[1] || MIN(llabs(error), 86400 - llabs(error)) < 600);
    assert_int_equal(load_be(sim_memory(world->sim, 0xE0), 4), 0);
    assert_int_equal(load_be(sim_memory(world->sim, 0x9C), 8), 0);
}

/* Runs the self-test, and checks what must hold whatever happens. The caller frees the report. */
static json_t *play(const struct scene *scene, struct world *world)
{
    *world = (struct world){scene, test_spec(scene->keys), .now = SECONDS(1)};
    const struct dialect *dialect = &world->spec->dialect;
    world->scratch = is_family(world, "topway") ? 0x08FE00 : 0x6000;
    world->sim = sim_new(&(struct sim_options){.protocol = dialect->family->name,
                                               .variant = scene->variant,
                                               .framing = dialect->framing,
                                               .header = dialect->header,
                                               .baud = dialect->baud,
                                               .encoding = dialect->encoding,
                                               .seed = 1 + scene->at_send,
                                               .on_write = on_write,
                                               .on_save = on_save,
                                               .context = world});
    fill_scratch(world);
    act(world, "firmware", scene->firmware ? scene->firmware : "{}");
    act(world, "faults", scene->faults ? scene->faults : "{}");
    for (int i = 0; scene->was_probed && i < 4; i++) {
        sim_feed(world->sim, (const uint8_t *)"\x5A\xA5\x04\x83\x00\x14\x02", 7, world->now);
        for (micros end = world->now + MILLISECONDS(99); world->now < end;)
            receive(world, end, &world->pending);
    }
    const struct selftest_port port = {world,
                                       now,
                                       send_bytes,
                                       receive,
                                       is_stopped,
                                       say,
                                       scene->has_person ? request : NULL,
                                       scene->has_person ? ask : NULL};
    json_t *entry = json_object();
    world->is_running = true;
    json_t *report = selftest_run(&port, dialect, entry, world->scratch);
    json_decref(entry);

    json_t *status = test_act(world->sim, "status", "{}", world->now);
    assert_int_equal(json_get_integer(status, "intrusions"), 0);
    assert_int_equal(json_get_integer(status, "harms"), 0);
    assert_int_equal(json_object_size(json_object_get(status, "files")), 0);
    assert_int_equal(json_object_size(json_object_get(status, "texts")), 0);
    json_decref(status);
    act(world, "firmware", "{'gap_ms': 0}");
    if (json_get_flag(report, "restored")) {
        if (!scene->is_in_use && !is_as_it_was(world))
            fail_msg("not put back after send %u: %s", scene->at_send, json_print(report));
        assert_clock_is_right(world);
    }
    assert_has(report, "findings", scene->findings);
    assert_has(report, "panel", scene->advice);
    sim_free(world->sim);
    spec_free(world->spec);
    buffer_free(&world->pending);
    return report;
}

static json_t *pass(const struct scene *scene, struct world *world)
{
    json_t *report = play(scene, world);
    if (!json_get_flag(report, "ok"))
        fail_msg("at send %u: %s", scene->at_send, json_print(report));
    return report;
}

static void pass_all(const struct scene *scenes, size_t count)
{
    struct world world;
    for (size_t i = 0; i < count; i++)
        json_decref(pass(&scenes[i], &world));
}

static void each_family_passes(void **state)
{
    static const struct scene scenes[] = {
        {DGUS,
         .findings =
             "{'acks': true, 'longest_write': 240, 'frame_gap_ms': 0, 'batch': 32, 'parses': "
             "'as_received', 'model': 'T5L', 'checksum': true, 'checksum_is_modbus': true, "
             "'clock': 'both', 'words_only': false, 'write_ms': 0, 'echo': false}",
         .advice = "{'acks': true, 'model': 't5l', 'flash_mb': 16}"},
        {DGUS ", 'framing': 'crc', 'header': '1011', 'baud': 9600",
         .findings = "{'longest_write': 240}"},
        {TOPWAY, .findings = "{'acks': true, 'longest_write': 510, 'reply_framing': 'basic', "
                             "'tail_in_data': false, 'version': '1.06', 'parses': 'as_received'}"},
        {TOPWAY ", 'framing': 'length'",
         .findings = "{'reply_framing': 'length', 'tail_in_data': true}"},
        {TOPWAY ", 'framing': 'crc', 'baud': 1200", .findings = "{'reply_framing': 'crc'}"},
        {TA, .findings = "{'acks': false, 'longest_write': 246, 'batch': 24, 'version': '4.6', "
                         "'binary_version': false}"},
    };
    (void)state;
    pass_all(scenes, COUNT_OF(scenes));
}

static void each_quirk_of_the_firmware_is_found(void **state)
{
    static const struct scene scenes[] = {
        {DGUS, RS485_FIRMWARE, .findings = "{'parses': 'after_silence', 'words_only': true}"},
        {DGUS, OPEN_FIRMWARE, "{'acks': false}",
         .findings = "{'parses': 'after_silence', 'write_ms': 20, 'flash_mb': 16}",
         .advice = "{'acks': false}"},
        {DGUS, RS485_FIRMWARE, "{'buffer': 128}",
         .findings = "{'batch': 16, 'longest_write': 122}"},
        {DGUS, "{'gap_ms': 20}", .findings = "{'frame_gap_ms': 20, 'batch': 1}",
         .advice = "{'frame_gap_ms': 25}"},
        {DGUS, "{'gap_ms': 100}", "{'two_wire': true}",
         .findings = "{'frame_gap_ms': 100, 'duplex': 'half'}"},
        {TOPWAY, "{'gap_ms': 30}", .findings = "{'frame_gap_ms': 30}"},
        {TA, "{'gap_ms': 150}", .findings = "{'frame_gap_ms': 200}"},
        {DGUS, "{'longest_write': 100}", .findings = "{'longest_write': 100}"},
        {DGUS, "{'longest_write': 2}", .findings = "{'longest_write': 2}"},
        {DGUS, "{'longest_write': 252}", .findings = "{'longest_write': 252}"},
        {DGUS, "{'checksum': false}", .findings = "{'checksum': false, 'flash_mb': null}"},
        {DGUS, "{'flash_mb': 8}", .advice = "{'flash_mb': 8}"},
        {DGUS, "{'flash_blank': true}", .findings = "{'checksum': true, 'flash_mb': null}"},
        {DGUS, "{'clock': 'hardware'}", .findings = "{'clock': 'hardware'}"},
        {DGUS, "{'clock': 'software'}", .findings = "{'clock': 'software'}"},
        {DGUS, "{'clock': 'none'}", .findings = "{'clock': 'none'}"},
        {DGUS, .variant = "t5", .findings = "{'model': 'T5L or T5', 'clock': 'both'}"},
        {TOPWAY, "{'tail_in_data': true}", .findings = "{'tail_in_data': true}"},
        {TOPWAY ", 'framing': 'crc'", "{'basic_replies': true}",
         .findings = "{'reply_framing': 'basic'}"},
        {TA, "{'binary_version': true}", .findings = "{'binary_version': true, 'version': '4.6'}"},
    };
    (void)state;
    pass_all(scenes, COUNT_OF(scenes));
}

static void each_quirk_of_the_line_is_found(void **state)
{
    static const struct scene faults[] = {
        {.faults = "{'acks': false}", .findings = "{'acks': false}"},
        {.faults = "{'echo': true, 'two_wire': true}",
         .findings = "{'echo': true}",
         .advice = "{'duplex': 'half'}"},
        {.faults = "{'two_wire': true}",
         .findings = "{'echo': false}",
         .advice = "{'duplex': 'half'}"},
        {.faults = "{'adapter_ms': 16}",
         .findings = "{'parses': 'as_received', 'frame_gap_ms': 0}"},
        {.faults = "{'delay_ms': 400}", .findings = "{'duplex': 'full'}"},
        {.faults = "{'frame_ms': 10, 'buffer': 36}", .advice = "{'window': 4}"},
        {.faults = "{'lose_to_panel': 0.03, 'lose_to_host': 0.03}"},
    };
    static const char *const families[] = {DGUS, TOPWAY, TA};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(faults) * COUNT_OF(families); i++) {
        struct scene scene = faults[i / COUNT_OF(families)];
        scene.keys = families[i % COUNT_OF(families)];
        pass_all(&scene, 1);
    }
}

static void late_answers_to_the_probe_do_not_pass_for_fast_ones(void **state)
{
    struct world world;
    (void)state;
    json_decref(
        pass(&(struct scene){DGUS, .faults = "{'delay_ms': 400}", .was_probed = true,
                             .findings = "{'acks': true}", .advice = "{'timeout_ms': 1204}"},
             &world));
}

static void a_dgus1_panel_gets_no_system_write(void **state)
{
    struct world world;
    (void)state;
    json_decref(
        pass(&(struct scene){DGUS, .variant = "dgus1",
                             .advice = "{'model': 'dgus1', 'acks': false}", .has_person = true},
             &world));
    assert_int_equal(world.system_writes, 0);
}

static void a_person_settles_the_rest(void **state)
{
    static const struct scene scenes[] = {
        {TA, .has_person = true,
         .findings =
             "{'boot_ms': 0, 'degree_sign': true, 'vertical_text': false, 'move_direction': true}",
         .advice = "{'swap_touch_codes': false}"},
        {TA, "{'swap_touch_codes': true}", .has_person = true,
         .advice = "{'swap_touch_codes': true}"},
        {TOPWAY, .has_person = true,
         .findings = "{'touch': {'key': true, 'coordinates': false, 'value': false, 'register': "
                     "false, 'first': '79 00 00 03', 'framing': 'basic'}}"},
        {DGUS, .has_person = true, .findings = "{'boot_ms': 0}"},
    };
    struct world world;
    (void)state;
    pass_all(scenes, COUNT_OF(scenes));
    json_t *report =
        pass(&(struct scene){DGUS, "{'boot_ms': 4000, 'boot_clears': true}", .has_person = true},
             &world);
    assert_in_range(json_integer_value(json_pointer(report, "/findings/boot_ms")), 3600, 4300);
    json_decref(report);
}

/* Tries the scene with its mishap at every few sends. */
static void at_any_moment(struct scene scene, unsigned step, bool passes)
{
    struct world world;
    json_decref(pass(&scene, &world));
    unsigned sends = world.sends;
    for (scene.at_send = 1; scene.at_send < sends; scene.at_send += step) {
        json_t *report = passes ? pass(&scene, &world) : play(&scene, &world);
        assert_true(json_get_flag(report, "restored"));
        json_decref(report);
    }
}

static void a_stop_at_any_moment_leaves_the_panel_as_it_was(void **state)
{
    (void)state;
    at_any_moment(
        (struct scene){DGUS, "{'boot_ms': 4000, 'boot_clears': true}", .has_person = true}, 5,
        false);
    at_any_moment((struct scene){TA, .has_person = true}, 11, false);
}

static void a_mishap_at_any_moment_is_overcome(void **state)
{
    (void)state;
    at_any_moment(
        (struct scene){DGUS, RS485_FIRMWARE, .action = "lose", .params = "{'to': 'panel'}"}, 3,
        true);
    at_any_moment((struct scene){DGUS, OPEN_FIRMWARE, "{'acks': false}", .action = "lose",
                                 .params = "{'to': 'panel'}"},
                  3, true);
    at_any_moment((struct scene){TOPWAY, .action = "lose", .params = "{'to': 'host'}"}, 3, true);
    at_any_moment((struct scene){DGUS, .action = "stall", .params = "{'ms': 1500}"}, 7, true);
}

static void a_line_that_damages_frames_gets_no_write(void **state)
{
    struct world world;
    (void)state;
    json_t *report = play(&(struct scene){DGUS, .faults = "{'damage': 0.02}"}, &world);
    assert_non_null(strstr(json_get_text(report, "error"), "nothing was written"));
    assert_int_equal(world.writes, 0);
    json_decref(report);
}

static void what_cannot_be_put_back_is_confessed(void **state)
{
    struct world world;
    (void)state;
    json_decref(pass(&(struct scene){TOPWAY}, &world));
    json_t *report = play(&(struct scene){TOPWAY, .at_send = world.sends - 30, .action = "cable",
                                          .params = "{'plugged': false}"},
                          &world);
    assert_false(json_get_flag(report, "ok") || json_get_flag(report, "restored"));
    assert_non_null(strstr(json_string_value(json_pointer(report, "/left_changed/0")), "0x8FE00"));
    assert_memory_equal(json_string_value(json_pointer(report, "/original/0/hex")), "01 26 4B", 8);
    json_decref(report);
}

static void words_that_the_panel_uses_are_refused(void **state)
{
    struct world world;
    (void)state;
    json_t *report = play(
        &(struct scene){DGUS, .at_send = 1, .action = "program",
                        .params = "{'type': 'n16', 'address': '0x60FF', 'does': 'count', 'ms': 10}",
                        .is_in_use = true},
        &world);
    assert_non_null(strstr(json_get_text(report, "error"), "0x60FF keeps changing"));
    assert_int_equal(world.writes, 0);
    json_decref(report);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_family_passes),
        cmocka_unit_test(each_quirk_of_the_firmware_is_found),
        cmocka_unit_test(each_quirk_of_the_line_is_found),
        cmocka_unit_test(late_answers_to_the_probe_do_not_pass_for_fast_ones),
        cmocka_unit_test(a_dgus1_panel_gets_no_system_write),
        cmocka_unit_test(a_person_settles_the_rest),
        cmocka_unit_test(a_stop_at_any_moment_leaves_the_panel_as_it_was),
        cmocka_unit_test(a_mishap_at_any_moment_is_overcome),
        cmocka_unit_test(a_line_that_damages_frames_gets_no_write),
        cmocka_unit_test(what_cannot_be_put_back_is_confessed),
        cmocka_unit_test(words_that_the_panel_uses_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
