/* The metrics of one panel: the Sparkplug names and types of its variables, keys, page and
 * backlight. Their device owns them. They point into the spec, so they must be made again after a
 * reload. Only the Sparkplug thread. */
#pragma once

#include "engine/interface/spec.h"
#include "sparkplug/payload.h"

struct metric {
    char *name;
    char *path; /* in the state cache and in the history */
    uint64_t alias;
    enum datatype datatype;
    bool empty_is_null;              /* an empty text is sent as null */
    const struct variable *variable; /* NULL if the metric is not a variable */
    const char *command, *param;     /* how a setting is written, or NULL */
    json_t *at_rest;                 /* its value between presses; NULL if it is no button */
    json_t *value;                   /* the newest, or NULL */
    json_t *published;               /* what the host shows, or NULL if that is not known */
    json_t *replayed;                /* a historical value that was sent after that, or NULL */
    bool is_pending;                 /* those may differ from `value` */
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
/* Changes the datatypes to those that ThingsBoard can store and write. */
void metrics_adapt_to_thingsboard(struct metrics *metrics);
/* Does not look at the spec, which may be gone. */
void metrics_destroy(struct metrics *metrics);
/* Each gives NULL if there is no such metric. */
struct metric *metrics_named(const struct metrics *metrics, const char *name);
struct metric *metrics_at_path(const struct metrics *metrics, const char *path);
struct metric *metrics_with_alias(const struct metrics *metrics, uint64_t alias);

/* Gives the metrics the aliases for a device's birth with this number, counted from the node's last
 * birth. Eclipse Tahu keeps a dead device's aliases, and rejects a birth that uses them again. A
 * command may use the alias of any birth. */
void metrics_number_aliases(struct metrics *metrics, unsigned birth);

/* Whether the metric's datatype can hold the value. */
bool metric_holds(const struct metric *metric, const json_t *value);
/* Whether every kind of host shows this value already. */
bool metric_is_shown(const struct metric *metric, const json_t *value);
/* `value` may be NULL. */
void metric_note_published(struct metric *metric, json_t *value);
/* The metric as it appears in a data message: under its alias, if it has one. */
struct reading metric_reading(const struct metric *metric, const json_t *value, int64_t time);
/* An upper bound for the size of its reading, in bytes. For a press, that includes the release. */
size_t metric_reading_size(const struct metric *metric, const json_t *value);
/* Adds them all, with their names, properties and values. */
void metrics_add_birth(const struct metrics *metrics, int64_t time, struct buffer *payload);
