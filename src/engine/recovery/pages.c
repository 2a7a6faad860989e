#include "engine/recovery/pages.h"

#include "base/json.h"

enum { NO_PAGE = -1 };

struct pages {
    struct engine_context context;
    struct shadow *shadow;
    int wanted;
    int asked;           /* the page of a command whose effect has not been seen yet */
    int favoured;        /* the page whose values go first */
    micros commanded_at; /* when a command has turned to `wanted`, or 0 */
    bool asking, pending;
    bool was_chosen; /* a client or the operator has chosen a page since the engine started */
    bool is_found;   /* `wanted` is only what the panel showed first, perhaps while it booted */
    bool is_loaded;  /* `wanted` is from a record, and no heartbeat has come since */
};

struct pages *pages_new(const struct engine_context *context, struct shadow *shadow)
{
    struct pages *pages = xalloc(sizeof *pages);
    *pages = (struct pages){.context = *context,
                            .shadow = shadow,
                            .wanted = NO_PAGE,
                            .asked = NO_PAGE,
                            .favoured = NO_PAGE};
    context->dialect->page = NO_PAGE;
    return pages;
}

void pages_free(struct pages *pages)
{
    free(pages);
}

static void want(struct pages *pages, int page)
{
    if (pages->context.spec->restore_page && page != pages->wanted)
        output_record(pages->context.output, "page", page < 0 ? NULL : json_integer(page));
    pages->wanted = page;
    pages->pending = pages->is_found = false;
    pages->commanded_at = 0;
}

/* Marks the cells that the "type" and "address" of `item` name. Does nothing if it has none. */
static void mark_place(const struct pages *pages, const json_t *item, bool shown)
{
    const char *address = json_get_text(item, "address");
    enum value_type type;
    struct place place;
    struct error ignored;
    if (!address || !type_parse(json_get_text(item, "type"), &type, &ignored) ||
        !place_resolve(pages->context.dialect, type, (uint32_t)strtoul(address, NULL, 16), 0,
                       &place, &ignored))
        return;
    struct span span = span_of(&place, 1);
    for (uint32_t at = span.first; at < span.end; at += place.area->stride)
        cell_set_shown(shadow_get(pages->shadow, at), shown);
}

/* Marks the cells that the page displays, so that writes to them go first. */
static void mark_displays(const struct pages *pages, int page, bool shown)
{
    size_t index;
    json_t *display;
    json_array_foreach (json_object_get(pages->context.spec->layout, "displays"), index, display) {
        if (json_get_integer(display, "page") != page)
            continue;
        mark_place(pages, display, shown);
        mark_place(pages, json_object_get(display, "enabled_by"), shown);
        mark_place(pages, json_object_get(display, "colored_by"), shown);
    }
}

void pages_favour(struct pages *pages, int page)
{
    if (page == NO_PAGE)
        page = pages->context.dialect->page;
    if (page == pages->favoured)
        return;
    mark_displays(pages, pages->favoured, false);
    mark_displays(pages, page, true);
    pages->favoured = page;
}

static void show(struct pages *pages, int page)
{
    if (page != pages->context.dialect->page) {
        json_t *value = json_integer(page);
        pages_favour(pages, page);
        pages->context.dialect->page = page;
        output_state(pages->context.output, "page", value);
        json_decref(value);
    }
    if (pages->context.family->draws_variables) /* a picture covers the fields */
        shadow_redraw(pages->shadow);
}

void pages_see(struct pages *pages, int page)
{
    int before = pages->context.dialect->page;
    bool was_asked_for = page == pages->asked;
    if (!pages->asking)
        pages->asked = NO_PAGE;
    if (page >= 0 && pages->is_loaded)
        want(pages, page);
    pages->is_loaded = false;
    if (page < 0 || page == before)
        return;
    pages->was_chosen |= before >= 0;
    if (before >= 0 && !was_asked_for)
        output_event(pages->context.output, "page", json_pack("{si}", "page", page));
    bool is_found = pages->wanted < 0;
    want(pages, page);
    pages->is_found = is_found;
    show(pages, page);
}

void pages_see_after_restart(struct pages *pages, int page)
{
    if (!pages->context.spec->restore_page || pages->wanted < 0) {
        pages_see(pages, page);
        return;
    }
    pages->is_loaded = false;
    pages->pending = page != pages->wanted;
    if (page >= 0 && page != pages->context.dialect->page)
        show(pages, page);
}

void pages_see_late_start(struct pages *pages, int page, micros since)
{
    if (page == pages->asked) {
        pages_see(pages, page);
        return;
    }
    bool goes_back = pages->context.spec->restore_page || pages->commanded_at > since;
    pages->is_loaded = false;
    if (pages->is_found || pages->wanted < 0 || !goes_back)
        want(pages, page);
    pages->pending = page != pages->wanted;
    show(pages, page);
}

void pages_ask(struct pages *pages, int page)
{
    pages->asked = page;
    pages->asking = true;
}

void pages_end_asking(struct pages *pages, bool succeeded)
{
    pages->asking = false;
    if (!succeeded) /* the next heartbeat shows whether the command arrived anyway */
        return;
    pages->was_chosen = true;
    want(pages, pages->asked);
    pages->commanded_at = timer_stamp(pages->context.timer);
    show(pages, pages->asked);
    pages->asked = NO_PAGE;
}

int pages_pending(const struct pages *pages)
{
    return pages->pending ? pages->wanted : NO_PAGE;
}

void pages_load(struct pages *pages, int wanted)
{
    if (pages->was_chosen)
        return;
    want(pages, wanted);
    pages->is_loaded = true;
}

void pages_forget(struct pages *pages)
{
    want(pages, NO_PAGE);
}
