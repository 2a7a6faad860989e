#include "engine/interface/target_message.h"

#include "base/memory.h"
#include "base/text.h"

struct target_message target_message_make(const struct target *target, const char *prefix,
                                          const char *name, const json_t *value,
                                          struct input_time time)
{
    return (struct target_message){.kind = TARGET_VALUE,
                                   .time = time,
                                   .topic = xstrdup(target->topic),
                                   .payload = target_payload(target, value),
                                   .path = xformat("%s/%s", prefix, name),
                                   .retain = target->retain};
}

void target_message_destroy(struct target_message *message)
{
    free(message->topic);
    free(message->payload);
    free(message->path);
}
