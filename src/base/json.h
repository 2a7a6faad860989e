/* What this program adds to jansson: text that is always valid, bounded parsing, one way to print.
 * A value belongs to one thread at a time, because jansson's reference counts are not fully
 * synchronised: hand it over whole, or copy it. */
#pragma once

#include "base/error.h"

#include <jansson.h>
#include <stdint.h>

enum { JSON_DEPTH_LIMIT = 16 };

/* A string from untrusted bytes: what is not UTF-8 becomes U+FFFD. */
json_t *json_text(const char *text);
/* Rounded to the 15 digits that a double holds; an integer if whole, null if not finite. */
json_t *json_decimal(double number);
bool json_nests_too_deep(const char *text, size_t size);
/* Any JSON value, nested at most JSON_DEPTH_LIMIT deep. */
json_t *json_parse(const char *text, size_t size, struct error *error);
/* Compact, without binary noise in numbers. The caller frees it. */
char *json_print(const json_t *value);
char *json_print_pretty(const json_t *value);
/* A string as itself, anything else as JSON. The caller frees it. */
char *json_print_plain(const json_t *value);
/* The member's text, or NULL. */
const char *json_get_text(const json_t *object, const char *key);
json_int_t json_get_integer(const json_t *object, const char *key);
bool json_get_flag(const json_t *object, const char *key);
bool json_has_text(const json_t *array, const char *text);
/* RFC 6901. A borrowed reference, or NULL. */
json_t *json_pointer(json_t *root, const char *pointer);
/* Releases what `*slot` holds, and stores a new reference to `value` there. Either may be NULL. */
void json_replace(json_t **slot, json_t *value);
