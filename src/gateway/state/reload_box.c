#include "gateway/state/reload_box.h"

void reload_box_init(struct reload_box *box)
{
    *box = (struct reload_box){0};
    wakeup_init(&box->wakeup);
    pthread_mutex_init(&box->lock, NULL);
}

void reload_box_destroy(struct reload_box *box)
{
    json_decref(box->origin);
    wakeup_destroy(&box->wakeup);
    pthread_mutex_destroy(&box->lock);
}

uint64_t reload_box_ask(struct reload_box *box, json_t *origin)
{
    pthread_mutex_lock(&box->lock);
    uint64_t ticket = ++box->asked;
    json_decref(box->origin);
    box->origin = origin;
    pthread_mutex_unlock(&box->lock);
    wakeup_signal(&box->wakeup);
    return ticket;
}

enum reload_state reload_box_state(struct reload_box *box, uint64_t ticket, struct error *error)
{
    pthread_mutex_lock(&box->lock);
    enum reload_state state = ticket > box->begun ? RELOAD_WAITING : RELOAD_RUNNING;
    if (ticket <= box->ended)
        state = box->has_failed ? RELOAD_FAILED : RELOAD_DONE;
    if (state == RELOAD_FAILED)
        *error = box->error;
    pthread_mutex_unlock(&box->lock);
    return state;
}

json_t *reload_box_begin(struct reload_box *box)
{
    wakeup_clear(&box->wakeup);
    pthread_mutex_lock(&box->lock);
    json_t *origin = box->origin;
    box->origin = NULL;
    box->begun = box->asked;
    pthread_mutex_unlock(&box->lock);
    return origin;
}

void reload_box_end(struct reload_box *box, const struct error *error)
{
    pthread_mutex_lock(&box->lock);
    box->ended = box->begun;
    box->has_failed = error != NULL;
    if (error)
        box->error = *error;
    pthread_mutex_unlock(&box->lock);
    if (box->follow_up.run)
        box->follow_up.run(box->follow_up.context);
    box->follow_up = (struct reload_follow_up){0};
}
