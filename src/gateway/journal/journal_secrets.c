#include "gateway/journal/journal_secrets.h"

#include "base/json.h"
#include "gateway/parse/redact.h"

/* The reason goes too, since an error may quote the value. A target's topic may be made from it. */
void journal_hide_value(const char *kind, json_t *fields)
{
    json_object_del(json_object_get(fields, "params"), "value");
    json_object_del(fields, "payload");
    json_object_del(fields, "reason");
    if (strcmp(kind, "target") == 0)
        json_object_del(fields, "topic");
    json_object_set_new(fields, "secret", json_true());
}

/* The name is not enough, since a variable may have been renamed when it became secret. */
static bool is_about_secret(const struct panel_spec *spec, const json_t *fields)
{
    json_t *event = json_pack("{ss* ss* si}", "name", json_get_text(fields, "name"), "address",
                              json_get_text(fields, "address"), "value", 0);
    bool is_secret = redact_event(spec, event, json_get_text(fields, "type"));
    json_decref(event);
    return is_secret;
}

/* A range that cannot be understood counts as secret. */
static bool fills_secret(const struct panel_spec *spec, const json_t *params)
{
    struct error ignored;
    struct place place;
    struct args *args = args_parse(command_fill.params, params, NULL, &ignored);
    bool is_open = args &&
                   place_resolve(&spec->dialect, (enum value_type)args_number(args, "type"),
                                 (uint32_t)args_number(args, "address"), 0, &place, &ignored) &&
                   !spec_hides_span(spec, span_of(&place, (size_t)args_number(args, "count")));
    args_free(args);
    return !is_open;
}

static bool command_is_secret(const struct panel_spec *spec, const json_t *fields)
{
    const char *command = json_get_text(fields, "command");
    if (!command)
        return false;
    if (strcmp(command, command_fill.name) == 0)
        return fills_secret(spec, json_object_get(fields, "params"));
    /* Without a name, the input was for an unknown variable, which may be a mistyped secret. */
    return strcmp(command, command_input.name) == 0 &&
           (!json_get_text(fields, "name") || is_about_secret(spec, fields));
}

void journal_hide_secrets(const struct panel_spec *spec, const char *kind, json_t *fields)
{
    if (!spec->secret_count)
        return;
    if (strcmp(kind, "value") == 0)
        redact_event(spec, fields, json_get_text(fields, "type"));
    else if ((strcmp(kind, "target") == 0 && is_about_secret(spec, fields)) ||
             (strcmp(kind, "command") == 0 && command_is_secret(spec, fields)))
        journal_hide_value(kind, fields);
}
