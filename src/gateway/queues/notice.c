#include "gateway/queues/notice.h"

#include "base/json.h"

#include <stdio.h>

struct notice *notice_new(enum notice_kind kind, const char *panel, json_t *body,
                          const struct error *error)
{
    struct notice *notice = xalloc(sizeof *notice);
    notice->kind = kind;
    snprintf(notice->panel, sizeof notice->panel, "%s", panel);
    notice->body = body;
    notice->error = error ? xmemdup(error, sizeof *error) : NULL;
    return notice;
}

void notice_free(struct notice *notice)
{
    request_free(notice->request);
    json_decref(notice->body);
    free(notice->error);
    free(notice);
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
