#include "engine/interface/target_message.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"

struct target_message target_message_make(const struct target *target, const char *prefix,
                                          const char *name, const json_t *value,
                                          struct input_time time)
{
    return (struct target_message){.kind = TARGET_VALUE,
                                   .time = time,
                                   .topic = target_topic(target, value),
                                   .payload = target_payload(target, value),
                                   .path = xformat("%s/%s", prefix, name),
                                   .retain = target->retain};
}

json_t *hold_record_make(const struct target *target, const json_t *blank)
{
    char *payload = target_payload(target, blank);
    char *topic = target_topic(target, blank);
    json_t *record =
        json_pack("{ss ss sb}", "topic", topic, "payload", payload, "retain", target->retain);
    free(topic);
    free(payload);
    return record;
}

bool hold_record_is_whole(const json_t *record)
{
    return json_get_text(record, "topic") && json_get_text(record, "payload");
}

struct target_message hold_record_message(const json_t *record, const char *name, micros now)
{
    return (struct target_message){.kind = TARGET_HOLD_END,
                                   .time = {now, now, now},
                                   .path = xformat("var/%s", name),
                                   .topic = xstrdup(json_get_text(record, "topic")),
                                   .payload = xstrdup(json_get_text(record, "payload")),
                                   .retain = json_get_flag(record, "retain")};
}

void target_message_destroy(struct target_message *message)
{
    free(message->topic);
    free(message->payload);
    free(message->path);
}
