#include "http/routes/mirror_routes.h"

#include "http/core/respond.h"
#include "project/core/layout.h"
#include "project/core/pictures.h"

void serve_layout(struct http_call *call)
{
    const struct panel_spec *spec = call->handle->spec;
    json_t *layout = layout_for_clients(spec->layout);
    json_object_set_new(layout, "page_names", json_deep_copy(json_object_get(spec->json, "pages")));
    json_object_set_new(layout, "width",
                        json_deep_copy(json_object_get(spec->json, "screen_width")));
    respond_json(call, MHD_HTTP_OK, layout);
}

static void respond_picture(struct http_call *call, const char *library, const char *index_text)
{
    struct buffer picture = {0};
    struct number number;
    struct error error;
    const char *type = NULL;
    int64_t index;
    if (number_parse(index_text, &number, &error) &&
        number_to_integer(number, 0, UINT16_MAX, &index, &error))
        type = pictures_read(call->handle->spec->layout, library, (size_t)index, &picture, &error);
    if (type)
        respond_bytes(call, MHD_HTTP_OK, type, picture.data, picture.size);
    else
        respond_error(call, &error);
    buffer_free(&picture);
}

void serve_background(struct http_call *call)
{
    respond_picture(call, PAGE_LIBRARY, call->captures[1]);
}

void serve_picture(struct http_call *call)
{
    respond_picture(call, call->captures[1], call->captures[2]);
}

void serve_drawn(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, panel_handle_drawn(call->handle));
}
