/* Turns one entry of "panels" into a `struct panel_spec`.
 *
 * A row of the key table can check a value only by itself. Much of a panel depends on its family,
 * its editor project or its other keys: whether an address exists, or whether two variables
 * overlap. This folder has those rules. It works in this order:
 *
 * 1. inheritance.c reads the project, and fills the gaps in the entry from it.
 * 2. This file finds the family, since a family may add keys, and then resolves the panel's keys.
 *    device.c explains the common mistakes in "device".
 * 3. named_keys.c builds the "keys".
 * 4. variables.c builds the variables, from the entry or a CSV file, and from the project.
 *    mappings.c checks their sources, targets and graphs, extents.c finds overlaps, secrets.c lists
 *    the memory that has to be hidden, and entities.c checks the options for Home Assistant.
 *    virtual_variables.c places those without an address.
 * 5. rule_entries.c builds the "rules". expressions.c, which has parsed every expression on the
 *    way, then works out what reads what.
 *
 * For example, a project has a number at 0x5000, and the entry has the variable
 * {"name": "oven", "address": "5000", "scale": 0.1}. Both are at the same place, so they become one
 * variable, with the entry's name and scale and the project's type. Its address is written back
 * into the spec's JSON as "0x5000", which is what `hmtgw check` and the HTTP API show. */
#include "config/panel/panel_config.h"

#include "base/codec.h"
#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "config/keys/keys.h"
#include "config/keys/spellings.h"
#include "config/keys/topic.h"
#include "config/panel/device.h"
#include "config/panel/expressions.h"
#include "config/panel/inheritance.h"
#include "config/panel/named_keys.h"
#include "config/panel/rule_entries.h"
#include "config/panel/variables.h"
#include "value/report_payload.h"

enum { DEFAULT_TOUCH_MS = 50, ID_LIMIT = 64 };

static bool check_id(const struct panel_spec *spec, struct error *error)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
    size_t length = strlen(spec->id);
    if (strspn(spec->id, allowed) == length && spec->id[0] != '_' && length <= ID_LIMIT)
        return true;
    return FAIL(error, ERROR_BAD_VALUE,
                "id: use up to %d letters, digits, '-' and '_', and no '_' at the start", ID_LIMIT);
}

static bool read_device(struct panel_spec *spec, const char *folder, struct error *error)
{
    const char *device = spec->link.device;
    spec->simulated = strcmp(device, "sim") == 0;
    if (!spec->simulated && !device_check(device, folder, error))
        return FAIL_IN(error, "device");
    if (!spec->simulated && !link_is_tcp(device)) {
        char *path = path_join(folder, device);
        json_object_set_new(spec->json, "device", json_text(path));
        spec->link.device = json_get_text(spec->json, "device");
        free(path);
    }
    return true;
}

static bool read_duplex(const json_t *entry, struct panel_spec *spec, struct error *error)
{
    const struct link_settings *link = &spec->link;
    if (!link->rs485)
        return true;
    if (link_is_tcp(link->device))
        return FAIL(error, ERROR_BAD_VALUE,
                    "rs485: a device server switches the direction itself; write \"duplex\": "
                    "\"half\" instead");
    if (link->rtscts)
        return FAIL(error, ERROR_BAD_VALUE,
                    "rs485: it needs RTS for the direction; remove \"flow\"");
    if (!spec->half_duplex && json_is_string(json_object_get(entry, "duplex")))
        return FAIL(error, ERROR_BAD_VALUE, "rs485: it is half duplex; remove \"duplex\"");
    spec->half_duplex = true;
    json_object_set_new(spec->json, "duplex", json_string("half"));
    return true;
}

static bool read_dialect(struct panel_spec *spec, struct error *error)
{
    struct dialect *dialect = &spec->dialect;
    const struct family *family = dialect->family;
    if (!(family->framings & (1U << dialect->framing)))
        return FAIL(error, ERROR_BAD_VALUE, "framing: a %s panel has no %s framing; use basic",
                    family->name, framing_names[dialect->framing]);
    dialect->baud = spec->link.baud;
    json_t *options = json_object();
    for (const struct param *param = family->option_params; param && param->name; param++)
        json_object_set(options, param->name, json_object_get(spec->json, param->name));
    struct args *args = args_parse(family->option_params, options, NULL, error);
    json_decref(options);
    if (!args)
        return false;
    dialect->options = args;
    for (size_t i = 0; args->params && args->params[i].name; i++)
        json_object_set(spec->json, args->params[i].name, args->values[i].json);
    return respell_encoding(family, spec->json, &dialect->encoding, error);
}

