/* The metrics of one panel: what its variables, its keys, its page and its backlight are called in
 * Sparkplug, and their types. They point into the spec, so a reload calls for new ones. */
#pragma once

#include "engine/interface/spec.h"
#include "sparkplug/payload.h"

struct metric {
    char *name;
    char *path; /* on the board and in the history */
    uint64_t alias;
    enum datatype datatype;
    const struct variable *variable; /* NULL if it is none */
    const char *command, *param;     /* that write it instead, or NULL */
    json_t *at_rest;                 /* between presses; NULL unless it is pressed */
    json_t *value;                   /* the newest, or NULL */
    json_t *published;               /* what the host shows, or NULL if that is not known */
    bool is_pending;                 /* a look at whether those two differ */
    bool may_lag; /* `value` may be older than `published`, until it is read again */
};

struct metrics {
    const struct panel_spec *spec;
    struct metric *all;
    size_t count;
    json_t *by_name, *by_path, *by_alias;
};

/* `taken_aliases` is a set that the panels of a node share; with NULL, there are no aliases. */
void metrics_init(struct metrics *metrics, const struct panel_spec *spec, json_t *taken_aliases);
/* Does not look at the spec, which may be gone. */
void metrics_destroy(struct metrics *metrics);
/* Each gives NULL if there is no such metric. */
struct metric *metrics_named(const struct metrics *metrics, const char *name);
struct metric *metrics_at_path(const struct metrics *metrics, const char *path);
struct metric *metrics_with_alias(const struct metrics *metrics, uint64_t alias);

/* Whether the value is one of its datatype. */
bool metric_holds(const struct metric *metric, const json_t *value);
/* `value` may be NULL. */
void metric_note_published(struct metric *metric, json_t *value);
/* As a data message has it: under its alias if it has one. */
struct reading metric_reading(const struct metric *metric, const json_t *value, int64_t time);
/* At most, in bytes; for a press, with its end. */
size_t metric_reading_size(const struct metric *metric, const json_t *value);
/* Adds them all, with their names, properties and values. */
void metrics_add_birth(const struct metrics *metrics, int64_t time, struct buffer *payload);
