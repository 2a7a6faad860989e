#include "selftest/suites/ta_suite.h"

#include "base/json.h"
#include "protocol/ta/ta.h"
#include "selftest/core/exchange.h"
#include "selftest/core/scratch.h"

enum { OP_WRITE_RAM = 0xC0, OP_READ_RAM = 0xC2, OP_SWAPPED_PRESS = 0x78, OP_USUAL_PRESS = 0x79 };
enum { RAM_WORDS = 0xA000, LONGEST_WRITE = (TA_DATA_LIMIT - 2) / WORD_SIZE, RAM_TRIES = 4 };

/* Each drawing is made with the gateway's own commands, so that a yes from the person confirms
 * those commands. */
static const struct drawing {
    const char *finding, *question;
    const char *steps; /* JSON: each a command's name and its parameters */
} drawings[] = {
    {"degree_sign", "Does the top left corner show \"21 °C\", with the degree sign?",
     "[[\"text\", {\"text\": \"21 °C\", \"x\": 8, \"y\": 8, \"background\": \"#000000\"}]]"},
    {"vertical_text", "Is the word \"Turned\" below it turned by 90 degrees?",
     "[[\"text\", {\"text\": \"Turned\", \"x\": 40, \"y\": 120, \"vertical\": true, "
     "\"background\": \"#000000\"}]]"},
    {"move_direction", "Of the two words \"Move\", is the lower one further to the right?",
     "[[\"text\", {\"text\": \"Move\", \"x\": 120, \"y\": 8, \"background\": \"#000000\"}],"
     " [\"text\", {\"text\": \"Move\", \"x\": 120, \"y\": 32, \"background\": \"#000000\"}],"
     " [\"move\", {\"areas\": [[100, 30, 220, 54, 15]], \"mode\": \"right\"}]]"},
};

static size_t longest_write(const struct dialect *dialect)
{
    (void)dialect;
    return LONGEST_WRITE;
}

static void write_words(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                        size_t size, struct buffer *body)
{
    (void)dialect;
    buffer_add_number(body, OP_WRITE_RAM, 1);
    buffer_add_number(body, address, 2);
    buffer_add(body, bytes, size);
}

static void read_words(uint32_t address, size_t words, struct step *step)
{
    buffer_add_number(&step->body, OP_READ_RAM, 1);
    buffer_add_number(&step->body, address, 2);
    buffer_add_number(&step->body, words, 2);
    step_expect_echo(step, 1, (int)words * WORD_SIZE);
}

static bool identify(struct bench *bench)
{
    enum { FIRST_DIGIT = 2 };
    const struct buffer *reply = &bench->result.reply;
    if (!exchange_heartbeat(bench))
        return false;
    struct ta_greeting greeting = ta_read_greeting(reply->data, reply->size);
    bench_find(bench, "handshake", bench_hex(reply));
    if (*greeting.version) {
        bench_find(bench, "version", json_string(greeting.version));
        bench_find(bench, "binary_version", json_boolean(reply->data[FIRST_DIGIT] < '0'));
    }
    struct step step = {.optional = true};
    read_words(bench->scratch, 1, &step);
    bench->has_no_memory = !exchange_ask_often(bench, &step, RAM_TRIES);
    step_free(&step);
    if (!bench_may_go_on(bench))
        return false;
    bench_find(bench, "ram", json_boolean(!bench->has_no_memory));
    return true;
}

static void note_key(struct bench *bench, uint8_t opcode)
{
    if (opcode != OP_SWAPPED_PRESS && opcode != OP_USUAL_PRESS)
        return;
    bench_find(bench, "swap_touch_codes", json_boolean(opcode == OP_SWAPPED_PRESS));
    bench_advise(bench, "swap_touch_codes", json_boolean(opcode == OP_SWAPPED_PRESS));
}

static bool run_command(struct bench *bench, const char *name, const json_t *params, bool *refused)
{
    const struct command *command = family_command(&ta_family, name, &bench->error);
    struct args *args = command ? args_parse(command->params, params, NULL, &bench->error) : NULL;
    struct plan plan = {.dialect = &bench->dialect};
    struct buffer replies = {0};
    bool ok = args && command_build(&(struct call){command, args, &plan}, &bench->error) &&
              exchange_plan(bench, &plan, &replies, refused);
    buffer_free(&replies);
    plan_free(&plan);
    args_free(args);
    return ok;
}

static bool try_drawing(struct bench *bench, const struct drawing *drawing)
{
    json_t *steps = json_parse(drawing->steps, strlen(drawing->steps), &bench->error);
    bool ok = true;
    for (size_t i = 0; ok && i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        bool refused;
        ok = run_command(bench, json_string_value(json_array_get(step, 0)), json_array_get(step, 1),
                         &refused);
    }
    json_decref(steps);
    if (!ok)
        return false;
    enum answer answer = bench->port->ask(bench->port->context, drawing->question);
    bench_find(bench, drawing->finding,
               answer == ANSWER_NONE ? json_null() : json_boolean(answer == ANSWER_YES));
    return bench_may_go_on(bench);
}

/* The screen cannot be read, so the command goes twice in case one is lost. */
static void show_page_again(struct bench *bench, int page)
{
    const struct error error = bench->error;
    json_t *params = json_pack("{si}", "page", page);
    unsigned shown = 0;
    bench->is_putting_back = true;
    for (unsigned i = 0; i < 2 && page >= 0; i++) {
        bool refused = true;
        shown += run_command(bench, "page", params, &refused) && !refused;
    }
    bench->is_putting_back = false;
    bench->error = error;
    if (!shown)
        bench_note_left_changed(
            bench, "the drawings may still be on the screen; the next change of page removes them");
    json_decref(params);
}

static bool try_drawings(struct bench *bench)
{
    if (!exchange_heartbeat(bench))
        return false;
    int page = ta_read_greeting(bench->result.reply.data, bench->result.reply.size).page;
    if (bench->port->ask(bench->port->context,
                         "May the test draw on the screen? It then shows the stored picture again, "
                         "without anything that was drawn on it.") != ANSWER_YES)
        return bench_may_go_on(bench);
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(drawings); i++)
        ok = try_drawing(bench, &drawings[i]);
    show_page_again(bench, page);
    return ok;
}

const struct suite ta_suite = {
    .family = "ta",
    .words = {0, RAM_WORDS},
    .stride = 1,
    .longest_write = longest_write,
    .gateway_write = LONGEST_WRITE,
    .write = write_words,
    .read = read_words,
    .identify = identify,
    .trials = (const struct trial[]){{"Drawing", try_drawings, .needs_person = true}, {0}},
    .note_key = note_key,
};
