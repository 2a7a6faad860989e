#include "sim/core/program.h"

enum { RULE_LIMIT = 64, INITIAL_LIMIT = 1024 };

struct task {
    struct rule rule;
    micros due; /* NEVER until it has something to do */
};

struct initial {
    uint32_t address;
    struct buffer bytes;
};

struct program {
    struct task tasks[RULE_LIMIT];
    size_t task_count;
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
    for (size_t i = 0; i < program->task_count; i++) {
        if (program->tasks[i].rule.address == address) {
            program->task_count--;
            program->tasks[i] = program->tasks[program->task_count];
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
    if (program->task_count == RULE_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE,
                    "the program works on %d variables already; end one with \"ms\": 0",
                    RULE_LIMIT);
    program->tasks[program->task_count++] = (struct task){rule, NEVER};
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
    for (size_t i = 0; i < program->task_count; i++)
        program->tasks[i].due = NEVER;
}

static void run_task(struct sim *sim, struct task *task)
{
    const struct rule *rule = &task->rule;
    uint8_t *bytes = memory_at(sim, rule->address);
    if (sim->now >= task->due) {
        uint64_t value = rule->kind == RULE_COUNT ? load_be(bytes, rule->size) + 1 : 0;
        store_be(bytes, value, rule->size);
        task->due = NEVER;
        if (sim->options.on_program)
            sim->options.on_program(sim->options.context, rule->address, bytes, rule->size);
    }
    bool has_work = rule->kind == RULE_COUNT || load_be(bytes, rule->size) != 0;
    if (has_work && task->due == NEVER)
        task->due = sim->now + rule->period;
}

micros program_run(struct sim *sim)
{
    struct program *program = sim->program;
    micros next = NEVER;
    for (size_t i = 0; sim->running && i < program->task_count; i++) {
        run_task(sim, &program->tasks[i]);
        next = MIN(next, program->tasks[i].due);
    }
    return next;
}