/* "A55A", "A5 5A" or "0xA55A". Returns 0 for anything else. */
static uint16_t parse_header(const char *text)
{
    struct buffer bytes = {0};
    const char *digits = strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;
    bool ok = hex_decode(&bytes, digits) && bytes.size == 2;
    uint16_t header = ok ? (uint16_t)load_be(bytes.data, 2) : 0;
    buffer_free(&bytes);
    return header;
}

static bool read_header(struct panel_spec *spec, struct error *error)
{
    struct dialect *dialect = &spec->dialect;
    const json_t *value = json_object_get(spec->json, "header");
    if (json_is_string(value))
        dialect->header = parse_header(json_string_value(value));
    if (value && !json_is_null(value) && !dialect->header)
        return FAIL(error, ERROR_BAD_VALUE,
                    "header: expected two bytes in hexadecimal, in quotes and not both zero, such "
                    "as \"A55A\"");
    if (dialect->family->other_header)
        json_object_set_new(spec->json, "header", json_sprintf("%04X", dialect_header(dialect)));
    else if (dialect->header)
        return FAIL(error, ERROR_BAD_VALUE, "header: that of a %s panel is fixed; remove this",
                    dialect->family->name);
    return true;
}

static bool read_acks(struct panel_spec *spec, struct error *error)
{
    const json_t *value = json_object_get(spec->json, "acks");
    struct number number;
    int64_t on;
    if (json_is_string(value) && strcasecmp(json_string_value(value), "auto") == 0)
        return true;
    if (!number_from_json(value, &number, error) || !number_to_integer(number, 0, 1, &on, error))
        return FAIL(error, ERROR_BAD_VALUE, "acks: expected \"auto\", true or false");
    if (on && !spec->dialect.family->acks)
        return FAIL(error, ERROR_BAD_VALUE, "acks: a %s panel sends none; remove this",
                    spec->dialect.family->name);
    spec->acks = on ? ACKS_ON : ACKS_OFF;
    json_object_set_new(spec->json, "acks", json_boolean(on));
    return true;
}

static bool read_window(struct panel_spec *spec, struct error *error)
{
    const json_t *value = json_object_get(spec->json, "window");
    struct number number;
    int64_t frames;
    spec->window = WINDOW_AUTO;
    if (json_is_string(value) && strcasecmp(json_string_value(value), "auto") == 0)
        return true;
    if (!number_from_json(value, &number, error) ||
        !number_to_integer(number, 1, WINDOW_LIMIT, &frames, error))
        return FAIL_IN(error, "window: expected \"auto\", or 1 to %d frames", WINDOW_LIMIT);
    spec->window = (unsigned)frames;
    json_object_set_new(spec->json, "window", json_integer(frames));
    return true;
}

static bool read_poll_touch(struct panel_spec *spec, struct error *error)
{
    struct number number;
    int64_t period;
    if (!number_from_json(json_object_get(spec->json, "poll_touch"), &number, error) ||
        !number_to_integer(number, 0, 10000, &period, error))
        return FAIL(error, ERROR_BAD_VALUE,
                    "poll_touch: expected true, false, or a period of up to 10000 ms");
    if (period == 1) /* This is what `true` reads as. */
        period = DEFAULT_TOUCH_MS;
    spec->poll_touch = MILLISECONDS(period);
    if (!period || spec->dialect.family->touch_register)
        return true;
    return FAIL(error, ERROR_BAD_VALUE,
                "poll_touch: a %s panel reports touches by itself; remove this",
                spec->dialect.family->name);
}

static bool read_canary(struct panel_spec *spec, struct error *error)
{
    const char *text = json_get_text(spec->json, "canary");
    char spelled[ADDRESS_TEXT_SIZE];
    uint32_t address;
    spec->has_canary = text != NULL;
    if (!text)
        return true;
    if (spec->dialect.family->draws_variables)
        return FAIL(
            error, ERROR_BAD_VALUE,
            "canary: a %s panel has no variables, and is redrawn after any silence; remove this",
            spec->dialect.family->name);
    if (!address_parse(text, &address, error) ||
        !place_resolve(&spec->dialect, TYPE_U16, address, 0, &spec->canary, error))
        return FAIL_IN(error, "canary");
    if (spec->canary.area->live)
        return FAIL(error, ERROR_BAD_ADDRESS, "canary: %s is among the %s; choose a spare variable",
                    text, spec->canary.area->name);
    address_format(spec->dialect.family, address, spelled);
    if (spec->allow & 1U << RISK_STORAGE && span_holds(spec->dialect.family->staging, address))
        log_warning(spec->id,
                    "the canary %s lies where upload stages a file, so it cannot show a restart "
                    "during an upload; move it",
                    spelled);
    json_object_set_new(spec->json, "canary", json_string(spelled));
    return true;
}

