#include "engine/periodic/auto_clear.h"

struct button {
    const struct variable *variable;
    micros not_before;
};

struct auto_clear {
    struct engine_context context;
    struct views *views;
    const struct jobs *jobs;
    struct button *buttons;
    size_t count;
    bool may_be_set; /* any of the buttons */
};

struct auto_clear *auto_clear_new(const struct engine_context *context, struct views *views,
                                  const struct jobs *jobs)
{
    struct auto_clear *clear = xalloc(sizeof *clear);
    *clear = (struct auto_clear){.context = *context, .views = views, .jobs = jobs};
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        if (!context->dialect->variables[i].auto_clear)
            continue;
        clear->buttons = xgrow(clear->buttons, clear->count, sizeof *clear->buttons);
        clear->buttons[clear->count++] = (struct button){&context->dialect->variables[i]};
    }
    return clear;
}

void auto_clear_free(struct auto_clear *clear)
{
    free(clear->buttons);
    free(clear);
}

static bool is_set(const struct auto_clear *clear, const struct variable *variable)
{
    json_t *value = views_known(clear->views, &variable->place);
    bool is_pressed = value && !variable_is_cleared(variable, value);
    json_decref(value);
    return is_pressed;
}

static struct request *request_for(const struct variable *variable)
{
    struct request *request = request_new(REQUEST_WRITE);
    json_t *blank = variable_blank(variable);
    request->purpose = INTERNAL_CLEAR;
    request_add_item(request, &variable->place, blank);
    json_decref(blank);
    return request;
}

struct request *auto_clear_next_request(struct auto_clear *clear)
{
    struct timer *timer = clear->context.timer;
    clear->may_be_set |= views_take_button_news(clear->views);
    /* Behind a long command, the write could come so late that it would erase a later press. */
    if (!clear->may_be_set || jobs_hold_line(clear->jobs) ||
        jobs_have_internal(clear->jobs, INTERNAL_CLEAR))
        return NULL;
    clear->may_be_set = false;
    for (struct button *button = clear->buttons; button < clear->buttons + clear->count; button++) {
        if (!is_set(clear, button->variable))
            continue;
        clear->may_be_set = true;
        if (!timer_due(timer, button->not_before))
            continue;
        /* If the panel's program keeps the word set, the writes must not fill the line. */
        button->not_before = timer_now(timer) + MILLISECONDS(button->variable->poll_ms) / 2;
        return request_for(button->variable);
    }
    return NULL;
}
