#include "gateway/queues/queued_message.h"

#include <stdio.h>

struct queued_message *queued_message_new(const char *panel, const struct target_message *message)
{
    struct queued_message *queued = xalloc(sizeof *queued);
    *queued = (struct queued_message){.message = *message,
                                      .deadline = clock_now() + QUEUED_MESSAGE_LIFETIME};
    snprintf(queued->panel, sizeof queued->panel, "%s", panel);
    return queued;
}

void queued_message_free(struct queued_message *queued)
{
    target_message_destroy(&queued->message);
    free(queued);
}
