/* What a row of the table of routes says, both to the server and to the OpenAPI document. */
#pragma once

#include <stdbool.h>

/* Each level includes those before it. */
enum access { ACCESS_NONE, ACCESS_READ, ACCESS_WRITE };
enum body { BODY_NONE, BODY_JSON, BODY_FILE };

struct http_call;

struct query_param {
    const char *name, *json_type, *help;
};

struct route {
    const char *method;
    const char *pattern; /* each "{name}" captures one segment of the path; "{id}" is a panel */
    enum access access;
    /* Either gives the call a response or hands it to waiting_submit(). */
    void (*serve)(struct http_call *call);
    const char *id; /* of the operation, for generated clients */
    const char *summary;
    const char *answer_schema; /* the OpenAPI schema of an answer that is JSON */
    enum body body;
    const char *body_schema; /* for BODY_JSON */
    const char *answer_type; /* the media type of an answer that is not JSON */
    bool may_be_csv;         /* the query can ask for the answer as CSV */
    bool is_websocket;
    const struct query_param *query; /* ended by one without a name */
    bool takes_params; /* its last segment names a command, whose parameters the query may give */
    bool may_be_kept;  /* it answers 202 if the panel is offline */
    /* Any origin may fetch it. A browser sends an Origin when it loads a script, and behind a proxy
     * that origin can look foreign. */
    bool is_page_file;
    const char *text; /* sentences in Markdown, where the summary does not say enough */
    bool is_health;   /* it is answered however busy the server is */
};
