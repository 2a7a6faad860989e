#include "engine/recovery/settings.h"

#include "base/json.h"
#include "base/log.h"

#include <inttypes.h>

enum { SETTING_LIMIT = 1024 };

struct settings {
    struct engine_context context;
    json_t *kept;               /* parameters by key, oldest first */
    json_t *pending, *given_up; /* by the same keys */
};

struct settings *settings_new(const struct engine_context *context)
{
    struct settings *settings = xalloc(sizeof *settings);
    *settings = (struct settings){*context, json_object(), json_object(), json_object()};
    return settings;
}

void settings_free(struct settings *settings)
{
    json_decref(settings->kept);
    json_decref(settings->pending);
    json_decref(settings->given_up);
    free(settings);
}

/* The command's name, and the parameters that say which of several things it sets. */
static char *key_of(const struct request *request)
{
    struct buffer key = {0};
    buffer_add_text(&key, request->command->name);
    for (size_t i = 0; i < request->command->sticky_subjects; i++) {
        const struct arg *subject = &request->args->values[i];
        if (request->args->params[i].kind == PARAM_TEXT)
            buffer_format(&key, "/%s", buffer_text(&subject->bytes));
        else
            buffer_format(&key, "/%" PRId64, subject->number);
    }
    return buffer_take(&key);
}

/* NULL if the family or the parameters no longer fit. */
static struct request *request_for(const struct settings *settings, const char *key,
                                   const json_t *params)
{
    char *name = xmemdup(key, strcspn(key, "/"));
    struct request *request = request_new_command(settings->context.family, name, params);
    free(name);
    return request;
}

static void show_backlight(const struct settings *settings, const struct request *request)
{
    enum brightness brightness = request->command->brightness;
    struct number percent = number_of_real(brightness == BRIGHTNESS_FULL ? 100 : 0);
    struct error ignored;
    if (brightness == BRIGHTNESS_KEPT)
        return;
    if (brightness == BRIGHTNESS_PERCENT)
        number_from_json(args_get(request->args, "percent")->json, &percent, &ignored);
    json_t *value = number_to_json(percent);
    output_state(settings->context.output, "backlight", value);
    json_decref(value);
}

static void read_settings(struct settings *settings, json_t *record)
{
    struct dialect *dialect = settings->context.dialect;
    const char *key;
    json_t *params;
    json_object_foreach (record, key, params) {
        struct request *request = request_for(settings, key, params);
        struct plan plan = {.dialect = dialect};
        struct error ignored;
        if (request && request->command->sticky &&
            command_build(&(struct call){request->command, request->args, &plan}, &ignored)) {
            json_object_set(settings->kept, key, params);
            show_backlight(settings, request);
            if (plan.effects.encoding)
                dialect->encoding = plan.effects.encoding;
        }
        plan_free(&plan);
        request_free(request);
    }
}

static void drop(struct settings *settings, const char *key)
{
    json_object_del(settings->kept, key);
    json_object_del(settings->pending, key);
    json_object_del(settings->given_up, key);
}

/* A parameter that is left out stays as an earlier command set it. */
static json_t *merged_params(const json_t *earlier, const struct args *args)
{
    json_t *params = earlier ? json_deep_copy(earlier) : json_object();
    for (size_t i = 0; args->params && args->params[i].name; i++)
        if (args->values[i].json)
            json_object_set_new(params, args->params[i].name, json_deep_copy(args->values[i].json));
    return params;
}

void settings_keep(struct settings *settings, const struct request *request)
{
    char *key = key_of(request);
    json_t *params = merged_params(json_object_get(settings->kept, key), request->args);
    drop(settings, key);
    for (const char *const *name = request->command->replaces; name && *name; name++)
        drop(settings, *name);
    if (json_object_size(settings->kept) < SETTING_LIMIT) {
        json_object_set(settings->kept, key, params);
        /* An older setting that is still pending may overwrite a part of this one, so this one has
         * to be sent again after it. */
        if (settings_are_pending(settings))
            json_object_set(settings->pending, key, params);
    } else {
        log_warning(settings->context.spec->id,
                    "%d settings are kept already, so this %s will not be restored; use forget",
                    SETTING_LIMIT, request->command->name);
    }
    output_record(settings->context.output, "settings", json_incref(settings->kept));
    show_backlight(settings, request);
    json_decref(params);
    free(key);
}

void settings_read_record(struct settings *settings, json_t *record)
{
    const char *key;
    json_t *params;
    if (!record)
        return;
    json_t *newer = settings->kept;
    settings->kept = json_object();
    read_settings(settings, record);
    json_t *older = json_copy(settings->kept);
    read_settings(settings, newer); /* so that a newer encoding wins */
    json_decref(settings->kept);
    settings->kept = older;
    json_object_foreach (newer, key, params) {
        struct request *request = request_for(settings, key, params);
        if (request)
            settings_keep(settings, request);
        request_free(request);
    }
    output_record(settings->context.output, "settings", json_incref(settings->kept));
    json_decref(newer);
}

void settings_forget(struct settings *settings)
{
    json_object_clear(settings->kept);
    json_object_clear(settings->pending);
    output_record(settings->context.output, "settings", NULL);
}

void settings_mark_pending_again(struct settings *settings)
{
    const char *key;
    json_t *params;
    json_object_clear(settings->pending);
    json_object_foreach (settings->kept, key, params)
        if (!json_object_get(settings->given_up, key))
            json_object_set(settings->pending, key, params);
}

void settings_mark_all_pending(struct settings *settings)
{
    json_object_clear(settings->given_up);
    settings_mark_pending_again(settings);
}

bool settings_are_pending(const struct settings *settings)
{
    return json_object_size(settings->pending) > 0;
}

struct request *settings_next(const struct settings *settings)
{
    void *first = json_object_iter(settings->pending);
    return first ? request_for(settings, json_object_iter_key(first), json_object_iter_value(first))
                 : NULL;
}

void settings_note_restored(struct settings *settings, const struct request *request)
{
    char *key = key_of(request);
    json_object_del(settings->pending, key);
    free(key);
}

void settings_give_up(struct settings *settings, const struct request *request)
{
    char *key = key_of(request);
    json_object_del(settings->pending, key);
    json_object_set_new(settings->given_up, key, json_true());
    free(key);
}
