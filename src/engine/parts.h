/* The inside of an engine: all of its parts. Only the files directly in src/engine/ may include
 * this. A part is given the few parts that it needs when it is built, and never the whole. */
#pragma once

#include "engine/engine.h"
#include "engine/events/keys.h"
#include "engine/intake.h"
#include "engine/line/receiver.h"
#include "engine/periodic/auto_clear.h"
#include "engine/periodic/clock_sync.h"
#include "engine/persist/records.h"
#include "engine/persist/saving.h"
#include "engine/recovery/boot.h"
#include "engine/recovery/heartbeat.h"
#include "engine/recovery/model_detection.h"
#include "engine/scheduler.h"
#include "engine/sync/polls.h"
#include "engine/sync/reader.h"
#include "engine/sync/touch_poll.h"

struct engine {
    struct dialect dialect;
    struct engine_context context;
    struct shadow *shadow;
    struct value_events *value_events;
    struct keys *keys;
    struct views *views;
    struct transmitter *transmitter;
    struct echoes *echoes;
    struct line *line;
    struct receiver *receiver;
    struct presence *presence;
    struct heartbeat *heartbeat;
    struct restart_check *check;
    struct boot *boot;
    struct model_detection *detection;
    struct pages *pages;
    struct polls *polls;
    struct touch_poll *touch;
    struct writer *writer;
    struct reader *reader;
    struct half_written *half_written;
    struct jobs *jobs;
    struct waiters *waiters;
    struct retained *retained;
    struct saving *saving;
    struct restore *restore;
    struct bindings *bindings;
    struct watch *watch;
    struct virtuals *virtuals;
    struct trends *trends;
    struct clock_sync *clock_sync;
    struct auto_clear *auto_clear;
    struct scheduler *scheduler;
    struct intake intake;

    bool link_is_up;
    bool has_set_line;   /* a command has changed the baud rate or the framing */
    micros remote_until; /* until then, reports count as caused by the command `touch` */
    /* The page in the last heartbeat. It counts only once the restart check after it has ended. */
    int heard_page;
};

/* Builds the parts on `engine->context`, which must have been filled in. */
void parts_build(struct engine *engine, const struct engine_port *port);
void parts_free(struct engine *engine);
/* The parts that have something in the saved records. */
struct record_owners parts_record_owners(const struct engine *engine);
