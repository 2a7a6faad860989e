#include "gateway/queues/precedence.h"

#include "base/json.h"
#include "base/memory.h"

/* Far more controls than people can use within the lifetime of a message. */
enum { RECENT_LIMIT = 1024 };

struct recent_input {
    char *panel, *path, *topic, *payload;
    micros time;
};

static void free_input(struct recent_input *input)
{
    free(input->panel);
    free(input->path);
    free(input->topic);
    free(input->payload);
    free(input);
}

void precedence_destroy(struct precedence *precedence)
{
    for (struct recent_input *input; (input = queue_pop(&precedence->recent));)
        free_input(input);
    queue_free(&precedence->recent);
}

/* Many devices take all their settings on one topic. {"state": "ON"} and {"brightness": 80} do not
 * contradict each other. */
static bool set_different_things(const char *payload, const char *other_payload)
{
    json_t *one = json_loads(payload, 0, NULL);
    json_t *other = json_loads(other_payload, 0, NULL);
    bool are_different = json_is_object(one) && json_is_object(other);
    const char *name;
    json_t *value;
    json_object_foreach (one, name, value)
        are_different &= !json_object_get(other, name);
    json_decref(one);
    json_decref(other);
    return are_different;
}

static bool is_same_control(const struct recent_input *input, const char *panel,
                            const struct target_message *message)
{
    return strcmp(input->panel, panel) == 0 && strcmp(input->path, message->path) == 0 &&
           strcmp(input->topic, message->topic) == 0;
}

/* The time of a polled input is uncertain by one poll. That is no reason to drop a press, or to
 * doubt the sequence of one panel's own inputs. Only a silence is. */
static bool is_overruled_by(const struct recent_input *input, const char *panel,
                            const struct target_message *message)
{
    bool is_value_from_elsewhere =
        message->kind == TARGET_VALUE && strcmp(input->panel, panel) != 0;
    return input->time > message->time.assumed && strcmp(input->topic, message->topic) == 0 &&
           (is_value_from_elsewhere || message->time.follows_silence) &&
           !is_same_control(input, panel, message) &&
           !set_different_things(input->payload, message->payload);
}

bool precedence_admit(struct precedence *precedence, const char *panel,
                      const struct target_message *message, micros now)
{
    struct queue *recent = &precedence->recent;
    if (message->kind == TARGET_HOLD_END)
        return true;
    for (size_t i = 0; i < recent->count; i++)
        if (is_overruled_by(queue_at(recent, i), panel, message))
            return false;
    for (size_t left = recent->count; left; left--) {
        struct recent_input *input = queue_pop(recent);
        if (left >= RECENT_LIMIT || now - input->time > TARGET_MESSAGE_LIFETIME ||
            is_same_control(input, panel, message))
            free_input(input);
        else
            queue_push(recent, input);
    }
    /* A later message must be certain to be newer than this one, so the latest time counts here. */
    struct recent_input *input = xalloc(sizeof *input);
    *input = (struct recent_input){xstrdup(panel), xstrdup(message->path), xstrdup(message->topic),
                                   xstrdup(message->payload), message->time.latest};
    queue_push(recent, input);
    return true;
}
