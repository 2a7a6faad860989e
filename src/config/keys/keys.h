/* A key of the configuration as a row of a table, and what is done with such tables. keys.c shows
 * how to add a key. The tables are constant, and any thread may call these functions. */
#pragma once

#include "base/clock.h"
#include "base/error.h"
#include "protocol/core/param.h"
#include "value/target.h"

#include <stddef.h>

enum key_kind {
    KEY_TEXT,
    KEY_PATH,    /* a relative one starts at the configuration's folder */
    KEY_SECRET,  /* a text that is never printed, and that NAME_file may give instead */
    KEY_WORD,    /* one of `words` */
    KEY_WORDS,   /* a list of `words`, or of any texts if the row has none */
    KEY_INTEGER, /* from `min` to `max` */
    KEY_NUMBER,  /* from `min` to `max`, if the row gives them */
    KEY_FLAG,
    KEY_ADDRESS, /* hexadecimal, in quotes */
    KEY_NAMES,   /* words by number, such as {"0": "idle"} */
    KEY_OBJECT,  /* with the keys in `members` */
    KEY_OWN,     /* any JSON; the code that reads it checks it, and `schema` describes it */
};

/* The C type of the struct member that takes a key's value. */
enum member_type {
    MEMBER_NONE,
    MEMBER_TEXT,
    MEMBER_JSON,
    MEMBER_BOOL,
    MEMBER_INT,
    MEMBER_UNSIGNED, /* which includes enums */
    MEMBER_UNSIGNED_LONG,
    MEMBER_DOUBLE,
    MEMBER_MICROS,
    MEMBER_STRUCT,
};

/* An option on the command line. */
struct flag {
    const char *name;
    const char *argument; /* its name in the help, or NULL for a switch */
    const char *help;     /* may have the placeholders of family_texts.h */
    bool repeats;         /* it may be given several times, and its value is then a list */
};

struct key {
    const char *name;
    enum key_kind kind;
    /* What it is for, as sentences in Markdown, for the reference and the schemas. They may have
     * the placeholders of family_texts.h. The error for a missing key quotes the first sentence. A
     * last sentence that starts with "By default" stands in for `fallback` in the reference. */
    const char *text;
    const char *fallback; /* the default, as JSON */
    const char *example;  /* a typical value, as JSON */
    const char *reload;   /* what a reload does if it has changed; NULL if as for its object */
    bool required;
    double min, max;
    const char *const *words;
    const struct key *members;
    bool or_flag; /* a KEY_OBJECT that may also be `true` or `false` */

    /* Where keys_fill() puts the value. INTO() sets both. */
    enum member_type member_type;
    size_t member_offset;

    const char *schema;    /* of a KEY_OWN, as JSON Schema */
    const char *component; /* the OpenAPI schema to refer to, in place of that of its kind */
    const char *titles;    /* other titles of a variable key's CSV column, separated by spaces */

    /* For a gateway that runs without a configuration file. */
    const char *environment; /* the variable that gives the key */
    struct flag flag;        /* the option that gives it; only together with `environment` */
    bool takes_list;         /* their text is split at commas, as that of a KEY_WORDS always is */
};

/* The `schema` of a key that holds the headers of an HTTP request. */
#define HEADERS_SCHEMA "{\"type\": \"object\", \"additionalProperties\": {\"type\": \"string\"}}"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})
/* Like every table of keys, this ends with a row that has no name. */
#define KEYS(...) ((const struct key[]){__VA_ARGS__, {0}})

/* In a row: the value goes into that member of the struct. A member of another type than these
 * does not compile. */
/* clang-format off */
#define INTO(type, member)                                                                         \
    .member_offset = offsetof(type, member),                                                       \
    .member_type = _Generic(((type *)NULL)->member,                                                \
                            const char *: MEMBER_TEXT,                                             \
                            const json_t *: MEMBER_JSON,                                           \
                            bool: MEMBER_BOOL,                                                     \
                            int: MEMBER_INT,                                                       \
                            unsigned: MEMBER_UNSIGNED,                                             \
                            unsigned long: MEMBER_UNSIGNED_LONG,                                   \
                            double: MEMBER_DOUBLE,                                                 \
                            micros: MEMBER_MICROS,                                                 \
                            struct target: MEMBER_STRUCT)
/* clang-format on */

/* The tables of key_tables.c. */
extern const struct key panel_keys[], variable_keys[], target_keys[], named_key_keys[],
    report_keys[], rule_keys[], action_keys[];

/* The row with that name, or NULL. */
const struct key *keys_find(const struct key *keys, const char *name);
/* Checks `given`, and returns a new object: defaults are filled in, paths are resolved, and numbers
 * or flags that came as text are converted. Members that are named in `extra` are copied without a
 * check. `where` names the object in errors. */
json_t *keys_resolve(const struct key *keys, const struct param *extra, const json_t *given,
                     const char *where, const char *folder, struct error *error);
/* For the resolved value of a key with `or_flag`, whose members are `keys`. Returns a new object,
 * which for `true` has the defaults, or NULL if the key is `false` or absent. */
json_t *keys_resolve_switch(const struct key *keys, const json_t *resolved);
/* Copies the values of an object from keys_resolve() into the struct that the rows name. Texts and
 * JSON are borrowed from the object. The member of an absent key keeps its value.
 *
 * A KEY_WORD gives a number, enum or bool its index in `words`. A `micros` takes seconds if the
 * key's name ends in "_s", and otherwise milliseconds. The `members` of a KEY_OBJECT go into the
 * same struct, unless its own row names an inner struct for them. */
void keys_fill(const struct key *keys, const json_t *resolved, void *destination);
/* Reads a file that holds one secret, without its final line break. The caller frees it. */
char *secret_read(const char *path, struct error *error);
/* Whether the file that the section's key names, if any, can be read. */
bool keys_check_readable(const json_t *section, const char *key, struct error *error);
/* Whether the section's "cert_file" and "key_file" are both there and readable, or neither. */
bool keys_check_certificate(const json_t *section, struct error *error);

static inline bool key_has_range(const struct key *key)
{
    return key->min < key->max;
}
