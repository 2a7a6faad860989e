#include "engine/bindings/holds.h"

#include "base/json.h"
#include "base/log.h"

/* A disk that is slower than this does not keep the button from working. */
#define DISK_TIMEOUT SECONDS(1)
#define DISK_POLL MILLISECONDS(5)
#define RESEND_PAUSE SECONDS(1)

/* It exists from a press until its 0 has been delivered. */
struct hold {
    struct hold *next;
    char *name;
    json_t *record; /* {"topic", "payload", "retain"} of the 0 */
    bool is_held;
    json_t *value; /* of the last press */
    /* The press, while it waits for the disk. */
    const struct variable *variable;
    json_t *press;
    struct input_time pressed;
    /* The device may be running because of an earlier press, so this one's fate does not matter. */
    bool follows_another;
    uint64_t press_id, release_id;
    micros due_at; /* to send the press anyway, or the 0 again */
    bool is_stuck; /* no adapter has taken the 0, and that has been reported */
};

struct holds {
    struct engine_context context;
    struct hold *first;
};

struct holds *holds_new(const struct engine_context *context)
{
    struct holds *holds = xalloc(sizeof *holds);
    holds->context = *context;
    return holds;
}

static struct hold *find(const struct holds *holds, const char *name)
{
    struct hold *hold = holds->first;
    while (hold && strcmp(hold->name, name) != 0)
        hold = hold->next;
    return hold;
}

static struct hold *add(struct holds *holds, const char *name)
{
    struct hold *hold = xalloc(sizeof *hold);
    *hold = (struct hold){.next = holds->first, .name = xstrdup(name)};
    return holds->first = hold;
}

static void discard(struct holds *holds, struct hold *hold)
{
    struct hold **link = &holds->first;
    while (*link != hold)
        link = &(*link)->next;
    *link = hold->next;
    json_decref(hold->press);
    json_decref(hold->value);
    json_decref(hold->record);
    free(hold->name);
    free(hold);
}

void holds_free(struct holds *holds)
{
    while (holds->first)
        discard(holds, holds->first);
    free(holds);
}

static void save(struct holds *holds, const char *name, json_t *record)
{
    char *key = xformat(HOLD_RECORD_PREFIX "%s", name);
    output_record(holds->context.output, key, json_incref(record));
    free(key);
}

static void end(struct holds *holds, struct hold *hold)
{
    save(holds, hold->name, NULL);
    discard(holds, hold);
}

void holds_load(struct holds *holds, const char *name, const json_t *record)
{
    bool is_whole = hold_record_is_whole(record);
    if (find(holds, name))
        return;
    if (is_whole)
        add(holds, name)->record = json_deep_copy(record);
    save(holds, name, is_whole ? holds->first->record : NULL);
}

static micros now_of(const struct holds *holds)
{
    return timer_now(holds->context.timer);
}

/* After a crash, the configuration may have lost the broker or the URL that the press went to. */
static void report_stuck(struct holds *holds, const struct hold *hold)
{
    char *path = xformat("var/%s", hold->name);
    struct error error;
    error_set(&error, ERROR_OFFLINE,
              "the 0 that ends its press cannot be sent to %.200s for now; check the device, and "
              "that its broker or URL is still configured",
              json_get_text(hold->record, "topic"));
    output_fault(holds->context.output, path, &error);
    free(path);
}

static void send_release(struct holds *holds, struct hold *hold)
{
    micros now = now_of(holds);
    struct target_message message = hold_record_message(hold->record, hold->name, now);
    message.id = hold->release_id = (uint64_t)timer_stamp(holds->context.timer);
    bool is_under_way = output_target_message(holds->context.output, &message, now);
    if (!is_under_way && !hold->is_stuck)
        report_stuck(holds, hold);
    hold->is_stuck = !is_under_way;
    hold->due_at = now + (is_under_way ? DELIVERY_TIMEOUT : RESEND_PAUSE);
}

/* What the target gets for this input, or NULL if it gets nothing. */
static json_t *value_for(struct holds *holds, const struct variable *variable, const json_t *input)
{
    json_t *value = output_target_value(holds->context.output, &variable->target, "var",
                                        variable->name, input, variable->secret);
    return json_is_null(value) ? NULL : value;
}

