/* The parameters of a command, with their types, ranges and human units, and the arguments that
 * fill them in one call. Parameters are constant. Arguments belong to one thread at a time. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum param_kind {
    PARAM_NUMBER,
    PARAM_FLAG,
    PARAM_CHOICE,
    PARAM_COLOR,   /* "#RRGGBB", sent as RGB565 */
    PARAM_ADDRESS, /* a hexadecimal string */
    PARAM_TEXT,    /* kept in UTF-8 */
    PARAM_BYTES,   /* base64 */
    PARAM_HEX,
    PARAM_TIME, /* year - 2000, month, day, hour, minute, second; `number` is the weekday */
    PARAM_LIST, /* each item is one field, or a tuple of `fields` */
    PARAM_ANY,  /* left to the command's builder */
};

struct choice {
    const char *name;
    int64_t wire;
};

struct param {
    const char *name;
    enum param_kind kind;
    const char *help;
    int64_t min, max; /* of the number, or of the count of bytes or items */
    size_t width;     /* on the wire, in bytes */
    const char *unit;
    double scale; /* wire units in one human unit; 0 means 1 */
    bool fractional;
    int64_t align;
    const struct choice *choices; /* for a flag: the wire values of false and true */
    const struct param *fields;
    const char *fallback; /* the default, as JSON */
    const char *example;  /* a typical value, as JSON; only for a key of the configuration */
    bool optional;        /* may be absent although it has no default */
    bool secret;
};

/* Lists of these end with an entry that has no name. */
#define PARAMS(...) ((const struct param[]){__VA_ARGS__, {0}})
#define CHOICES(...) ((const struct choice[]){__VA_ARGS__, {0}})
#define PARAM(kind_, name_, ...)                                                                   \
    {                                                                                              \
        .name = (name_), .kind = PARAM_##kind_, .help = __VA_ARGS__                                \
    }
/* Each takes its help text last, then any further members. */
#define NUMBER(name_, min_, max_, width_, ...)                                                     \
    PARAM(NUMBER, name_, __VA_ARGS__, .min = (min_), .max = (max_), .width = (width_))
#define ADDRESS(name_, min_, max_, width_, ...)                                                    \
    PARAM(ADDRESS, name_, __VA_ARGS__, .min = (min_), .max = (max_), .width = (width_))
#define SIZED(kind_, name_, min_, max_, ...)                                                       \
    PARAM(kind_, name_, __VA_ARGS__, .min = (min_), .max = (max_))
#define LIST(name_, min_, max_, fields_, ...)                                                      \
    PARAM(LIST, name_, __VA_ARGS__, .min = (min_), .max = (max_), .fields = (fields_))
#define FLAG(name_, ...) PARAM(FLAG, name_, __VA_ARGS__, .width = 1)
#define CHOICE(name_, choices_, ...)                                                               \
    PARAM(CHOICE, name_, __VA_ARGS__, .choices = (choices_), .width = 1)
#define COLOR(name_, ...) PARAM(COLOR, name_, __VA_ARGS__, .width = 2)

enum { PARAM_LIMIT = 16 };

struct arg {
    bool present;
    int64_t number;      /* in wire units; for a list, its count */
    struct buffer bytes; /* as on the wire */
    json_t *json;        /* as the user gave it */
};

struct args {
    const struct param *params;
    struct arg values[PARAM_LIMIT];
};

/* Checks the JSON object `given` against the parameters. If there is a `body`, its bytes are moved
 * into the parameter named "data". The caller frees the result with args_free(). On failure,
 * returns NULL and sets the error. */
struct args *args_parse(const struct param *params, const json_t *given, struct buffer *body,
                        struct error *error);
void args_free(struct args *args);
/* The parameter must exist. */
const struct arg *args_get(const struct args *args, const char *name);
int64_t args_number(const struct args *args, const char *name);
/* Reads the members of a reply from its bytes. */
json_t *params_decode(const struct param *params, const uint8_t *bytes, size_t size);
uint16_t rgb565(unsigned red, unsigned green, unsigned blue);
