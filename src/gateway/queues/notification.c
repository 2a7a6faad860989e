#include "gateway/queues/notification.h"

#include "base/json.h"

#include <stdio.h>

struct notification *notification_new(enum notification_kind kind, const char *panel, json_t *body,
                                      const struct error *error)
{
    struct notification *notification = xalloc(sizeof *notification);
    notification->kind = kind;
    snprintf(notification->panel, sizeof notification->panel, "%s", panel);
    notification->body = body;
    notification->error = error ? xmemdup(error, sizeof *error) : NULL;
    return notification;
}

void notification_free(struct notification *notification)
{
    request_free(notification->request);
    json_decref(notification->body);
    free(notification->error);
    free(notification);
}

json_t *result_to_json(json_t *request_id, const char *command, json_t *result,
                       const struct error *error)
{
    json_t *json = json_pack("{sO? so sb}", "request_id", request_id, "command", json_text(command),
                             "ok", !error);
    if (error)
        json_object_set_new(json, "error", error_to_json(error));
    else
        json_object_set_new(json, "result", result ? json_incref(result) : json_object());
    return json;
}
