/* Exact bytes for every command row, from the transcripts in frames/. Their lines are:
 *
 *   panel KEYS       the panel that the following lines are about
 *   NAME PARAMS      a command; '@41 00*3' in its parameters stands for those bytes in base64
 *   write PATH TEXT  a value
 *   report           what follows comes unasked
 *   > BYTES          the next frame: whole, or its body alone; >> for unframed bytes
 *   < BYTES          the answer to it; << for unframed bytes
 *   skip N           so many frames are not spelled out
 *   = JSON           the result, or the event
 *   ! CODE           it is refused
 */
#include "rig.h"

#include "base/codec.h"
#include "base/file.h"

#include <stdio.h>

struct script {
    struct rig *rig;
    char where[96];
    json_t *tested; /* the names of the commands */
    struct request *request;
    struct plan plan;
    struct step *step;
    size_t next;
    struct buffer replies;
    bool reporting, refused;
    struct error error;
    json_t *outcome;
};

static void parse_bytes(const char *text, struct buffer *out)
{
    while (hex_digit(text[0]) >= 0) {
        char *end;
        uint8_t byte = (uint8_t)strtoul(text, &end, 16);
        buffer_fill(out, byte, *end == '*' ? strtoul(end + 1, &end, 10) : 1);
        text = end + strspn(end, " ");
    }
}

/* Frames a body by the manuals' rule for basic framing, without the code under test. */
static void parse_frame(const struct script *script, const char *text, struct buffer *out)
{
    bool dgus = strcmp(script->rig->spec->dialect.family->name, "dgus") == 0;
    bool whole = text_starts_with(text, dgus ? "5A A5 " : "AA ");
    if (!whole)
        buffer_add(out, dgus ? "\x5A\xA5?" : "\xAA", dgus ? 3 : 1);
    parse_bytes(text, out);
    if (!whole && dgus)
        out->data[2] = (uint8_t)(out->size - 3);
    else if (!whole)
        buffer_add_text(out, "\xCC\x33\xC3\x3C");
}

static void skip_unacked_checks(struct script *script)
{
    while (script->next < script->plan.count && script->plan.steps[script->next].only_unacked)
        script->next++;
}

static void end_case(struct script *script)
{
    skip_unacked_checks(script);
    if (script->refused)
        fail_msg("before %s: %s", script->where, script->error.message);
    if (script->next != script->plan.count)
        fail_msg("before %s: %zu more frames are sent", script->where,
                 script->plan.count - script->next);
    request_free(script->request);
    plan_free(&script->plan);
    buffer_free(&script->replies);
    script->request = NULL;
    script->next = 0;
    script->reporting = false;
}

static void expand_params(const char *text, struct buffer *out)
{
    for (; *text; text++) {
        if (text_starts_with(text, "'@")) {
            struct buffer bytes = {0};
            parse_bytes(text + 2, &bytes);
            buffer_add_text(out, "\"");
            base64_encode(out, bytes.data, bytes.size);
            buffer_free(&bytes);
            text = strchr(text + 1, '\'');
        }
        buffer_add(out, *text == '\'' ? "\"" : text, 1);
    }
}

static void start_command(struct script *script, const char *name, const char *params)
{
    const struct panel_spec *spec = script->rig->spec;
    struct request *request = script->request = request_new(REQUEST_COMMAND);
    struct buffer payload = {0};
    expand_params(params, &payload);
    script->plan.dialect = &spec->dialect;
    script->refused =
        !parse_command(spec, name, buffer_text(&payload), payload.size, request, &script->error) ||
        (request->command != &command_trace && request->command != &command_forget &&
         request->command != &command_input &&
         !command_build(&(struct call){request->command, request->args, &script->plan},
                        &script->error));
    if (!script->refused)
        json_object_set(script->tested, name, json_true());
    buffer_free(&payload);
}

static void start_write(struct script *script, char *rest)
{
    const struct panel_spec *spec = script->rig->spec;
    struct request *request = script->request = request_new(REQUEST_WRITE);
    struct encoded value = {0};
    const char *path = strsep(&rest, " ");
    script->plan.dialect = &spec->dialect;
    script->refused =
        !parse_write(spec, path, rest, strlen(rest), false, request, &script->error) ||
        !place_encode(&spec->dialect, &request->items->place, request->items->value, &value,
                      &script->error);
    if (!script->refused)
        plan_add_write(&script->plan, request->items->place.area, request->items->place.address,
                       &value.bytes);
    buffer_free(&value.bytes);
}

static void take_step(struct script *script)
{
    skip_unacked_checks(script);
    if (script->refused || script->next == script->plan.count)
        fail_msg("%s: %s", script->where,
                 script->refused ? script->error.message : "no such frame is sent");
    script->step = &script->plan.steps[script->next++];
    if (script->step->prepare)
        script->step->prepare(script->step, &script->replies);
}

