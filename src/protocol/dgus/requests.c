/* The steps that the rows share: reading words, and waiting for a request to a register. */
#include "protocol/dgus/dgus.h"

struct step *dgus_add_read(struct plan *plan, uint32_t address, size_t words)
{
    plan_add_read(plan, area_at(plan->dialect->family, address), address, words);
    return &plan->steps[plan->count - 1];
}

static enum verdict check_cleared(const struct step *step, const uint8_t *reply, size_t size)
{
    (void)size;
    return reply[0] == step->goal.data[0] ? VERDICT_POLL : VERDICT_DONE;
}

void dgus_add_wait(struct plan *plan)
{
    const uint8_t *request = plan->steps[plan->count - 1].body.data;
    struct step *step = dgus_add_read(plan, (uint32_t)load_be(request + 1, 2), 1);
    buffer_add(&step->goal, request + 3, 1);
    step->check = check_cleared;
    step->failure = "the panel never finished the request; its firmware may lack this function";
    step->collect = 0;
}

bool dgus_build_request(const struct call *call, struct error *error)
{
    (void)error;
    command_build_wire(call);
    dgus_add_wait(call->plan);
    return true;
}