/* The record of the message that ends a press. Without one, the press must not be sent. */
static json_t *record_for(struct holds *holds, const struct variable *variable)
{
    json_t *blank = variable_blank(variable);
    json_t *value = value_for(holds, variable, blank);
    json_t *record = value ? hold_record_make(&variable->target, value) : NULL;
    json_decref(value);
    json_decref(blank);
    if (record)
        return record;
    char path[PATH_SIZE];
    struct error error;
    place_path(holds->context.family, &variable->place, path);
    error_set(&error, ERROR_BAD_VALUE,
              "the press is not sent, since no message would end it; let target.expr give a value "
              "for 0");
    output_fault(holds->context.output, path, &error);
    return NULL;
}

void holds_press(struct holds *holds, const struct variable *variable, const json_t *value,
                 struct input_time time)
{
    struct hold *hold = find(holds, variable->name);
    if (hold && hold->is_held && json_equal(value, hold->value))
        return;
    json_t *press = value_for(holds, variable, value);
    json_t *record = press ? record_for(holds, variable) : NULL;
    if (!record) {
        json_decref(press);
        return;
    }
    if (hold)
        hold->follows_another = true;
    else
        hold = add(holds, variable->name);
    json_decref(hold->record);
    hold->record = record;
    json_decref(hold->value);
    hold->value = json_deep_copy(value);
    json_decref(hold->press);
    hold->press = press;
    hold->variable = variable;
    hold->pressed = time;
    hold->is_held = true;
    hold->release_id = 0;
    hold->due_at = now_of(holds) + DISK_TIMEOUT;
    save(holds, hold->name, hold->record);
    output_sync(holds->context.output);
}

void holds_release(struct holds *holds, const struct variable *variable)
{
    struct hold *hold = find(holds, variable->name);
    if (!hold || !hold->is_held)
        return;
    hold->is_held = false;
    if (!hold->press)
        send_release(holds, hold);
}

/* A press that still waits for the disk is not sent at all. */
void holds_release_all(struct holds *holds)
{
    for (struct hold *hold = holds->first, *next; hold; hold = next) {
        next = hold->next;
        bool has_work = hold->is_held || hold->press;
        bool has_started = !hold->press || hold->follows_another;
        hold->is_held = false;
        json_replace(&hold->press, NULL);
        if (has_work && has_started)
            send_release(holds, hold);
        else if (has_work)
            end(holds, hold);
    }
}

bool holds_is_held(const struct holds *holds, const struct variable *variable)
{
    const struct hold *hold = find(holds, variable->name);
    return hold && hold->is_held;
}

/* A 0 for a press that has never arrived could stop what somebody else has started. */
static void note_unsent_press(struct holds *holds, struct hold *hold)
{
    if (!hold->follows_another)
        end(holds, hold);
}

void holds_note_delivery(struct holds *holds, uint64_t message_id, enum delivery delivery)
{
    struct hold *hold = holds->first;
    while (hold && hold->press_id != message_id && hold->release_id != message_id)
        hold = hold->next;
    if (!hold)
        return;
    if (message_id == hold->press_id) {
        if (delivery == DELIVERY_FAILED)
            note_unsent_press(holds, hold);
    } else if (delivery == DELIVERY_DONE) {
        end(holds, hold);
    } else {
        log_warning(holds->context.spec->id,
                    "the 0 that ends the press of \"%s\" has not reached the %s; trying again",
                    hold->name, json_object_get(hold->record, "call") ? "server" : "broker");
        hold->due_at = now_of(holds);
    }
}

static void send_press(struct holds *holds, struct hold *hold)
{
    const struct variable *variable = hold->variable;
    struct target_message message =
        target_message_make(&variable->target, "var", variable->name, hold->press, hold->pressed);
    message.kind = TARGET_HOLD;
    message.id = hold->press_id = (uint64_t)timer_stamp(holds->context.timer);
    json_replace(&hold->press, NULL);
    if (!output_target_message(holds->context.output, &message, now_of(holds)) &&
        !hold->follows_another)
        end(holds, hold);
    else if (!hold->is_held)
        send_release(holds, hold);
}

void holds_tick(struct holds *holds)
{
    struct timer *timer = holds->context.timer;
    for (struct hold *hold = holds->first, *next; hold; hold = next) {
        next = hold->next;
        if (!hold->press) {
            if (!hold->is_held && timer_due(timer, hold->due_at))
                send_release(holds, hold);
        } else if (output_durability(holds->context.output) != DURABILITY_PENDING ||
                   timer_due(timer, hold->due_at)) {
            send_press(holds, hold);
        } else {
            timer_due(timer, now_of(holds) + DISK_POLL);
        }
    }
    /* A 0 that has just been sent has a new time. */
    for (const struct hold *hold = holds->first; hold; hold = hold->next)
        if (!hold->is_held)
            timer_due(timer, hold->due_at);
}
