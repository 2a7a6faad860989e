#include "variables.h"

#include <stdio.h>

/* Neighbours, so that they share frames, and strays. */
const struct test_variable variables[VARIABLE_COUNT] = {
    {"speed", SETPOINT, TYPE_N16, {0x080000, 0x5000}},
    {"level", SETPOINT, TYPE_N16, {0x080002, 0x5001}, .initial = 20},
    {NULL, SETPOINT, TYPE_N16, {0x080004, 0x5002}},
    {"total", SETPOINT, TYPE_N32, {0x020000, 0x5003}},
    {"note", SETPOINT, TYPE_STR, {0x000080, 0x5005}},
    {"sensor", SENSOR, TYPE_N16, {0x080020, 0x5010}},
    {"count", COUNTER, TYPE_N16, {0x080022, 0x5011}},
    {NULL, KEY, TYPE_N16, {0x080024, 0x5012}},
    {"start", TRIGGER, TYPE_N16, {0x080026, 0x5013}},
    [FIRST_BIT] = {"pump", BIT, TYPE_N16, {0x080040, 0x5020}, .bit = 0},
    {"lamp", BIT, TYPE_N16, {0x080040, 0x5020}, .bit = 3},
    {"horn", BIT, TYPE_N16, {0x080040, 0x5020}, .bit = 9},
    [FIRST_SAVED] = {"low", SAVED, TYPE_N16, {0x080060, 0x5030}},
    {NULL, SAVED, TYPE_N16, {0x080062, 0x5031}},
    [FIRST_ANCHOR] = {"model", ANCHOR, TYPE_N16, {0x080080, 0x5040}},
    {NULL, ANCHOR, TYPE_N16, {0x080200, 0x5100}},
};

bool variable_exists(const struct scenario *scenario, int index)
{
    enum role role = variables[index].role;
    if (scenario->protocol == TA) /* as fields */
        return role == SETPOINT && variables[index].name && !variables[index].initial;
    if (role == SENSOR || role == COUNTER)
        return scenario->features & POLLS;
    if (role == TRIGGER)
        return scenario->features & MOMENTARY;
    if (role == ANCHOR)
        return scenario->features & ANCHORS;
    return true;
}

uint32_t variable_address(const struct scenario *scenario, int index)
{
    return variables[index].addresses[scenario->protocol == DGUS];
}

void variable_path(const struct scenario *scenario, int index, char path[PATH_SIZE])
{
    if (variables[index].name)
        snprintf(path, PATH_SIZE, "var/%s", variables[index].name);
    else
        snprintf(path, PATH_SIZE, "n16/0x%0*X", scenario->protocol == DGUS ? 4 : 6,
                 variable_address(scenario, index));
}

static void add_entry(const struct scenario *scenario, int index, struct buffer *keys)
{
    const struct test_variable *variable = &variables[index];
    buffer_format(keys, "{'name': '%s', 'type': '%s'", variable->name, type_names[variable->type]);
    if (scenario->protocol == TA)
        buffer_format(keys, ", 'field': {'x': 0, 'y': %d}", 20 * index);
    else
        buffer_format(keys, ", 'address': '%X'", variable_address(scenario, index));
    /* Tolerance: the report of a longer text can have the very shape of the reply to a read. */
    if (variable->type == TYPE_STR && scenario->protocol == DGUS)
        buffer_format(keys, ", 'length': %d", DGUS_TEXT_BYTES);
    if (variable->role == BIT)
        buffer_format(keys, ", 'bit': %u", variable->bit);
    if (variable->role == SENSOR || variable->role == COUNTER)
        buffer_add_text(keys, ", 'poll_ms': 100");
    if (variable->role == TRIGGER)
        buffer_add_text(keys, ", 'momentary': true");
    buffer_add_text(keys, "}");
}

void variables_add_keys(const struct scenario *scenario, struct buffer *keys)
{
    const char *separator = "";
    buffer_add_text(keys, ", 'variables': [");
    for (int index = 0; index < VARIABLE_COUNT; index++) {
        if (!variables[index].name || !variable_exists(scenario, index))
            continue;
        buffer_add_text(keys, separator);
        add_entry(scenario, index, keys);
        separator = ", ";
    }
    buffer_add_text(keys, "]");
}

