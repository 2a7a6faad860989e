/* Commands, from a row of data to steps on the line.
 *
 * The families have over a hundred commands between them. Each needs validation, encoding, an entry
 * in OpenAPI, a form on the web page and a line in the reference. Written separately, those would
 * drift apart. So a command is one row (`struct command`), and all of them are derived from it.
 *
 * A command is not executed here. It is turned into a *plan*: the steps to send, the replies to
 * expect, and the effects on the panel's variables. The engine runs a plan without knowing what it
 * means. This is `beep` on a dgus panel, with {"ms": 200}:
 *
 *     the row           NUMBER("ms", 1, 2040, 1, ..., .scale = 0.125), "82 00A0 00 {ms}"
 *     args_parse()      checks the range, and scales 200 to the one byte 0x19
 *     command_build()   fills in the template: one step, with the body 82 00A0 00 19
 *     the engine        frames the body, sends it, and waits for the ack
 *     command_result()  decodes the replies that the steps have collected; here there are none
 *
 * A row whose template is not enough has a `build` function, which adds the steps itself.
 *
 *     family, variants     what a family supplies; models that only look like one of it
 *     command, param       rows; their parameters and the arguments that fill them
 *     plan, draw_op        steps and effects; what a command draws, for the mirror
 *     common_commands      the rows that several families share
 *     place, variable      where a value lives and its bytes; scale, limits and labels
 *     adjust, graph        repairs values from a `source` topic; a variable's "graph"
 *     tail                 the frame that topway and ta share
 */
#include "protocol/core/command.h"

#include "protocol/core/family.h"

static int reply_size(const struct param *results)
{
    int size = 0;
    for (; results && results->name; results++) {
        if (!results->width)
            return ANY_SIZE;
        size += (int)results->width;
    }
    return size;
}

struct step *command_build_wire(const struct call *call)
{
    const struct command *command = call->command;
    struct plan *plan = call->plan;
    size_t first = plan->count;
    if (command->data) {
        struct buffer head = {0};
        wire_expand(&head, command->wire, call->args);
        plan_add_split(plan, &head, &args_get(call->args, command->data)->bytes, &command->split);
        buffer_free(&head);
    } else {
        plan_add(plan, command->wire, call->args);
    }
    for (size_t i = first; command->reply && i < plan->count; i++) {
        step_expect(&plan->steps[i], command->reply, call->args, reply_size(command->results));
        plan->steps[i].collect = SIZE_MAX;
    }
    return &plan->steps[plan->count - 1];
}

bool command_build(const struct call *call, struct error *error)
{
    const struct command *command = call->command;
    struct plan *plan = call->plan;
    size_t first = plan->count;
    plan->repeatable = command->repeatable;
    plan->timeout_ms = command->timeout_ms;
    plan->risks = command->risk == RISK_NONE ? 0 : 1U << command->risk;
    if (!command->build)
        command_build_wire(call);
    else if (!command->build(call, error))
        return false;
    if (command->restarts) {
        plan->effects.restarts = true;
        plan->steps[plan->count - 1].optional = true; /* The panel may go down before it acks. */
    }
    for (size_t i = first; i < plan->count; i++)
        if (!plan->steps[i].unframed && !dialect_can_frame(plan->dialect, &plan->steps[i].body))
            return unsendable(error);
    return true;
}

json_t *command_result(const struct call *call, const struct buffer *replies)
{
    if (call->command->decode)
        return call->command->decode(call, replies);
    return params_decode(call->command->results, (const uint8_t *)buffer_text(replies),
                         replies->size);
}

void command_confirm_page(const struct call *call)
{
    struct plan *plan = call->plan;
    const struct family *family = plan->dialect->family;
    struct step *step = plan_add(plan, "", NULL);
    family->heartbeat(step);
    plan->effects.shows_page = true;
    plan->effects.page = (int)args_number(call->args, "page");
    buffer_add_number(&step->goal, (uint64_t)plan->effects.page, 2);
    step->check = family->check_page ? family->check_page : check_equal;
    step->failure = "the panel stays on another page; check that its project has this one";
    step->repeatable = true;
}
