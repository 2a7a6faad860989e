/* The keys and sliders of a TOPWAY page, and the functions that run when it opens. */
#include "project/topway/topway.h"

#include "base/json.h"
#include "base/text.h"
#include "engine/interface/spec.h"

enum operation { SET, ADD, SUBTRACT, APPEND, TYPE, DELETE, TO_BUFFER, FROM_BUFFER, OTHER };

static const struct {
    const char *call; /* how the element's `call` starts */
    const char *verb;
} operations[OTHER] = {
    [SET] = {"VP := Value", "set"},
    [ADD] = {"VP := VP + Value", "increase"},
    [SUBTRACT] = {"VP := VP - Value", "decrease"},
    [APPEND] = {"VP := Concatenate", "append"},
    [TYPE] = {"Buf := Con", "type"},
    [DELETE] = {"VP := DelLastChar", "delete"},
    [TO_BUFFER] = {"BUFF := VP", "edit"},
    [FROM_BUFFER] = {"VP := BUFF", "enter"},
};

static enum operation operation_of(const struct element *element)
{
    enum operation operation = SET;
    while (operation < OTHER && !text_starts_with(element->call, operations[operation].call))
        operation++;
    return operation;
}

static json_int_t operand_of(const struct element *element)
{
    json_int_t operand =
        strtoll(element->text, NULL, text_starts_with(element->text, "0x") ? 16 : 10);
    return MAX(operand, -INT64_MAX); /* so that it can be negated */
}

/* A keyboard key's operand has two character codes, for upper and lower case. The simulator types
 * the lower-case one. */
static json_t *typed_text(const struct element *element)
{
    char one = (char)(operand_of(element) >> 8 & 0x7F);
    char other = (char)(operand_of(element) & 0x7F);
    return json_sprintf("%.1s", one >= 'a' && one <= 'z' ? &one : &other);
}

/* NULL if the simulator cannot do it. */
static json_t *describe(const struct element *element, enum operation operation, bool is_text)
{
    json_int_t operand = operand_of(element);
    if (operation == SET)
        return is_text ? json_pack("{ss so}", "kind", "key", "value", json_text(element->text))
                       : json_pack("{ss sI}", "kind", "key", "value", operand);
    if (!is_text && (operation == ADD || operation == SUBTRACT))
        return json_pack("{ss sI sI sI sb}", "kind", "increment", "step",
                         operation == ADD ? operand : -operand, "min", (json_int_t)element->min,
                         "max", (json_int_t)element->max, "wraps", false);
    switch (is_text ? operation : OTHER) {
    case APPEND: return json_pack("{ss so}", "kind", "append", "value", json_text(element->text));
    case TYPE: return json_pack("{ss so}", "kind", "append", "value", typed_text(element));
    case DELETE: return json_pack("{ss}", "kind", "backspace");
    case TO_BUFFER: return json_pack("{ss si}", "kind", "copy", "source", element->address);
    case FROM_BUFFER: return json_pack("{ss si}", "kind", "copy", "source", KEYBOARD_BUFFER);
    default: return NULL;
    }
}

/* Takes over the details. */
static json_t *with_variable(int address, json_t *details)
{
    json_object_update_new(details, json_pack("{si ss}", "address", address, "type",
                                              type_names[topway_type_at(address)]));
    return details;
}

/* What a key or a function does to a variable; NULL if nothing. */
static json_t *read_call(struct topway *topway, const struct element *element)
{
    enum operation operation = operation_of(element);
    bool fills_buffer = operation == TYPE || operation == TO_BUFFER;
    int address = fills_buffer ? KEYBOARD_BUFFER : element->address;
    bool has_call = *element->call && strcmp(element->call, "None") != 0;
    json_t *facts = has_call ? topway_facts(topway, address) : NULL;
    if (!facts)
        return NULL;
    /* A keyboard that reports sends the value that was entered. An operation reports at most its
     * key's id, so its variable has to be polled. */
    bool is_operation = strstr(element->call, ":=") != NULL;
    if (is_operation || !element->reports)
        json_object_set_new(facts, "silent", json_true());
    if (operation == ADD || operation == SUBTRACT)
        topway_note_limits(topway, element);
    if (operation == SET)
        topway_note_value(facts, operand_of(element));
    if (element->format && strcmp(element->format, "Unsigned") == 0)
        json_object_set_new(facts, "unsigned", json_true());
    json_t *details = describe(element, operation, topway_type_at(address) == TYPE_STR);
    return with_variable(address, details ? details : json_pack("{ss}", "kind", "input"));
}

