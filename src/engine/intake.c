#include "engine/intake.h"

#include "engine/commands/effects.h"
#include "engine/commands/triggers.h"
#include "engine/shadow/bits.h"
#include "protocol/core/adjust.h"
#include "protocol/core/stored_value.h"

/* A cell can hold one write for each queued command that it has to wait for. This limits the
 * product of the two numbers, held cells and such commands. */
enum { HELD_WRITE_LIMIT = 262144 };

static bool is_offline(const struct intake *intake)
{
    return presence_status(intake->presence) == STATUS_OFFLINE;
}

static void finish(const struct intake *intake, struct request *request, json_t *result,
                   const struct error *error)
{
    output_finish(intake->context.output, request, result, error);
}

static bool has_room(const struct intake *intake, size_t count, size_t limit, const char *what,
                     struct error *error)
{
    if (count < limit)
        return true;
    output_count(intake->context.output, METRIC_DROPPED_REQUESTS, 1);
    return FAIL(error, ERROR_BUSY, "%zu %s are waiting already; send more once answers come", limit,
                what);
}

static bool can_queue(const struct intake *intake, struct error *error)
{
    if (is_offline(intake))
        return FAIL(error, ERROR_OFFLINE, "%s is offline; its status says why",
                    intake->context.spec->id);
    return has_room(intake, jobs_count(intake->jobs), COMMAND_QUEUE_LIMIT, "commands", error);
}

static bool spares_canary(const struct intake *intake, struct span span, struct error *error)
{
    const struct panel_spec *spec = intake->context.spec;
    return !spec->has_canary || !span_holds(span, spec->canary.address) ||
           FAIL(error, ERROR_BAD_ADDRESS,
                "this would overwrite the panel's canary; move \"canary\" to a spare address");
}

/* Refuses a request that may be old, if running it late could do harm. See enum freshness. */
static bool is_fresh_enough(const struct request *request, bool is_risky, bool repeatable,
                            struct error *error)
{
    if (request->freshness == STALE && (is_risky || !repeatable))
        return FAIL(error, ERROR_STALE,
                    "this may have waited at the broker while the gateway was not connected, and "
                    "is not safe to run late; send it again");
    if (request->freshness == FRESHNESS_UNKNOWN && is_risky)
        return FAIL(error, ERROR_STALE,
                    "the gateway has just subscribed, and cannot tell whether the broker had kept "
                    "this; send it again shortly, without retain");
    return true;
}

/* Writes. */

static bool allows_write(const struct intake *intake, struct span span, struct error *error)
{
    return spec_allows_all(intake->context.spec, family_write_risks(intake->context.family, span),
                           error);
}

/* In some framings, four fixed bytes (the tail) end a frame, so no value may contain them. */
static bool can_be_framed(const struct intake *intake, const struct place *place,
                          const struct encoded *value, struct error *error)
{
    struct plan plan = {.dialect = intake->context.dialect};
    bool ok = true;
    if (place->area->cell_size < 4 || intake->context.family->draws_variables)
        return true; /* the cell is shorter than a tail, or its bytes are not sent as they are */
    plan_add_write(&plan, place->area, place->address, &value->bytes);
    for (size_t i = 0; ok && i < plan.count; i++)
        ok = dialect_can_frame(plan.dialect, &plan.steps[i].body);
    plan_free(&plan);
    return ok || unsendable(error);
}

/* A write that triggers an action runs as a job, so it has to pass a command's checks too. */
static bool check_trigger(const struct intake *intake, const struct request *request,
                          const struct area *area, const struct encoded *value, struct error *error)
{
    if (area->live && value->partial)
        return FAIL(error, ERROR_UNSUPPORTED, "the %s can only be written whole", area->name);
    if (request->retention == RETENTION_REPLAYED)
        return FAIL(error, ERROR_STALE,
                    "a retained write to %s%s is never replayed; publish it without retain",
                    area->live ? "the " : "a momentary variable", area->live ? area->name : "");
    return is_fresh_enough(request, area->system, false, error) && can_queue(intake, error);
}

/* The reason for a refusal may quote the value. */
static void hide_reason(struct error *error)
{
    error_set(error, error->code,
              "this secret does not fit the variable; check its type, limits and encoding");
}

static bool encode(const struct intake *intake, const struct item *item, struct encoded *value,
                   struct error *error)
{
    if (place_encode(intake->context.dialect, &item->place, item->value, value, error))
        return true;
    if (spec_hides_value(intake->context.spec, &item->place, item->value))
        hide_reason(error);
    return false;
}

