/* A command is a row of data. Validation, encoding, the listing, OpenAPI, the page's forms and the
 * reference in docs/ all come from the rows. The rows are constant, and any thread may use them. */
#pragma once

#include "protocol/core/plan.h"

/* The largest file that a command takes: the whole flash of a DGUS II panel. */
enum { UPLOAD_LIMIT = 16 * 1024 * 1024 };

struct command;

/* One use of a command. */
struct call {
    const struct command *command;
    const struct args *args;
    struct plan *plan;
};

/* What a command does to the backlight. */
enum brightness { BRIGHTNESS_KEPT, BRIGHTNESS_PERCENT, BRIGHTNESS_OFF, BRIGHTNESS_FULL };

struct command {
    const char *name;
    const char *summary;
    const struct param *params;
    const char *wire; /* the frame's body, as a template for wire_expand() */
    const char *data; /* a parameter that follows `wire`, spread over frames by `split` */
    struct split split;
    const char *reply; /* how the reply starts, as a template; NULL if there is none */
    const struct param *results;
    enum risk risk;
    bool repeatable; /* harmless to send again if it may have been lost */
    bool sticky;     /* a setting that the panel forgets: sent again after a restart */
    /* This many leading parameters name the thing that it sets, such as a page and an element.
     * Calls that differ in them are separate settings. */
    unsigned sticky_subjects;
    const char *const *replaces; /* the other sticky commands that it undoes, ended by NULL */
    /* For a sticky command. With BRIGHTNESS_PERCENT, the level is its parameter "percent". */
    enum brightness brightness;
    bool restarts;
    bool drawing; /* may be a step of `draw` */
    unsigned timeout_ms;
    /* Optional. Adds the steps that a template cannot describe. Without it, command_build_wire()
     * makes the plan. */
    bool (*build)(const struct call *call, struct error *error);
    /* Optional. Turns the collected replies into the result. Without it, `results` describes their
     * bytes. */
    json_t *(*decode)(const struct call *call, const struct buffer *replies);
};

#define REPLACES(...)                                                                              \
    .sticky = true, .replaces = (const char *const[])                                              \
    {                                                                                              \
        __VA_ARGS__, NULL                                                                          \
    }

/* Adds the steps that the row's `wire`, `data` and `reply` describe. Returns the last one. */
struct step *command_build_wire(const struct call *call);
/* Adds the call's steps to its plan. */
bool command_build(const struct call *call, struct error *error);
json_t *command_result(const struct call *call, const struct buffer *replies);

/* Rows that several families share. */
extern const struct command command_read, command_fill, command_raw;
/* These run in the gateway, and have no frames of their own. */
extern const struct command command_trace, command_forget, command_input;

/* For a row that shows the page in its "page" parameter: reads it back, and tells the engine. */
void command_confirm_page(const struct call *call);

/* The baud rate codes 0 to 7, which TOPWAY and the TA set share. */
extern const struct choice standard_bauds[];
unsigned standard_baud_rate(int64_t code);
