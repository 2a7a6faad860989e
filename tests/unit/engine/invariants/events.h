/* Checks the events (invariant 1) by following each report from the operator to the gateway. */
#pragma once

#include "base/queue.h"
#include "values.h"

struct events {
    struct values *values;
    struct queue on_the_way; /* reports that the panel has made */
    struct queue arrived;    /* those that the gateway has, and has not made an event of */
};

void events_free(struct events *events);

/* Each is called once the panel has made its report. */
void events_operator_enters(struct events *events, int index, int64_t value);
/* `kind` is "touch" or "key", and `number` the x or the key. */
void events_operator_presses(struct events *events, const char *kind, int number, bool pressed);

/* The oldest report has reached a gateway that listens, whole, or has not. */
void events_report_ends(struct events *events, bool arrived);
/* The link or the gateway goes down. */
void events_gateway_stops(struct events *events);
/* Any event but one of a page. */
void events_verify(struct events *events, const json_t *event);
void events_check(struct events *events);