static bool is_virtual(const struct place *place)
{
    return place->variable && place->variable->is_virtual;
}

/* It leaves its `struct encoded` empty, so nothing waits for the panel on its behalf. */
static bool check_virtual(const struct intake *intake, const struct item *item, struct error *error)
{
    json_t *stored =
        stored_value(intake->context.dialect, item->place.variable, item->value, error);
    json_decref(stored);
    return stored != NULL;
}

static bool check_item(const struct intake *intake, const struct request *request,
                       const struct item *item, struct encoded *value, struct error *error)
{
    const struct place *place = &item->place;
    bool is_own = request->is_from_source || request_is_internal(request, INTERNAL_CLEAR);
    if (place->variable && place->variable->expr && !is_own)
        return FAIL(error, ERROR_FORBIDDEN,
                    "it is computed; write a variable that its \"expr\" reads");
    if (place->variable && place->variable->read_only && !is_own)
        return FAIL(error, ERROR_FORBIDDEN, "it is read-only; to write it, remove \"read_only\"");
    if (is_virtual(place))
        return check_virtual(intake, item, error);
    if (!allows_write(intake, (struct span){place->address, place->address + 1}, error) ||
        !encode(intake, item, value, error) ||
        !allows_write(intake, encoded_span(place, value), error) ||
        !spares_canary(intake, encoded_span(place, value), error) ||
        !can_be_framed(intake, place, value, error))
        return false;
    return !triggers_are_hit(intake->shadow, place, value) ||
           check_trigger(intake, request, place->area, value, error);
}

static bool check_items(const struct intake *intake, const struct request *request,
                        struct encoded *values, struct error *error)
{
    for (size_t i = 0; i < request->item_count; i++) {
        if (check_item(intake, request, &request->items[i], &values[i], error))
            continue;
        char path[PATH_SIZE];
        place_path(intake->context.family, &request->items[i].place, path);
        return FAIL_IN(error, "%s", path);
    }
    size_t held = shadow_count(intake->shadow, CELLS_HELD) * jobs_barrier_count(intake->jobs);
    return has_room(intake, held, HELD_WRITE_LIMIT, "writes behind commands", error) &&
           (!request->confirm ||
            has_room(intake, waiters_count(intake->waiters), WAITING_WRITE_LIMIT, "writes", error));
}

static json_t *write_result(const struct intake *intake, const struct request *request,
                            const struct encoded *values)
{
    json_t *result = json_pack("{sI}", "accepted", (json_int_t)request->item_count);
    if (request->item_count != 1 ||
        spec_hides_span(intake->context.spec, encoded_span(&request->items->place, values)))
        return result;
    if (is_virtual(&request->items->place)) {
        json_object_set_new(
            result, "value",
            json_deep_copy(virtuals_get(intake->virtuals, request->items->place.variable)));
        return result;
    }
    json_t *value = values->count > 1
                        ? json_deep_copy(request->items->value)
                        : place_decode(intake->context.dialect, &request->items->place,
                                       values->bytes.data, values->bytes.size);
    json_object_set_new(result, "value", value);
    return result;
}

/* Stores one item in the shadow, apart from the cells that trigger an action. If a queued command
 * uses the same cells, the write is held until that command has ended. */
static void store_cells(const struct intake *intake, const struct place *place,
                        const struct encoded *values, micros stamp, bool may_be_old)
{
    micros command = jobs_barrier(intake->jobs, encoded_span(place, values));
    size_t cells = values->bytes.size / place->area->cell_size;
    bool starts_value = true;
    if (place->type == TYPE_STR)
        shadow_end_text(intake->shadow, encoded_span(place, values));
    for (size_t i = 0; i < cells; i++) {
        struct cell *cell =
            shadow_get(intake->shadow, place->address + (uint32_t)i * place->area->stride);
        struct cell_write write = encoded_cell(place, values, i, stamp);
        if (!write.bits || trigger_is_hit(cell, &write))
            continue;
        if (starts_value)
            writer_note_value(intake->writer, cell_queued_since(cell) != NEVER);
        starts_value = !write.joined;
        if (!may_be_old)
            cell_note_newer(cell, write.bits);
        if (command || cell_is_in(cell, CELLS_HELD))
            cell_hold(cell, &write, command);
        else
            cell_write(cell, &write);
    }
}

