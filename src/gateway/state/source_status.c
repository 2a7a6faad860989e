#include "gateway/state/source_status.h"

#include "base/clock.h"
#include "base/json.h"

void source_status_destroy(struct source_status *status)
{
    buffer_free(&status->payload);
    free(status->error);
}

void source_status_note(struct source_status *status, int64_t unix_ms, const char *payload,
                        size_t size)
{
    status->last_unix_ms = unix_ms;
    status->messages++;
    status->is_secret = !payload;
    buffer_truncate(&status->payload, 0);
    if (payload)
        buffer_add(&status->payload, payload, MIN(size, SHOWN_PAYLOAD_LIMIT));
    free(status->error);
    status->error = NULL;
}

void source_status_fail(struct source_status *status, const char *message)
{
    free(status->error);
    status->error = xstrdup(message);
}

json_t *source_status_to_json(const struct source_status *status, const struct variable *variable)
{
    char time[TIMESTAMP_SIZE];
    bool has_payload = status->messages && !status->is_secret;
    bool is_url = variable->source_url != NULL;
    json_int_t age_s = (clock_unix_ms() - status->last_unix_ms) / 1000;
    clock_format(status->last_unix_ms, time);
    return json_pack("{ss ss ss? so? so? so? sI sI}", "name", variable->name,
                     is_url ? "url" : "topic", variable->source_topic, "last_time",
                     status->messages ? time : NULL, "age_s",
                     status->messages ? json_integer(MAX(age_s, 0)) : NULL, "last_payload",
                     has_payload ? json_text(buffer_text(&status->payload)) : NULL, "error",
                     status->error ? json_text(status->error) : NULL, "messages",
                     (json_int_t)status->messages, "skipped", (json_int_t)status->skipped);
}