json_t *topway_function(struct topway *topway, const struct element *function)
{
    return read_call(topway, function);
}

/* Keys have no names in a project, so one is made from what the key does. The caller frees it. */
static char *purpose_of(struct topway *topway, const struct element *element)
{
    enum operation operation = operation_of(element);
    bool has_call = *element->call && strcmp(element->call, "None") != 0;
    if (reference_number(element->target, "PG") >= 0) {
        const char *dash = strchr(element->target, '-');
        return xformat("open_%s", dash && dash[1] ? dash + 1 : element->target);
    }
    const json_t *variable = has_call && element->address != NO_ADDRESS
                                 ? topway_add_variable(topway, (uint32_t)element->address, "")
                                 : NULL;
    if (variable)
        return xformat("%s_%s", operation == OTHER ? "change" : operations[operation].verb,
                       json_get_text(variable, "name"));
    return xstrdup(has_call ? element->call : "key");
}

/* The page and the id make a name unique, and keep it when other keys are added. */
static void add_named_key(struct topway *topway, const struct element *element, size_t page)
{
    char *place = xformat("key %zu/%d", page, element->id);
    bool is_new = !json_object_get(topway->names, place);
    json_object_set_new(topway->names, place, json_true());
    free(place);
    if (!is_new)
        return;
    if (json_array_size(topway->keys) == NAMED_KEY_LIMIT) {
        project_note(topway->project, "the keys after the first %d report without a name",
                     NAMED_KEY_LIMIT);
        return;
    }
    char *purpose = purpose_of(topway, element);
    char *usable = topway_usable_name(purpose);
    json_array_append_new(topway->keys,
                          json_pack("{so si si}", "name",
                                    json_sprintf("%s_%zu_%d", usable, page, element->id), "page",
                                    (int)page, "key", element->id));
    free(usable);
    free(purpose);
}

static json_t *read_key(struct topway *topway, const struct element *element, size_t page)
{
    json_t *item = layout_item("touch", element->box, read_call(topway, element));
    int next_page = reference_number(element->target, "PG");
    if (next_page >= 0)
        json_object_set_new(item, "next_page", json_integer(next_page));
    if (element->id < 0 || element->id > UINT8_MAX)
        return item;
    json_object_update_new(item, json_pack("{si sb sb}", "key", element->id, "reports_press",
                                           element->reports & REPORTS_PRESS, "reports_release",
                                           element->reports & REPORTS_RELEASE));
    if (element->reports)
        add_named_key(topway, element, page);
    return item;
}

/* A round slider's angles count clockwise from the bottom. */
static json_t *read_round_slider(struct topway *topway, const struct element *element)
{
    const struct box *box = &element->box;
    json_t *facts = topway_facts(topway, element->address);
    if (!facts || topway_type_at(element->address) == TYPE_STR)
        return layout_item("touch", *box, NULL);
    json_object_set_new(facts, "silent", json_true());
    topway_note_limits(topway, element);
    json_t *details =
        json_pack("{si si si si sI sI}", "center_x", box->x + box->width / 2, "center_y",
                  box->y + box->height / 2, "start", 180 + element->low % 360, "sweep",
                  element->high, "from", (json_int_t)element->min, "to", (json_int_t)element->max);
    return layout_item("knob", *box, with_variable(element->address, details));
}

json_t *topway_touch(struct topway *topway, const struct element *element, size_t page)
{
    return element->kind == ELEMENT_KEY ? read_key(topway, element, page)
                                        : read_round_slider(topway, element);
}