/* Tolerance: the program clears a key well within the 400 ms after which the gateway takes an input
 * for kept, and it never zeroes a setpoint, which without a canary looks like a restart. */
void variables_install(const struct scenario *scenario)
{
    for (int index = 0; index < VARIABLE_COUNT; index++) {
        const struct test_variable *variable = &variables[index];
        if (!variable_exists(scenario, index))
            continue;
        struct rig *rig = scenario->rig;
        char *place = xformat("'type': 'n16', 'address': '%X'", variable_address(scenario, index));
        if (variable->initial) {
            rig_actf(rig, "initial", "{%s, 'value': %d}", place, (int)variable->initial);
            rig_actf(rig, "enter", "{%s, 'value': %d, 'silent': true}", place,
                     (int)variable->initial);
        }
        if (variable->role == KEY)
            rig_actf(rig, "program", "{%s, 'does': 'clear', 'ms': 150}", place);
        if (variable->role == TRIGGER)
            rig_actf(rig, "program", "{%s, 'does': 'clear', 'ms': 1}", place);
        if (variable->role == COUNTER)
            rig_actf(rig, "program", "{%s, 'does': 'count', 'ms': %d}", place,
                     (int)(COUNTER_PERIOD / 1000));
        free(place);
    }
}

/* A text's number is its letters, as big-endian bytes. */
static int64_t text_value(const uint8_t *letters, size_t length)
{
    return length < 8 ? (int64_t)load_be(letters, length) : -1;
}

int64_t value_make(int index, unsigned serial)
{
    int64_t word = 1000 + 7 * (int64_t)serial;
    if (variables[index].type == TYPE_N16)
        return word;
    if (variables[index].type == TYPE_N32) /* both halves differ, so that a torn value shows */
        return word << 16 | word;
    char text[VALUE_TEXT_SIZE];
    snprintf(text, sizeof text, "%c%c%.*s", 'a' + serial / 26 % 26, 'a' + serial % 26,
             (int)(serial % 4), "xyz");
    return text_value((const uint8_t *)text, strlen(text));
}

void value_format(int index, int64_t value, char text[VALUE_TEXT_SIZE])
{
    if (variables[index].type != TYPE_STR || value <= 0) {
        snprintf(text, VALUE_TEXT_SIZE, "%jd", (intmax_t)value);
        return;
    }
    size_t length = 0;
    while (length < 8 && value >> 8 * length)
        length++;
    store_be((uint8_t *)text, (uint64_t)value, length);
    text[length] = '\0';
}

int64_t value_from_json(int index, const json_t *json)
{
    if (variables[index].type == TYPE_STR && json_is_string(json))
        return text_value((const uint8_t *)json_string_value(json), json_string_length(json));
    return json_is_integer(json) ? json_integer_value(json) : -1;
}

int64_t value_from_bytes(int index, const uint8_t *bytes, size_t size)
{
    const struct test_variable *variable = &variables[index];
    if (variable->type == TYPE_STR) {
        for (size_t length = 0; length < size; length++)
            if (bytes[length] == 0x00 || bytes[length] == 0xFF)
                return text_value(bytes, length);
        return -1;
    }
    if (size < type_size(variable->type))
        return -1;
    int64_t whole = (int64_t)load_be(bytes, type_size(variable->type));
    return variable->role == BIT ? whole >> variable->bit & 1 : whole;
}

static int64_t value_in_field(const struct scenario *scenario, int index)
{
    char position[16];
    snprintf(position, sizeof position, "0,%d", 20 * index);
    json_t *status = test_act(scenario->rig->sim, "status", "{}", scenario->rig->now);
    const char *text = json_get_text(json_object_get(status, "texts"), position);
    int64_t value = 0;
    if (text && variables[index].type == TYPE_STR) {
        size_t length = strlen(text);
        while (length && text[length - 1] == ' ')
            length--;
        value = text_value((const uint8_t *)text, length);
    } else if (text) {
        value = strtoll(text, NULL, 10);
    }
    json_decref(status);
    return value;
}

int64_t value_on_panel(const struct scenario *scenario, int index)
{
    if (scenario->protocol == TA)
        return value_in_field(scenario, index);
    const uint8_t *bytes = sim_memory(scenario->rig->sim, variable_address(scenario, index));
    return value_from_bytes(index, bytes, DGUS_TEXT_BYTES);
}
