#include "gateway/state/status_box.h"

#include "base/json.h"

#include <string.h>

void status_box_init(struct status_box *box)
{
    pthread_mutex_init(&box->lock, NULL);
    box->json = NULL;
}

void status_box_destroy(struct status_box *box)
{
    json_decref(box->json);
    pthread_mutex_destroy(&box->lock);
}

void status_box_set(struct status_box *box, json_t *json)
{
    pthread_mutex_lock(&box->lock);
    json_decref(box->json);
    box->json = json;
    pthread_mutex_unlock(&box->lock);
}

json_t *status_box_copy(struct status_box *box)
{
    pthread_mutex_lock(&box->lock);
    json_t *copy = json_deep_copy(box->json);
    pthread_mutex_unlock(&box->lock);
    return copy;
}

bool status_box_says(struct status_box *box, const char *word)
{
    pthread_mutex_lock(&box->lock);
    const char *status = json_get_text(box->json, "status");
    bool says = status && strcmp(status, word) == 0;
    pthread_mutex_unlock(&box->lock);
    return says;
}