static void check_sent(struct script *script, bool framed, const char *text)
{
    const struct dialect *dialect = &script->rig->spec->dialect;
    struct buffer expected = {0};
    struct buffer actual = {0};
    struct buffer hex = {0};
    take_step(script);
    if (framed)
        parse_frame(script, text, &expected);
    else
        parse_bytes(text, &expected);
    if (script->step->unframed)
        buffer_add(&actual, script->step->body.data, script->step->body.size);
    else
        assert_true(dialect->family->frame(dialect, &script->step->body, &actual));
    hex_encode(&hex, actual.data, actual.size);
    if (actual.size != expected.size ||
        memcmp(buffer_text(&actual), buffer_text(&expected), actual.size) != 0)
        fail_msg("%s: sent %s", script->where, buffer_text(&hex));
    buffer_free(&expected);
    buffer_free(&actual);
    buffer_free(&hex);
}

static void take_reply(struct script *script, const struct buffer *frame)
{
    const struct dialect *dialect = &script->rig->spec->dialect;
    const struct step *step = script->step;
    struct message message;
    if (dialect->family->decode(dialect, step, frame->data, frame->size, &message) != frame->size ||
        !step_matches(step, &message))
        fail_msg("%s: not taken for the reply", script->where);
    const uint8_t *reply = message.body + step->prefix_size;
    size_t size = message.size - step->prefix_size;
    size_t collected = step->collect == SIZE_MAX ? size : step->collect;
    if (step->check && step->check(step, reply, size) != VERDICT_DONE)
        fail_msg("%s: the reply does not end the step", script->where);
    buffer_add(&script->replies, reply, MIN(size, collected));
    buffer_fill(&script->replies, 0, collected - MIN(size, collected));
}

static void take_report(struct script *script, const struct buffer *frame)
{
    struct rig *rig = script->rig;
    struct message message;
    assert_int_equal(rig->spec->dialect.family->decode(&rig->spec->dialect, NULL, frame->data,
                                                       frame->size, &message),
                     frame->size);
    json_array_clear(rig->events);
    engine_receive(rig->engine, frame->data, NULL, frame->size, rig->now);
    assert_int_equal(json_array_size(rig->events), message.kind == MESSAGE_FRAME);
    script->outcome = message.kind == MESSAGE_ACK ? json_string("ack")
                                                  : json_incref(json_array_get(rig->events, 0));
}

static void check_received(struct script *script, bool framed, const char *text)
{
    struct buffer bytes = {0};
    if (framed) {
        parse_frame(script, text, &bytes);
        (script->reporting ? take_report : take_reply)(script, &bytes);
    } else {
        parse_bytes(text, &bytes);
        assert_int_equal(script->step->expect, EXPECT_STREAM);
        assert_int_equal(script->step->check(script->step, bytes.data, bytes.size), VERDICT_DONE);
    }
    buffer_free(&bytes);
}

static void check_outcome(struct script *script, const char *expected)
{
    if (!script->reporting)
        script->outcome = command_result(
            &(struct call){script->request->command, script->request->args, &script->plan},
            &script->replies);
    assert_json(script->outcome, expected);
    json_decref(script->outcome);
}

static void check_refusal(struct script *script, const char *code)
{
    if (!script->refused || strcmp(error_code_name(script->error.code), code) != 0)
        fail_msg("%s: %s", script->where,
                 script->refused ? script->error.message : "it is accepted");
    script->refused = false;
    script->next = script->plan.count;
}

static void start_case(struct script *script, const char *word, char *rest)
{
    end_case(script);
    if (strcmp(word, "panel") == 0) {
        char *keys = xformat("'allow': ['system', 'storage', 'raw'], %s", rest);
        if (script->rig)
            rig_free(script->rig);
        script->rig = rig_new(keys, true);
        free(keys);
    } else if (strcmp(word, "write") == 0) {
        start_write(script, rest);
    } else if (strcmp(word, "report") == 0) {
        script->reporting = true;
    } else {
        start_command(script, word, rest);
    }
}

static void run_line(struct script *script, char *line)
{
    const char *word = strsep(&line, " ");
    char *rest = line ? line : (char[]){""};
    if (*word == '>')
        check_sent(script, !word[1], rest);
    else if (*word == '<')
        check_received(script, !word[1], rest);
    else if (*word == '=')
        check_outcome(script, rest);
    else if (*word == '!')
        check_refusal(script, rest);
    else if (strcmp(word, "skip") == 0)
        for (long count = strtol(rest, NULL, 10); count; count--)
            take_step(script);
    else if (*word && *word != '#')
        start_case(script, word, rest);
}

static void run_transcript(void **state)
{
    const struct family *family = *state;
    char *path = xformat(TEST_DATA "/protocol/frames/%s.txt", family->name);
    struct script script = {.tested = json_object()};
    struct buffer text = {0};
    assert_true(file_read(path, 1 << 20, &text, &script.error));
    char *rest = (char *)text.data;
    for (int number = 1; rest; number++) {
        snprintf(script.where, sizeof script.where, "%s.txt:%d", family->name, number);
        run_line(&script, strsep(&rest, "\n"));
    }
    end_case(&script);
    const struct command *command;
    for (size_t i = 0; (command = family_command_at(family, i)); i++)
        if (!json_object_get(script.tested, command->name))
            fail_msg("%s has no case in %s", command->name, path);
    rig_free(script.rig);
    json_decref(script.tested);
    buffer_free(&text);
    free(path);
}

int main(void)
{
    int failures = 0;
    for (const struct family *const *family = families; *family; family++) {
        const struct CMUnitTest tests[] = {
            {(*family)->name, run_transcript, NULL, NULL, (void *)*family}};
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures;
}
