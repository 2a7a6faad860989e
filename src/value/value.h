/* The types of values, and numbers as clients send them. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum value_type {
    TYPE_N16,
    TYPE_N32,
    TYPE_N64,
    TYPE_U8,
    TYPE_U16,
    TYPE_U32,
    TYPE_F32,
    TYPE_F64,
    TYPE_STR,
    TYPE_COUNT,
};

/* The largest double that does not overflow when it is printed with 15 digits and read back. */
#define LARGEST_F64 1.79769313486231e308
#define TYPE_BIT(type) (1U << (type))

/* Ended by NULL. */
extern const char *const type_names[TYPE_COUNT + 1];

bool type_parse(const char *name, enum value_type *type, struct error *error);
/* In bytes; 0 for text. */
size_t type_size(enum value_type type);
bool type_is_float(enum value_type type);
int64_t type_min(enum value_type type);
int64_t type_max(enum value_type type);

struct number {
    double real;
    bool exact; /* a whole number that `integer` holds without loss */
    int64_t integer;
};

struct number number_of_real(double real);
/* Takes forms such as 42, -7, +7, 0x2A, 42.0, 1e3, true and off. White space around them is
 * ignored. */
bool number_parse(const char *text, struct number *number, struct error *error);
/* A JSON number or boolean, or a string for number_parse(). */
bool number_from_json(const json_t *value, struct number *number, struct error *error);
/* Refuses a fraction, and anything outside min..max. */
bool number_to_integer(struct number number, int64_t min, int64_t max, int64_t *integer,
                       struct error *error);
/* Stores the number as the type's big-endian bytes, or fails if it does not fit. */
bool number_store(struct number number, enum value_type type, uint8_t *bytes, struct error *error);
struct number number_load(enum value_type type, const uint8_t *bytes);
json_t *number_to_json(struct number number);