static void store_virtual(const struct intake *intake, const struct request *request,
                          const struct item *item)
{
    output_count(intake->context.output, METRIC_WRITES, 1);
    virtuals_set(intake->virtuals, item->place.variable, item->value);
    if (request->is_from_source && !request->is_unavailable)
        virtuals_note_source(intake->virtuals, item->place.variable);
}

static void accept_items(const struct intake *intake, struct request *request,
                         const struct encoded *values)
{
    struct plan triggers = {.dialect = intake->context.dialect};
    struct job *job = NULL;
    micros stamp = timer_stamp(intake->context.timer);
    writer_note_request(intake->writer);
    if (request->retention == RETENTION_REPLAYED)
        watch_note_replay(intake->watch);
    for (size_t i = 0; i < request->item_count; i++) {
        const struct place *place = &request->items[i].place;
        if (is_virtual(place)) {
            store_virtual(intake, request, &request->items[i]);
            continue;
        }
        output_count(intake->context.output, METRIC_WRITES, values[i].count);
        for (size_t n = 0; n < values[i].count; n++) {
            struct place each = place_after(place, n);
            views_use(intake->views, &each);
        }
        store_cells(intake, place, &values[i], stamp,
                    retained_may_be_old(intake->retained, request));
        watch_note_span(intake->watch, encoded_span(place, &values[i]));
        bindings_note_write(intake->bindings, place, encoded_span(place, &values[i]),
                            request->reply_to && !request->is_from_source);
        if (!triggers_are_hit(intake->shadow, place, &values[i]))
            continue;
        job = job ? job : job_new(request, &triggers);
        triggers_plan(job, intake->shadow, place, &values[i]);
    }
    if (job) {
        job->result = write_result(intake, request, values);
        jobs_add(intake->jobs, job);
    } else if (request->confirm) {
        waiters_add(intake->waiters, request, values, write_result(intake, request, values), stamp);
    } else {
        finish(intake, request, NULL, NULL);
    }
}

/* Makes values from a source fit their variables. Returns how many it has changed. */
static size_t adjust_items(const struct intake *intake, struct request *request)
{
    size_t count = 0;
    for (size_t i = 0; request->is_from_source && i < request->item_count; i++) {
        struct item *item = &request->items[i];
        json_t *adjusted = adjust_value(intake->context.dialect, item->place.variable, item->value);
        if (!adjusted)
            continue;
        json_decref(item->value);
        item->value = adjusted;
        count++;
    }
    return count;
}

/* The value as a read would give it back. */
static json_t *decode(const struct intake *intake, const struct place *place,
                      const struct encoded *value)
{
    return place_decode(intake->context.dialect, place, value->bytes.data, value->bytes.size);
}

/* Tells the binding what its source has said. Returns whether the binding shows the value when it
 * is time, so that it must not be written now. A source's request has one item. */
static bool tell_binding(const struct intake *intake, const struct request *request,
                         const struct place *place, const struct encoded *value, bool is_repeat)
{
    if (!request->is_from_source || request_is_internal(request, INTERNAL_BINDING) ||
        is_virtual(place))
        return false;
    json_t *said = request->is_unavailable ? NULL : decode(intake, place, value);
    bool is_taken = !is_repeat && bindings_hear(intake->bindings, place->variable, said);
    if (is_repeat && said)
        bindings_hear_again(intake->bindings, place->variable, said);
    json_decref(said);
    return is_taken;
}

/* A source that names a code or a text which the variable cannot show has left its old one. So the
 * old one must not stay on the panel, if there is a fallback. Returns the request for it, or NULL.
 */
static struct request *fallback_for(const struct request *refused)
{
    const struct item *item = refused->items;
    if (!refused->is_from_source || refused->is_unavailable || !refused->reply_to ||
        !refused->item_count || !item->place.variable->fallback)
        return NULL;
    bool is_code = item->place.variable->labels && json_is_string(item->value);
    if (!is_code && item->place.type != TYPE_STR)
        return NULL;
    struct request *request = request_new(REQUEST_WRITE);
    request->reply_to = refused->reply_to;
    request->topic = refused->topic ? xstrdup(refused->topic) : NULL;
    request->is_from_source = request->is_unavailable = true;
    request->retention = refused->retention;
    request->retention_key = refused->retention_key ? xstrdup(refused->retention_key) : NULL;
    request->payload_print = refused->payload_print;
    request_add_item(request, &item->place, item->place.variable->fallback);
    return request;
}