static bool check_report_payload(json_t *report, struct error *error)
{
    enum { PAYLOAD_LIMIT = 4096 };
    const char *text = json_get_text(report, "payload");
    struct error ignored;
    /* JSON that is written as a string is meant as JSON. */
    if (text && strcmp(text, REPORT_MARK) != 0)
        json_object_set_new(report, "payload", json_parse(text, strlen(text), &ignored));
    size_t marks = 0;
    json_t *sample = report_payload_fill(json_object_get(report, "payload"), json_null(), &marks);
    char *printed = json_print(sample);
    bool ok = marks == 1 && strlen(printed) <= PAYLOAD_LIMIT;
    free(printed);
    json_decref(sample);
    return ok || FAIL(error, ERROR_BAD_VALUE,
                      "report.payload: give up to %d bytes of JSON with one string \"" REPORT_MARK
                      "\", such as {\"state\": \"" REPORT_MARK "\"}",
                      PAYLOAD_LIMIT);
}

static bool read_report(struct panel_spec *spec, struct error *error)
{
    json_t *report = keys_resolve_switch(report_keys, json_object_get(spec->json, "report"));
    const char *topic = json_get_text(report, "topic");
    if (!report)
        return true;
    json_object_set_new(spec->json, "report", report);
    if (topic && (!is_topic(topic) || text_starts_with(topic, "$share/")))
        return FAIL(error, ERROR_BAD_VALUE,
                    "report.topic: give one topic, without '+', '#' or $share");
    return !json_object_get(report, "payload") || check_report_payload(report, error);
}

static bool read_settings(const json_t *entry, struct panel_spec *spec, const char *folder,
                          struct error *error)
{
    spec->frame_gap = FRAME_GAP_AUTO;
    keys_fill(panel_keys, spec->json, spec);
    for (enum risk risk = RISK_SYSTEM; risk < RISK_COUNT; risk++)
        if (json_has_text(json_object_get(spec->json, "allow"), risk_names[risk]))
            spec->allow |= 1U << risk;
    return check_id(spec, error) && read_device(spec, folder, error) &&
           read_duplex(entry, spec, error) && read_dialect(spec, error) &&
           read_header(spec, error) && read_acks(spec, error) && read_window(spec, error) &&
           read_poll_touch(spec, error) && read_canary(spec, error) && read_report(spec, error);
}

static bool read_family(const json_t *entry, struct panel_spec *spec, struct error *error)
{
    const char *name = json_get_text(entry, "protocol");
    spec->dialect.family = name ? family_find(name) : NULL;
    if (spec->dialect.family)
        return true;
    struct buffer names = {0};
    for (const struct family *const *family = families; *family; family++)
        buffer_format(&names, "%s%s", names.size ? ", " : "", (*family)->name);
    char *problem = name ? xformat("\"%.40s\" is unknown", name) : xstrdup("is missing");
    error_set(error, ERROR_BAD_VALUE, "protocol: %s; use one of %s (`hmtgw probe` finds it)",
              problem, buffer_text(&names));
    free(problem);
    buffer_free(&names);
    return false;
}

static bool link_expressions(struct panel_spec *spec, struct error *error)
{
    for (size_t i = 0; i < spec->key_count; i++)
        if (!expressions_check_names(spec, spec->keys[i].target.expr, error))
            return FAIL_IN(error, "the key \"%s\": target: expr", spec->keys[i].name);
    return expressions_link(spec, error);
}

static bool read_panel(json_t *entry, struct panel_spec *spec, struct project *project,
                       const char *where, const char *folder, struct error *error)
{
    struct error no_family;
    respell_protocol(entry);
    if (!inherit_settings(entry, folder, project, error))
        return FAIL_IN(error, "%s", where);
    /* An unknown key is reported before a missing protocol, since it may be "protocol" mistyped. */
    bool has_family = read_family(entry, spec, &no_family);
    spec->json = keys_resolve(panel_keys, has_family ? spec->dialect.family->option_params : NULL,
                              entry, where, folder, error);
    if (!spec->json)
        return false;
    if (!has_family)
        *error = no_family;
    if (!has_family || !read_settings(entry, spec, folder, error))
        return FAIL_IN(error, "%s", where);
    spec->dialect.layout = spec->layout = json_incref(project->layout);
    return named_keys_read(spec, json_object_get(project->entry, "keys"), where, error) &&
           variables_read(spec, project, where, folder, error) &&
           rule_entries_read(spec, where, error) &&
           (link_expressions(spec, error) || FAIL_IN(error, "%s", where));
}

struct panel_spec *panel_config_read(const json_t *given, const char *where, const char *folder,
                                     struct error *error)
{
    struct panel_spec *spec = xalloc(sizeof *spec);
    struct project project = {0};
    json_t *entry = json_deep_copy(given);
    if (!read_panel(entry, spec, &project, where, folder, error)) {
        spec_free(spec);
        spec = NULL;
    }
    project_free(&project);
    json_decref(entry);
    return spec;
}
