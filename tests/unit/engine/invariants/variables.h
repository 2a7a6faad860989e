/* The panel's project. Every value, also a text, is handled as one number. No two values that a
 * client or the operator gives are alike, bits aside, so each can be traced to where it came from.
 */
#pragma once

#include "scenario.h"

enum role {
    SETPOINT, /* clients write it and the operator enters it */
    SENSOR,   /* the same, but it is polled, and also changes without a report */
    BIT,      /* a setpoint that shares its word with the other bits */
    KEY,      /* the operator enters it, and the program clears it */
    TRIGGER,  /* the same, but it is momentary, and clients write it too */
    COUNTER,  /* polled, and counted up by the program */
    SAVED,    /* only clients write it, and commands save and read it */
    ANCHOR,   /* written at the start and left alone, so that its loss proves a restart */
};

struct test_variable {
    const char *name; /* NULL if it is not declared */
    enum role role;
    enum value_type type;
    uint32_t addresses[2]; /* on topway and dgus */
    unsigned bit;
    int64_t initial;
};

enum { VARIABLE_COUNT = 16, FIRST_BIT = 9, BIT_COUNT = 3, FIRST_SAVED = 12, FIRST_ANCHOR = 14 };
enum { DGUS_TEXT_BYTES = 8, VALUE_TEXT_SIZE = 24 };

#define COUNTER_PERIOD MILLISECONDS(150)

extern const struct test_variable variables[VARIABLE_COUNT];

bool variable_exists(const struct scenario *scenario, int index);
uint32_t variable_address(const struct scenario *scenario, int index);
/* As in states and requests. */
void variable_path(const struct scenario *scenario, int index, char path[PATH_SIZE]);
/* The "variables" of the panel's configuration. */
void variables_add_keys(const struct scenario *scenario, struct buffer *keys);
/* Gives the simulator its program and initial values. */
void variables_install(const struct scenario *scenario);

/* The variable's `serial`th value. */
int64_t value_make(int index, unsigned serial);
void value_format(int index, int64_t value, char text[VALUE_TEXT_SIZE]);
/* These give -1 for what is no value of the variable. */
int64_t value_from_json(int index, const json_t *json);
int64_t value_from_bytes(int index, const uint8_t *bytes, size_t size);
int64_t value_on_panel(const struct scenario *scenario, int index);