static void submit_write(const struct intake *intake, struct request *request)
{
    size_t count = request->item_count;
    const struct place first = count ? request->items->place : (struct place){0};
    struct encoded *values = xalloc(count * sizeof *values);
    struct error error;
    size_t adjusted = adjust_items(intake, request);
    bool ok = check_items(intake, request, values, &error);
    /* A retained message has to be applied again if its value has not been kept. */
    if (count == 1 && is_virtual(&first) && request->retention != RETENTION_NONE &&
        !virtuals_have_written(intake->virtuals, first.variable))
        retained_reopen(intake->retained, first.variable->name);
    if (ok)
        retained_filter(intake->retained, request, values);
    bool has_repeats = request->item_count < count;
    bool is_taken = ok && count && tell_binding(intake, request, &first, values, has_repeats);
    if (!ok) {
        struct request *fallback = fallback_for(request);
        finish(intake, request, NULL, &error);
        if (fallback)
            submit_write(intake, fallback);
    } else if (!has_repeats) {
        output_count(intake->context.output, METRIC_SOURCE_ADJUSTED, adjusted);
        if (is_taken)
            finish(intake, request, write_result(intake, request, values), NULL);
        else
            accept_items(intake, request, values);
    } else {
        /* Some items had been applied before and were removed, so `values` no longer matches. Start
         * again with the remaining items, which are all new. */
        request->retention = RETENTION_NONE;
        submit_write(intake, request);
    }
    for (size_t i = 0; i < count; i++)
        buffer_free(&values[i].bytes);
    free(values);
}

/* A control may use a system address as its id, and a write there would do something else. A button
 * that is held would stay pressed. */
static bool input_is_shown(const struct variable *variable)
{
    return !variable->hold && !(variable->place.area->live && variable->target.topic);
}

/* Runs the command `input`, which is checked like a client's write. */
static bool take_input(const struct intake *intake, const struct args *args, struct error *error)
{
    const struct variable *variable =
        spec_variable(intake->context.spec, buffer_text(&args_get(args, "variable")->bytes), error);
    const json_t *given = args_get(args, "value")->json;
    if (!variable)
        return FAIL_IN(error, "variable");
    if (variable->is_virtual)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "variable: no operator can enter a virtual one; write it instead");
    if (json_is_array(given))
        return FAIL(error, ERROR_BAD_VALUE, "value: give one value, not a list");
    struct request *write = request_new(REQUEST_WRITE);
    struct encoded encoded = {0};
    write->purpose = INTERNAL_BINDING;
    request_add_item(write, &variable->place, given);
    bool ok = check_items(intake, write, &encoded, error);
    json_t *value = ok ? decode(intake, &variable->place, &encoded) : NULL;
    if (value)
        bindings_take_remote_input(intake->bindings, variable, value);
    if (ok && input_is_shown(variable))
        accept_items(intake, write, &encoded);
    else
        request_free(write);
    json_decref(value);
    buffer_free(&encoded.bytes);
    return ok;
}

/* Reads and commands. */

static void queue_job(const struct intake *intake, struct request *request, const struct plan *plan)
{
    struct job *job = job_new(request, plan);
    job->barrier = effects_used(&plan->effects);
    triggers_guard(&job->plan, intake->shadow);
    jobs_add(intake->jobs, job);
}

static bool shadow_can_answer(const struct intake *intake, const struct request *request)
{
    const struct place *place = &request->items->place;
    if (!place->area->read_limit)
        return true;
    return !request->fresh && !place->area->live &&
           !shadow_has_momentary(intake->shadow, span_of(place, 1));
}

static void submit_read(const struct intake *intake, struct request *request)
{
    const struct place *place = &request->items->place;
    struct error error;
    json_t *value = NULL;
    if (is_virtual(place))
        value = json_deep_copy(virtuals_get(intake->virtuals, place->variable));
    else if (shadow_can_answer(intake, request))
        value = views_newest(intake->views, place);
    if (value) {
        json_t *result = json_pack("{so}", "value", value);
        if (shadow_is_pending(intake->shadow, span_of(place, 1), NEVER))
            json_object_set_new(result, "pending", json_true());
        finish(intake, request, result, NULL);
    } else if (!place->area->read_limit) {
        error_set(&error, ERROR_NOT_FOUND, "this %s has no value yet; write one first",
                  is_virtual(place) ? "variable" : "field");
        finish(intake, request, NULL, &error);
    } else if (!can_queue(intake, &error)) {
        finish(intake, request, NULL, &error);
    } else {
        struct plan plan = {.dialect = intake->context.dialect,
                            .effects = {.reads = span_of(place, 1), .place = *place, .count = 1}};
        plan_add_read(&plan, place->area, place->address, place_cells(place));
        queue_job(intake, request, &plan);
    }
}

