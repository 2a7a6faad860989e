/* The configuration's keys as tables. Checking, defaults and the JSON Schema all come from them. */
#pragma once

#include "base/error.h"
#include "gateway/adapter.h"
#include "protocol/core/param.h"

enum key_kind {
    KEY_TEXT,
    KEY_PATH,
    KEY_SECRET, /* also given as NAME_file */
    KEY_WORD,   /* one of `words` */
    KEY_WORDS,  /* a list of those, or of any text */
    KEY_INTEGER,
    KEY_NUMBER,
    KEY_FLAG,
    KEY_ADDRESS,
    KEY_NAMES, /* {"0": "idle"} */
    KEY_OBJECT,
    KEY_OWN, /* checked by its user; `schema` describes it */
};

struct key {
    const char *name;
    enum key_kind kind;
    const char *help;
    const char *fallback; /* the default, as JSON */
    bool required;
    double min, max;
    const char *const *words;
    const struct key *members;
    const char *schema;
};

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define KEYS(...) ((const struct key[]){__VA_ARGS__, {0}})

/* Each ends with a key that has no name. */
extern const struct key panel_keys[], variable_keys[], named_key_keys[];
/* Likewise. The caller frees it. */
struct key *keys_of_top_level(const struct adapter *const *adapters);

/* A new object: checked, with defaults filled in, paths resolved, and numbers or flags that came as
 * text converted. Members named in `extra` are copied. `where` names the object in errors. */
json_t *keys_resolve(const struct key *keys, const struct param *extra, const json_t *given,
                     const char *where, const char *folder, struct error *error);
/* Reads a file that holds one secret, without its final line break. The caller frees it. */
char *secret_read(const char *path, struct error *error);
/* Whether the file that the section's key names, if any, can be read. */
bool keys_check_readable(const json_t *section, const char *key, struct error *error);
/* Whether the section's "cert_file" and "key_file" are both there and readable, or neither. */
bool keys_check_certificate(const json_t *section, struct error *error);
