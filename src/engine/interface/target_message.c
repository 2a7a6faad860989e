#include "engine/interface/target_message.h"

#include <stdlib.h>

void target_message_destroy(struct target_message *message)
{
    free(message->topic);
    free(message->payload);
    free(message->path);
}
