/* Topics and payloads: a byte that picks the panel, then lines of "path payload". What is
 * accepted goes on through the engine to the simulator. */
#include "fuzz.h"

static bool parse(const struct panel_spec *spec, const char *path, const struct buffer *payload,
                  struct request *request, struct error *error)
{
    const char *text = (const char *)payload->data;
    if (request->kind == REQUEST_COMMAND)
        return parse_command(spec, path + strlen("cmd/"), text, payload->size, request, error);
    if (strcmp(path, "set") != 0)
        return parse_write(spec, path, text, payload->size, payload->size % 2, request, error);
    json_t *values = parse_json(text, payload->size, error);
    bool ok = values && parse_set(spec, values, request, error);
    json_decref(values);
    return ok;
}

static void submit_foreign(struct rig *rig, const char *name, const struct buffer *payload)
{
    char *text = xmemdup(payload->data, payload->size);
    if (json_object_get(rig->spec->variable_index, name))
        rig_source(rig, name, text);
    free(text);
}

static void submit_line(struct rig *rig, const uint8_t *line, size_t size)
{
    const uint8_t *space = memchr(line, ' ', size);
    if (!space)
        return;
    char *path = xformat("%.*s", (int)(space - line), line);
    struct buffer payload = exact_copy(space + 1, size - (size_t)(space + 1 - line));
    if (text_starts_with(path, "source/")) {
        submit_foreign(rig, path + strlen("source/"), &payload);
        buffer_free(&payload);
        free(path);
        return;
    }
    struct request *request =
        request_new(text_starts_with(path, "cmd/") ? REQUEST_COMMAND : REQUEST_WRITE);
    struct error error;
    request->reply_to = request; /* anything but NULL */
    if (parse(rig->spec, path, &payload, request, &error)) {
        engine_submit(rig->engine, request, rig->now);
    } else {
        json_t *reply = error_to_json(&error);
        assert_true(json_string_length(json_object_get(reply, "message")) > 0);
        json_decref(reply);
        request_free(request);
    }
    buffer_free(&payload);
    free(path);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    struct rig *rig = fuzz_rig(data[0]);
    for (size_t at = 1, lines = 0; at < size && lines < 8; lines++) {
        const uint8_t *end = memchr(data + at, '\n', size - at);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        submit_line(rig, data + at, length);
        rig_run(rig, MILLISECONDS(2));
        at += length + 1;
    }
    rig_run(rig, MILLISECONDS(400));
    rig_free(rig);
    return 0;
}