/* Runs the command `forget`. If the panel is offline, the writes that wait for it are dropped too,
 * since they are then no different from kept values. */
static bool forget(const struct intake *intake, const struct args *args, struct error *error)
{
    const struct arg *path = args_get(args, "path");
    struct place place;
    if (!path->present) {
        shadow_obey_forget(intake->shadow, NULL, is_offline(intake));
        restore_forget(intake->restore);
        virtuals_forget(intake->virtuals, NULL);
        half_written_end(intake->half_written);
        return true;
    }
    if (!spec_place(intake->context.spec, buffer_text(&path->bytes), &place, error))
        return FAIL_IN(error, "path");
    if (is_virtual(&place))
        virtuals_forget(intake->virtuals, place.variable);
    else
        shadow_obey_forget(intake->shadow, &place, is_offline(intake));
    return true;
}

static bool build_command(const struct intake *intake, const struct request *request,
                          struct plan *plan, struct error *error)
{
    const struct effects *effects = &plan->effects;
    if (command_build(&(struct call){request->command, request->args, plan}, error))
        return true;
    bool is_about_value = error->code == ERROR_BAD_VALUE || error->code == ERROR_OUT_OF_RANGE;
    if (is_about_value && effects->place.area &&
        spec_hides_span(intake->context.spec, span_of(&effects->place, MAX(effects->count, 1))))
        hide_reason(error);
    return false;
}

static bool check_command(const struct intake *intake, const struct request *request,
                          struct plan *plan, struct error *error)
{
    const struct effects *effects = &plan->effects;
    if (!build_command(intake, request, plan, error) ||
        !is_fresh_enough(request, plan->risks != 0, request->command->repeatable, error) ||
        !spec_allows_all(intake->context.spec, plan->risks, error))
        return false;
    if (request->command->results && spec_hides_span(intake->context.spec, effects->reads))
        return FAIL(error, ERROR_FORBIDDEN,
                    "this would show a secret variable; only a GET with the write token does");
    if (effects->fill.count &&
        !spares_canary(intake, span_of(&effects->place, effects->count), error))
        return false;
    /* Internal requests are exempt from the queue's limit, so that clients cannot crowd them out.
     * There is only one of them at a time. */
    return !request->reply_to || can_queue(intake, error);
}

static void submit_command(const struct intake *intake, struct request *request)
{
    struct plan plan = {.dialect = intake->context.dialect};
    struct error error;
    if (!is_fresh_enough(request, request->command->risk != RISK_NONE, request->command->repeatable,
                         &error)) {
        finish(intake, request, NULL, &error);
    } else if (request->command == &command_trace) {
        output_set_tracing(intake->context.output, args_number(request->args, "enabled"));
        finish(intake, request, json_object(), NULL);
    } else if (request->command == &command_forget) {
        bool ok = forget(intake, request->args, &error);
        finish(intake, request, ok ? json_object() : NULL, ok ? NULL : &error);
    } else if (request->command == &command_input) {
        bool ok = take_input(intake, request->args, &error);
        finish(intake, request, ok ? json_object() : NULL, ok ? NULL : &error);
    } else if (check_command(intake, request, &plan, &error)) {
        queue_job(intake, request, &plan);
    } else {
        plan_free(&plan);
        finish(intake, request, NULL, &error);
    }
}

void intake_submit(const struct intake *intake, struct request *request)
{
    switch (request->kind) {
    case REQUEST_WRITE: submit_write(intake, request); break;
    case REQUEST_READ: submit_read(intake, request); break;
    case REQUEST_COMMAND: submit_command(intake, request); break;
    case REQUEST_DELIVERY:
        bindings_note_delivery(intake->bindings, request->topic, request->message_id,
                               request->delivery);
        request_free(request);
        break;
    case REQUEST_RECORD:
        saving_add_record(intake->saving, request);
        finish(intake, request, NULL, NULL);
        break;
    case REQUEST_FLUSH:
        bindings_send_held_back(intake->bindings);
        bindings_end_holds(intake->bindings);
        finish(intake, request, NULL, NULL);
        break;
    }
}
