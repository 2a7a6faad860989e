#include "config/panel/secrets.h"

static void add(struct panel_spec *spec, const struct variable *variable)
{
    spec->secrets = xgrow(spec->secrets, spec->secret_count, sizeof *spec->secrets);
    spec->secrets[spec->secret_count++] =
        (struct secret){variable, span_of(&variable->place, 1).end};
}

/* A keypad collects the typed characters in the keyboard's buffer, and copies them to their
 * variable only at the end. Nothing tells which variable that will be. So the buffer is secret as
 * soon as any variable is. */
static void add_keyboard_buffer(struct panel_spec *spec, struct variable *variables)
{
    uint32_t address = *spec->dialect.family->keyboard_buffer;
    for (size_t i = 0; i < spec->dialect.variable_count; i++) {
        if (variables[i].place.address != address)
            continue;
        if (!variables[i].secret)
            add(spec, &variables[i]);
        variables[i].secret = true;
        json_object_set_new(json_array_get(json_object_get(spec->json, "variables"), i), "secret",
                            json_true());
        return;
    }
    /* It has the name that a project gives it, under which a broker may still hold its state. */
    struct variable *buffer = &spec->keyboard_buffer;
    struct error never;
    *buffer = (struct variable){.name = "BUFF", .secret = true};
    place_resolve(&spec->dialect, TYPE_STR, address, 0, &buffer->place, &never);
    buffer->place.variable = buffer;
    add(spec, buffer);
}

void secrets_collect(struct panel_spec *spec, struct variable *variables)
{
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        if (variables[i].secret)
            add(spec, &variables[i]);
    if (spec->secret_count && spec->dialect.family->keyboard_buffer)
        add_keyboard_buffer(spec, variables);
}
