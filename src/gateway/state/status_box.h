/* The status of one part of the gateway, which its own thread sets and any other may read. */
#pragma once

#include <jansson.h>
#include <pthread.h>
#include <stdbool.h>

struct status_box {
    pthread_mutex_t lock;
    json_t *json; /* {"status", "reason", ...}, or NULL while the part does not run */
};

void status_box_init(struct status_box *box);
void status_box_destroy(struct status_box *box);
/* Takes the reference. */
void status_box_set(struct status_box *box, json_t *json);
/* A copy, or NULL. */
json_t *status_box_copy(struct status_box *box);
/* Whether its member "status" is that word. */
bool status_box_says(struct status_box *box, const char *word);
