#include "engine/events/keys.h"

#include "base/codec.h"
#include "base/json.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

/* A key that is held is reported every 100 ms. A press within this gap is such a repeat. */
#define REPEAT_GAP MILLISECONDS(250)

enum { PRESSES_KEPT = 4, KNOWN_KEY_LIMIT = 1024, KEY_ID_SIZE = 32 };

struct press {
    bool is_down;
    uint64_t code;
    int page;
    micros at;
};

struct keys {
    struct engine_context context;
    struct press presses[PRESSES_KEPT]; /* several keys may be down at once */
    /* Some keys report only their release, which is then the click. For the others, a release
     * without a press is the end of a click that an earlier engine has counted. Both are sets. */
    json_t *report_presses; /* the keys with a target that are known to report their presses */
    json_t *may_be_down;    /* those of them that this engine has not heard yet */
};

struct keys *keys_new(const struct engine_context *context)
{
    struct keys *keys = xalloc(sizeof *keys);
    keys->context = *context;
    keys->report_presses = json_object();
    keys->may_be_down = json_object();
    return keys;
}

void keys_free(struct keys *keys)
{
    json_decref(keys->report_presses);
    json_decref(keys->may_be_down);
    free(keys);
}

static void save(struct keys *keys)
{
    output_record(keys->context.output, "keys", json_incref(keys->report_presses));
}

void keys_load(struct keys *keys, const json_t *record)
{
    const char *id;
    json_t *flag;
    json_object_foreach ((json_t *)record, id, flag) {
        if (!json_object_get(keys->report_presses, id))
            json_object_set(keys->may_be_down, id, flag);
        json_object_set(keys->report_presses, id, flag);
    }
    if (record)
        save(keys);
}

/* The text that the key has sent, or NULL unless all of it is printable. */
static json_t *key_text(const struct dialect *dialect, const struct report *report)
{
    const struct encoding *encoding =
        dialect->encoding->unit == 1 ? dialect->encoding : encoding_find("ascii");
    struct buffer text = {0};
    text_decode(encoding, report->bytes, report->size, &text);
    bool is_printable = text.size && !strstr(buffer_text(&text), "\uFFFD");
    for (size_t i = 0; i < report->size; i++)
        if (report->bytes[i] < ' ' && !(report->key < 0 && isspace(report->bytes[i])))
            is_printable = false;
    json_t *json = is_printable ? json_text(buffer_text(&text)) : NULL;
    buffer_free(&text);
    return json;
}

static json_t *number_or_null(int number)
{
    return number < 0 ? json_null() : json_integer(number);
}

static json_t *key_event(const struct dialect *dialect, const struct report *report)
{
    json_t *text = report->size ? key_text(dialect, report) : NULL;
    struct buffer hex = {0};
    if (!text && report->key < 0)
        hex_encode(&hex, report->bytes, report->size);
    json_t *event =
        json_pack("{ss so so so* ss*}", "action", report->pressed ? "press" : "release", "key",
                  number_or_null(report->key), "page", number_or_null(report->page), "text", text,
                  "hex", hex.size ? buffer_text(&hex) : NULL);
    buffer_free(&hex);
    return event;
}

/* One report of a key, and the click that it belongs to. */
struct stroke {
    const struct report *report;
    const char *text; /* or NULL */
    int page;         /* the page on which the click began */
    bool continues;   /* the press of this click has been reported already */
    struct input_time time;
    char id[KEY_ID_SIZE]; /* of the key, in the record */
};

static bool matches(const struct named_key *key, const struct stroke *stroke, int page)
{
    if (key->page != page)
        return false;
    if (key->code != ANY_NUMBER && key->code == stroke->report->key)
        return true;
    return key->text && stroke->text && strcmp(key->text, stroke->text) == 0;
}

static bool is_triggered(const struct named_key *key, const struct stroke *stroke)
{
    switch (key->action) {
    case KEY_PRESS: return stroke->report->pressed && !stroke->continues;
    case KEY_RELEASE: return !stroke->report->pressed;
    default: return !stroke->continues;
    }
}

