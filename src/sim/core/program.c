#include "sim/core/program.h"

enum { RULE_LIMIT = 64, INITIAL_LIMIT = 1024 };

struct active_rule {
    struct rule rule;
    micros due; /* NEVER until it has something to do */
};

struct initial {
    uint32_t address;
    struct buffer bytes;
};

struct program {
    struct active_rule rules[RULE_LIMIT];
    size_t rule_count;
    struct initial *initials;
    size_t initial_count;
};

struct program *program_new(void)
{
    return xalloc(sizeof(struct program));
}

void program_free(struct program *program)
{
    for (size_t i = 0; i < program->initial_count; i++)
        buffer_free(&program->initials[i].bytes);
    free(program->initials);
    free(program);
}

static uint8_t *memory_at(struct sim *sim, uint32_t address)
{
    size_t room;
    return sim->model->locate(sim, address, &room);
}

static void remove_rule(struct program *program, uint32_t address)
{
    for (size_t i = 0; i < program->rule_count; i++) {
        if (program->rules[i].rule.address == address) {
            program->rule_count--;
            program->rules[i] = program->rules[program->rule_count];
            return;
        }
    }
}

bool program_set_rule(struct sim *sim, struct rule rule, struct error *error)
{
    struct program *program = sim->program;
    remove_rule(program, rule.address);
    if (!rule.period)
        return true;
    if (program->rule_count == RULE_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE,
                    "the program works on %d variables already; end one with \"ms\": 0",
                    RULE_LIMIT);
    program->rules[program->rule_count++] = (struct active_rule){rule, NEVER};
    return true;
}

bool program_set_initial(struct sim *sim, uint32_t address, const struct buffer *bytes,
                         struct error *error)
{
    struct program *program = sim->program;
    size_t index = 0;
    while (index < program->initial_count && program->initials[index].address != address)
        index++;
    if (index == INITIAL_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE,
                    "%d variables have an initial value already; restart the simulator for others",
                    INITIAL_LIMIT);
    if (index == program->initial_count) {
        program->initials = xgrow(program->initials, index, sizeof *program->initials);
        program->initials[program->initial_count++] = (struct initial){address};
    }
    buffer_truncate(&program->initials[index].bytes, 0);
    buffer_add(&program->initials[index].bytes, bytes->data, bytes->size);
    return true;
}

void program_boot(struct sim *sim)
{
    struct program *program = sim->program;
    for (size_t i = 0; i < program->initial_count; i++) {
        const struct initial *initial = &program->initials[i];
        memcpy(memory_at(sim, initial->address), initial->bytes.data, initial->bytes.size);
    }
    for (size_t i = 0; i < program->rule_count; i++)
        program->rules[i].due = NEVER;
}

static void run_rule(struct sim *sim, struct active_rule *active_rule)
{
    const struct rule *rule = &active_rule->rule;
    uint8_t *bytes = memory_at(sim, rule->address);
    if (sim->now >= active_rule->due) {
        uint64_t value = rule->kind == RULE_COUNT ? load_be(bytes, rule->size) + 1 : 0;
        store_be(bytes, value, rule->size);
        active_rule->due = NEVER;
        if (sim->options.on_program)
            sim->options.on_program(sim->options.context, rule->address, bytes, rule->size);
    }
    bool has_work = rule->kind == RULE_COUNT || load_be(bytes, rule->size) != 0;
    if (has_work && active_rule->due == NEVER)
        active_rule->due = sim->now + rule->period;
}

micros program_run(struct sim *sim)
{
    struct program *program = sim->program;
    micros next = NEVER;
    for (size_t i = 0; sim->running && i < program->rule_count; i++) {
        run_rule(sim, &program->rules[i]);
        next = MIN(next, program->rules[i].due);
    }
    return next;
}
