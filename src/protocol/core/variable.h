/* A named variable: a place, and how its raw number turns into the user's units. Its strings and
 * JSON belong to the configuration. It does not change once it is built, so any thread may read
 * it. */
#pragma once

#include "base/clock.h"
#include "protocol/core/place.h"
#include "value/target.h"

struct args;

struct variable {
    const char *name;
    struct place place;
    unsigned shift, bits; /* a bit or a byte of the place; `bits` is 0 for all of it */
    double scale, offset; /* value = raw * scale + offset */
    double min, max;      /* infinite if not set */
    const char *unit;
    const json_t *labels;                      /* {"0": "idle"}, or NULL */
    const char *source_topic, *source_pointer; /* for a URL, the first is its name (url.h) */
    const char *source_url;                    /* NULL for a topic */
    const json_t *source_headers;              /* or NULL */
    micros source_every;
    const struct expression *source_expr; /* in place of the pointer, or NULL */
    bool clamps; /* a number from the source that is out of range becomes the nearest limit */
    const struct expression *expr; /* what it is computed from, or NULL */
    bool is_watched;               /* a rule or a computed variable reads it */
    bool is_virtual;               /* it lives only in the gateway, and its place is on no panel */
    bool is_untyped;               /* a virtual text that may also hold a number, true or false */
    const json_t *fallback; /* for a source that is unavailable, or silent for `stale_s`; or NULL */
    unsigned stale_s;
    struct target target;
    const json_t *graph; /* or NULL */
    unsigned poll_ms, throttle_ms;
    bool read_only, secret;
    bool restore;
    bool momentary;     /* a button or a trigger, which is written once and never kept */
    bool hold;          /* a button whose target always gets the 0 that ends a press */
    bool auto_clear;    /* a polled button to which the gateway writes 0 after each press */
    bool swipe;         /* the high byte is the sign, 00 or FF, and the low byte the amount */
    struct args *field; /* the family's field_params, or NULL */
};

uint64_t variable_mask(const struct variable *variable);
bool variable_is_scaled(const struct variable *variable);
bool variable_has_label(const struct variable *variable, const char *word);
/* The variable's value when its bytes are all zero, as a new reference. */
json_t *variable_blank(const struct variable *variable);
bool variable_is_cleared(const struct variable *variable, const json_t *value);
/* Checks a number or a label against the limits, and stores it as the place's bytes. */
bool variable_store(const struct variable *variable, const json_t *value, uint8_t *bytes,
                    struct error *error);
/* The label if the value has one, else the scaled number. */
json_t *variable_load(const struct variable *variable, const uint8_t *bytes);
/* The values that can be written: the type's range in the user's units, cut to the limits. */
void variable_range(const struct variable *variable, double *min, double *max);
/* The decimals that its scale and offset give a value. */
int variable_decimals(const struct variable *variable);
