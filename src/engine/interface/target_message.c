#include "engine/interface/target_message.h"

#include "base/codec.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"

static json_t *call_of(const struct target *target, const json_t *value)
{
    if (!target->url)
        return NULL;
    char *text = json_print_plain(value);
    json_t *call = json_pack("{ss ss so* so}", "url", target->url, "method", target->method,
                             "headers", json_deep_copy(target->headers), "value", json_text(text));
    free(text);
    return call;
}

/* It is too short to give away a password that is in the URL. */
json_int_t hold_record_check(const char *url)
{
    return (json_int_t)(fingerprint(url, strlen(url)) % 65521);
}

static json_t *call_without_secrets(const struct target *target, const json_t *value)
{
    json_t *call = call_of(target, value);
    if (call && (target->headers || strcmp(target->url, target->topic) != 0)) {
        json_object_del(call, "url");
        json_object_del(call, "headers");
        json_object_set_new(call, "check", json_integer(hold_record_check(target->url)));
    }
    return call;
}

struct target_message target_message_make(const struct target *target, const char *prefix,
                                          const char *name, const json_t *value,
                                          struct input_time time)
{
    return (struct target_message){.kind = TARGET_VALUE,
                                   .time = time,
                                   .topic = target_topic(target, value),
                                   .payload = target_payload(target, value),
                                   .path = xformat("%s/%s", prefix, name),
                                   .retain = target->retain,
                                   .call = call_of(target, value)};
}

json_t *hold_record_make(const struct target *target, const json_t *blank)
{
    char *payload = target_payload(target, blank);
    char *topic = target_topic(target, blank);
    json_t *record = json_pack("{ss ss sb so*}", "topic", topic, "payload", payload, "retain",
                               target->retain, "call", call_without_secrets(target, blank));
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
                                   .retain = json_get_flag(record, "retain"),
                                   .call = json_deep_copy(json_object_get(record, "call"))};
}

void target_message_destroy(struct target_message *message)
{
    free(message->topic);
    free(message->payload);
    free(message->path);
    json_decref(message->call);
}