static void tell_target(struct keys *keys, const struct named_key *key, const struct stroke *stroke)
{
    struct output *output = keys->context.output;
    json_t *name = json_string(key->name);
    json_t *value = output_target_value(output, &key->target, "keys", key->name, name, false);
    if (value && !json_is_null(value)) {
        struct target_message message =
            target_message_make(&key->target, "keys", key->name, value, stroke->time);
        message.kind = TARGET_PRESS;
        output_target_message(output, &message, timer_now(keys->context.timer));
    }
    json_decref(value);
    json_decref(name);
    if (!stroke->report->pressed || json_object_get(keys->report_presses, stroke->id) ||
        json_object_size(keys->report_presses) >= KNOWN_KEY_LIMIT)
        return;
    json_object_set_new(keys->report_presses, stroke->id, json_true());
    save(keys);
}

/* Sends the target messages of the configuration's entries for this key and page. Returns the entry
 * that gives the event its name, or NULL. */
static const struct named_key *apply_entries(struct keys *keys, const struct stroke *stroke,
                                             int page)
{
    const struct panel_spec *spec = keys->context.spec;
    const struct named_key *named = NULL;
    const char *pressed = NULL; /* entries may share a name, to have several targets */
    for (const struct named_key *key = spec->keys; key < spec->keys + spec->key_count; key++) {
        if (!matches(key, stroke, page))
            continue;
        if (!named || key->action == (stroke->report->pressed ? KEY_PRESS : KEY_RELEASE))
            named = key;
        if (!is_triggered(key, stroke))
            continue;
        if (!pressed || strcmp(pressed, key->name) != 0)
            output_input(keys->context.output, INPUT_PRESS, "keys", key->name, json_true());
        pressed = key->name;
        if (key->target.topic)
            tell_target(keys, key, stroke);
    }
    return named;
}

/* A press may turn the page. If the panel does not name a page with the release, the release still
 * belongs to the press on the page before. */
static bool is_same_key(const struct press *press, const struct report *report, uint64_t code)
{
    return press->is_down && press->code == code &&
           (report->page_is_assumed || report->page == press->page);
}

/* The slot with this key's press, or else a free slot, or else the oldest. */
static struct press *press_for(struct keys *keys, const struct report *report, uint64_t code)
{
    struct press *oldest = keys->presses;
    for (struct press *press = keys->presses; press < keys->presses + PRESSES_KEPT; press++) {
        if (is_same_key(press, report, code))
            return press;
        if (press->at < oldest->at)
            oldest = press;
    }
    return oldest;
}

static struct stroke follow_click(struct keys *keys, const struct report *report)
{
    micros now = timer_now(keys->context.timer);
    uint64_t code =
        report->key < 0 ? fingerprint(report->bytes, report->size) : (uint64_t)report->key;
    struct press *press = press_for(keys, report, code);
    bool is_held = report->may_repeat && now - press->at < REPEAT_GAP;
    struct stroke stroke = {.report = report,
                            .continues =
                                is_same_key(press, report, code) && (!report->pressed || is_held)};
    stroke.page = stroke.continues ? press->page : report->page;
    snprintf(stroke.id, sizeof stroke.id, "%d/%" PRIu64,
             report->page_is_assumed ? ANY_NUMBER : report->page, code);
    bool may_be_down = json_object_del(keys->may_be_down, stroke.id) == 0;
    stroke.continues |= may_be_down && !report->pressed;
    *press = report->pressed ? (struct press){true, code, stroke.page, now} : (struct press){0};
    return stroke;
}

static void emit_unnamed_press(struct output *output, const json_t *event)
{
    const json_t *code = json_object_get(event, "key");
    const json_t *text = json_object_get(event, "text");
    if (json_is_integer(code))
        output_input(output, INPUT_PRESS, "key", NULL, code);
    else
        output_input(output, INPUT_PRESS, "key_text", NULL,
                     text ? text : json_object_get(event, "hex"));
}

void keys_take(struct keys *keys, const struct report *report, struct input_time time)
{
    json_t *event = key_event(keys->context.dialect, report);
    struct stroke stroke = follow_click(keys, report);
    stroke.time = time;
    stroke.text = json_get_text(event, "text");
    const struct named_key *named =
        keys->context.spec->key_count ? apply_entries(keys, &stroke, stroke.page) : NULL;
    /* Entries for any page apply only if no entry for this page matches. */
    if (!named && keys->context.spec->key_count && stroke.page != ANY_NUMBER)
        named = apply_entries(keys, &stroke, ANY_NUMBER);
    if (named)
        json_object_set_new(event, "name", json_string(named->name));
    else if (!stroke.continues)
        emit_unnamed_press(keys->context.output, event);
    output_event(keys->context.output, "key", event);
}
