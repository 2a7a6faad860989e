/* A display with a description pointer keeps its settings among the variables, where they can be
 * changed. The project's layout says where. */
#include "protocol/dgus/dgus.h"

#include "base/json.h"
#include "protocol/core/variable.h"

static const struct variable *variable_named(const struct dialect *dialect, const char *name)
{
    if (text_starts_with(name, "var/"))
        name += strlen("var/");
    for (size_t i = 0; i < dialect->variable_count; i++)
        if (strcmp(dialect->variables[i].name, name) == 0)
            return &dialect->variables[i];
    return NULL;
}

static bool shows(const json_t *pointer, const struct variable *variable)
{
    const char *byte = json_get_text(pointer, "byte");
    if (json_get_integer(pointer, "address") != variable->place.address)
        return false;
    return !byte || variable->bits != 8 || (strcmp(byte, "high") == 0) == (variable->shift == 8);
}

/* Adds a write of one word. On a panel without acks the word is read back, since nothing else shows
 * that it has arrived. */
static void add_word(struct plan *plan, json_int_t address, int64_t word)
{
    struct step *write = plan_add(plan, "82", NULL);
    buffer_add_number(&write->body, (uint64_t)address, 2);
    buffer_add_number(&write->body, (uint64_t)word, 2);
    buffer_add_number(&plan_add_draw_op(plan, DRAW_OP_STYLE, "%d", (int)address)->words,
                      (uint64_t)word, 2);
    struct step *check = dgus_add_read(plan, (uint32_t)address, 1);
    buffer_add_number(&check->goal, (uint64_t)word, 2);
    check->check = check_equal;
    check->only_unacked = true;
    check->collect = 0;
    check->failure = "the panel does not keep this; check that it runs the project in \"project\"";
}

/* Returns whether the display has a colour. */
static bool add_display(const struct call *call, const json_t *pointer)
{
    const struct arg *color = args_get(call->args, "color");
    const struct arg *visible = args_get(call->args, "visible");
    json_int_t color_at = json_get_integer(pointer, "color_at");
    if (color->present && color_at)
        add_word(call->plan, color_at, color->number);
    if (visible->present)
        add_word(call->plan, json_get_integer(pointer, "visible_at"),
                 json_get_integer(pointer, visible->number ? "shown" : "hidden"));
    return color_at != 0;
}

bool dgus_build_style(const struct call *call, struct error *error)
{
    const struct dialect *dialect = call->plan->dialect;
    const char *name = buffer_text(&args_get(call->args, "variable")->bytes);
    const struct variable *variable = variable_named(dialect, name);
    bool sets_color = args_get(call->args, "color")->present;
    bool has_display = false;
    bool has_color = false;
    size_t index;
    json_t *pointer;
    if (!variable)
        return FAIL(error, ERROR_NOT_FOUND, "variable: there is no \"%.64s\"; give its name", name);
    if (!sets_color && !args_get(call->args, "visible")->present)
        return FAIL(error, ERROR_BAD_REQUEST, "give color, visible or both");
    json_array_foreach (json_object_get(dialect->layout, "pointers"), index, pointer) {
        if (shows(pointer, variable)) {
            has_display = true;
            has_color |= add_display(call, pointer);
        }
    }
    if (!has_display)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "no display of \"%s\" has a description pointer; give it one (SP) in the "
                    "editor, and set the panel's \"project\"",
                    variable->name);
    if (sets_color && !has_color)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "color: \"%s\" is shown neither as a number nor as a text; leave this out",
                    variable->name);
    return true;
}
