#include "gateway/journal/panel_journal.h"

#include "base/json.h"
#include "base/text.h"
#include "gateway/journal/journal_secrets.h"

/* A longer parameter or payload is given only by its size, in bytes. */
enum { PARAM_SIZE_LIMIT = 256, PAYLOAD_SIZE_LIMIT = 2048 };

/* About as for the store, where a value is restless after ten changes in ten minutes. */
static const struct pace poll_pace = {10, SECONDS(60)};
/* No person gives one command this often, but a program that draws or reads in a loop does. */
static const struct pace command_pace = {100, SECONDS(10)};

void panel_journal_event(struct panel_journal *journal, const struct panel_spec *spec,
                         const json_t *event, bool is_polled)
{
    json_t *fields = json_deep_copy(event);
    const char *name = json_get_text(event, "name");
    const char *key = name ? name : json_get_text(event, "address");
    if (is_polled && !thinning_admit(&journal->thinning, key, poll_pace, clock_now(), fields))
        json_decref(fields);
    else
        journal_log_add(journal->log, spec->id, json_get_text(event, "kind"), fields, is_polled);
}

/* Adds the fields by which a value event names its variable. False if there is no such one. */
static bool add_variable(json_t *fields, const struct panel_spec *spec, const char *path)
{
    struct place place;
    struct error ignored;
    char address[ADDRESS_TEXT_SIZE];
    if (!spec_place(spec, path, &place, &ignored) || !place.variable)
        return false;
    json_object_set_new(fields, "name", json_text(place.variable->name));
    if (!place.area)
        return true;
    address_format(spec->dialect.family, place.address, address);
    json_object_set_new(fields, "type", json_string(type_names[place.type]));
    json_object_set_new(fields, "address", json_string(address));
    return true;
}

static json_t *size_text(size_t size)
{
    return json_sprintf("(%zu bytes)", size);
}

/* Raw bytes are never kept, since nobody can tell whether they hold a secret. */
static json_t *param_to_json(const struct param *param, const struct arg *arg)
{
    if (param->kind == PARAM_BYTES || param->kind == PARAM_HEX)
        return size_text(arg->bytes.size);
    if (!arg->json)
        return NULL;
    size_t size = json_dumpb(arg->json, NULL, 0, JSON_COMPACT | JSON_ENCODE_ANY);
    return size > PARAM_SIZE_LIMIT ? size_text(size) : json_deep_copy(arg->json);
}

static void add_params(json_t *fields, const struct args *args)
{
    json_t *params = json_object();
    json_object_set_new(fields, "params", params);
    for (size_t i = 0; args && args->params && args->params[i].name; i++) {
        const struct param *param = &args->params[i];
        if (param->secret)
            journal_hide_value("command", fields);
        else if (args->values[i].present)
            json_object_set_new(params, param->name, param_to_json(param, &args->values[i]));
    }
}

static void add_text(json_t *fields, const char *name, const char *text)
{
    if (text)
        json_object_set_new(fields, name, json_text(text));
}

/* Each sender is counted apart, so that a busy program does not hide a person's command. */
static bool admit_command(struct panel_journal *journal, const struct request *request,
                          const char *adapter, json_t *fields)
{
    const char *name = request->command->name;
    if (text_is_one_of(name, "input touch")) /* these stand in for the operator */
        return true;
    char *key = xformat("%s/%s/%s", name, adapter, request->client ? request->client : "");
    bool is_admitted = thinning_admit(&journal->thinning, key, command_pace, clock_now(), fields);
    free(key);
    return is_admitted;
}

void panel_journal_command(struct panel_journal *journal, const struct panel_spec *spec,
                           const struct request *request, const char *adapter,
                           const struct error *error)
{
    json_t *fields = json_pack("{ss sb ss}", "command", request->command->name, "ok", !error,
                               "adapter", adapter);
    if (!admit_command(journal, request, adapter, fields)) {
        json_decref(fields);
        return;
    }
    add_text(fields, "topic", request->topic);
    add_text(fields, "client", request->client);
    add_text(fields, "reason", error ? error->message : NULL);
    add_params(fields, request->args);
    if (request->command == &command_input)
        add_variable(fields, spec, buffer_text(&args_get(request->args, "variable")->bytes));
    journal_hide_secrets(spec, "command", fields);
    journal_log_add(journal->log, spec->id, "command", fields, false);
}

void panel_journal_target(const struct panel_journal *journal, const struct panel_spec *spec,
                          const struct target_message *message, const char *failure)
{
    json_t *fields = json_pack("{so sb}", "path", json_text(message->path), "ok", !failure);
    add_text(fields, "topic", message->topic);
    if (message->payload && strlen(message->payload) > PAYLOAD_SIZE_LIMIT)
        json_object_set_new(fields, "payload", size_text(strlen(message->payload)));
    else
        add_text(fields, "payload", message->payload);
    add_text(fields, "reason", failure);
    /* A reload may have removed the variable, and then nothing says whether it was secret. */
    if (text_starts_with(message->path, "var/") && !add_variable(fields, spec, message->path))
        journal_hide_value("target", fields);
    else if (text_starts_with(message->path, "keys/"))
        add_text(fields, "name", message->path + strlen("keys/"));
    journal_hide_secrets(spec, "target", fields);
    journal_log_add(journal->log, spec->id, "target", fields, false);
}
