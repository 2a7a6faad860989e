/* The callbacks that the engine's owner supplies: a port for the bytes that go to the panel, and a
 * sink for everything else. They are called on the panel's thread, from inside the engine's
 * functions. */
#pragma once

#include "engine/interface/request.h"
#include "engine/interface/target_message.h"

/* The engine's end of the line. */
struct engine_port {
    void *context;
    void (*send)(void *context, const uint8_t *bytes, size_t size);
    void (*set_baud)(void *context, unsigned baud);
    /* Optional. Whether the port can run at this rate. It is asked only while nothing is sent. */
    bool (*takes_baud)(void *context, unsigned baud, struct error *error);
};

/* Inputs that an adapter could not learn from the events alone, or only too late. */
enum input {
    INPUT_PRESS,     /* once for each click of a key and each press of a momentary variable */
    INPUT_THROTTLED, /* a value whose event may be held back */
};

/* What has become of records that must be on the disk before the engine goes on. */
enum durability { DURABILITY_PENDING, DURABILITY_REACHED, DURABILITY_FAILED };

/* The page among the watched values. No variable has a slash in its name. */
#define WATCHED_PAGE "/page"

/* Where the engine's results go. JSON is only lent, unless a comment says otherwise. */
struct engine_sink {
    void *context;
    void (*status)(void *context, bool online, const char *reason);
    void (*info)(void *context, const json_t *info);
    void (*state)(void *context, const char *path, json_t *value);
    void (*event)(void *context, const char *kind, json_t *fields);
    /* Hands over the request and the result. There is a result or an error, or neither for a
     * write that asked for no confirmation. */
    void (*finish)(void *context, struct request *request, json_t *result,
                   const struct error *error);
    /* A write that was accepted has failed for good. */
    void (*fault)(void *context, const char *path, const struct error *error);
    void (*progress)(void *context, const struct request *request, size_t done, size_t total);
    void (*trace)(void *context, bool to_log, bool sent, const char *meaning, const char *hex);
    /* Records to keep for the next engine_new(). Both objects map a key to a text, or to null to
     * remove the record. The `deferred` ones may wait, but only until any other record is written.
     * That way the disk always holds the records as they were at one moment. */
    void (*save)(void *context, json_t *records, json_t *deferred);
    /* Hands over the strings in the message, but not the struct itself. Returns false if it has
     * dropped and reported the message. Otherwise a REQUEST_DELIVERY follows, if the message has an
     * id. */
    bool (*target_message)(void *context, struct target_message *target_message);
    /* Optional. NULL means that the panel may have lost everything that was drawn. */
    void (*draw_op)(void *context, const struct draw_op *draw_op);
    /* Optional. It is called before the input's event, and never for a secret variable. */
    void (*input)(void *context, enum input input, const char *path, const json_t *value);
    /* Optional. Whether the owner has a use for deferred records at present. */
    bool (*may_defer)(void *context);
    /* Optional. Whether the store has records that this engine has not been given yet. */
    bool (*awaits_records)(void *context);
    /* Called at each tick while `awaits_records` is true. Hands over the records, or returns NULL
     * if they still cannot be read. The next `save` holds all of them that are still wanted. */
    json_t *(*late_records)(void *context);
    /* Optional, both or neither. `sync` asks for all saved records to be written to the disk at
     * once, and `durability` tells how far that has got. Without a store, there is nothing to wait
     * for. */
    void (*sync)(void *context);
    enum durability (*durability)(void *context);
    /* The same for the engines that follow each other at a reload, and different after a restart.
     */
    int64_t run_id;
    /* Optional. False if nothing is configured that could ever send a message to a topic. */
    bool (*can_reach_targets)(void *context);
    /* Optional. It is called in place of `event` for a value that only a read has found, and that
     * may as well come from the panel's own program as from the operator. */
    void (*polled_event)(void *context, const char *kind, json_t *fields);
    /* Optional. A restart of the panel is proven. */
    void (*restart)(void *context);
    /* Optional. The engine itself has dropped the message, and reports that as a fault too. If an
     * input has not even become a message, only the path is set. */
    void (*unsent)(void *context, const struct target_message *message, const char *reason);
    /* Needed if a target has an expression. Returns its result as a new reference, which is null if
     * nothing is to be sent. Returns NULL if it fails. */
    json_t *(*evaluate)(void *context, const struct expression *expression, const json_t *value,
                        struct error *error);
    /* Optional. The newest values of the watched variables that have changed, by name. With
     * `has_replay`, one of them is from a retained message that the broker has replayed. */
    void (*watched)(void *context, const json_t *changes, bool has_replay);
};
