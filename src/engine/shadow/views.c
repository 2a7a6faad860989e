#include "engine/shadow/views.h"

struct views {
    struct engine_context context;
    struct shadow *shadow;
    struct value_events *events;
    struct view_table table;
    uint32_t longest; /* the length of the longest view, in addresses */
    struct buffer scratch;
    bool has_button_news;
    views_observer *observer;
    void *observer_context;
};

/* Starts a walk over the views that may overlap the span, including those that start before it. */
static struct view_walk walk_near(const struct views *views, struct span span)
{
    span.first = span.first >= views->longest ? span.first - views->longest + 1 : 0;
    return view_walk_start(&views->table, span);
}

static void add_view(struct views *views, const struct place *place)
{
    view_table_add(&views->table, place);
    views->longest = MAX(views->longest, span_of(place, 1).end - place->address);
}

struct views *views_new(const struct engine_context *context, struct shadow *shadow,
                        struct value_events *events)
{
    struct views *views = xalloc(sizeof *views);
    *views = (struct views){.context = *context, .shadow = shadow, .events = events};
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        const struct variable *variable = &context->dialect->variables[i];
        struct place by_address = variable->place;
        by_address.variable = NULL;
        add_view(views, &variable->place);
        if (!variable->bits && !variable->field)
            add_view(views, &by_address);
    }
    return views;
}

void views_set_observer(struct views *views, views_observer *observer, void *context)
{
    views->observer = observer;
    views->observer_context = context;
}

void views_free(struct views *views)
{
    view_table_destroy(&views->table);
    buffer_free(&views->scratch);
    free(views);
}

static bool was_last_used_as(const struct cell *cell, enum value_type type)
{
    enum value_type last;
    return cell_type(cell, &last) && last == type;
}

void views_use(struct views *views, const struct place *place)
{
    if (place->variable)
        return;
    struct cell *cell = shadow_get(views->shadow, place->address);
    if (!was_last_used_as(cell, place->type))
        add_view(views, place);
    cell_set_type(cell, place->type);
}

size_t views_at(const struct views *views, uint32_t address, const struct view **first)
{
    struct view *found;
    size_t count = view_table_at(&views->table, address, &found);
    *first = found;
    return count;
}

void views_path(const struct views *views, struct span span, char path[PATH_SIZE])
{
    *path = '\0';
    struct view_walk walk = walk_near(views, span);
    for (struct view *view; (view = view_walk_next(&walk));) {
        const struct place *place = &view->place;
        if (spans_overlap(span_of(place, 1), span) && (!*path || place->variable))
            place_path(views->context.family, place, path);
    }
}

static bool copy_known(const struct cell *cell, uint8_t *bytes)
{
    if (cell_known(cell))
        memcpy(bytes, cell_known(cell), cell_size(cell));
    return cell_known(cell) != NULL;
}

/* Decodes the cells up to the first one that `copy` cannot give. That may be enough for a text,
 * which can end before its last cell. */
static json_t *decode(struct views *views, const struct place *place,
                      bool (*copy)(const struct cell *cell, uint8_t *bytes))
{
    struct buffer *bytes = &views->scratch;
    uint8_t content[CELL_SIZE_LIMIT];
    buffer_truncate(bytes, 0);
    for (const struct cell *cell = shadow_find(views->shadow, place->address);
         cell && bytes->size < place->size && copy(cell, content); cell = cell_after(cell))
        buffer_add(bytes, content, cell_size(cell));
    return bytes->size ? place_decode(views->context.dialect, place, bytes->data, bytes->size)
                       : NULL;
}

json_t *views_known(struct views *views, const struct place *place)
{
    return decode(views, place, copy_known);
}

json_t *views_newest(struct views *views, const struct place *place)
{
    return decode(views, place, cell_newest);
}

bool views_is_kept(const struct views *views, const struct place *place)
{
    const struct cell *cell = shadow_find(views->shadow, place->address);
    return cell && cell_is_in(cell, CELLS_KEPT);
}

static void emit(struct views *views, const struct place *place, json_t *value, enum cause cause)
{
    struct view *here;
    for (size_t i = 0, count = view_table_at(&views->table, place->address, &here); i < count; i++)
        here[i].raised_last_event = here[i].place.variable == place->variable;
    value_events_raise(views->events, place, value, cause);
}

void views_emit(struct views *views, const struct place *place, json_t *value)
{
    if (views->observer && place->variable && place->variable->momentary)
        views->observer(views->observer_context, span_of(place, 1), true);
    emit(views, place, value, CAUSE_REPORT);
}

static bool has_news(const struct views *views, const struct place *place)
{
    return shadow_first(views->shadow, CELLS_NEWS, span_of(place, 1)) != NULL;
}

/* An address can have several views, but a change must not raise an event for each. The variables
 * there raise it. If there are none, the view of the type that was last used there does. */
static bool raises_event_for_address(const struct views *views, const struct place *place)
{
    const struct view *others;
    if (place->variable)
        return true;
    for (size_t i = 0, count = views_at(views, place->address, &others); i < count; i++)
        if (others[i].place.variable)
            return false;
    return was_last_used_as(shadow_find(views->shadow, place->address), place->type);
}

static bool copy_up_to_news(const struct cell *cell, uint8_t *bytes)
{
    return !cell_is_in(cell, CELLS_NEWS) && copy_known(cell, bytes);
}

/* Whether the view's value has news. If it can be decoded from the cells before the first changed
 * one, it is a text that ends before the change. */
static bool is_news(struct views *views, const struct place *place)
{
    if (!has_news(views, place))
        return false;
    json_t *untouched = decode(views, place, copy_up_to_news);
    json_decref(untouched);
    return !untouched;
}

static void refresh_view(struct views *views, struct view *view)
{
    json_t *value = views_known(views, &view->place);
    views->has_button_news |= view->place.variable && view->place.variable->auto_clear;
    if (!value || json_equal(value, view->value)) {
        json_decref(value);
        return;
    }
    char path[PATH_SIZE];
    bool is_event = view->value && is_news(views, &view->place);
    json_decref(view->value);
    view->value = value;
    place_path(views->context.family, &view->place, path);
    if (!spec_hides(views->context.spec, &view->place))
        output_state(views->context.output, path, value);
    if (views->observer && view->place.variable && view->place.variable->is_watched)
        views->observer(views->observer_context, span_of(&view->place, 1), false);
    if (is_event && raises_event_for_address(views, &view->place))
        emit(views, &view->place, value, CAUSE_READ);
}

/* A value that is read in two pieces is published after the second, so that it is never half
 * new. */
static bool awaits_its_rest(const struct views *views, const struct place *place, struct span read)
{
    if (span_of(place, 1).end <= read.end)
        return false;
    const struct cell *next = shadow_find(views->shadow, read.end);
    return next && cell_is_in(next, CELLS_TO_READ) && has_news(views, place);
}

void views_refresh(struct views *views, struct span span)
{
    struct span checked = {0, span.end};
    struct view_walk walk = walk_near(views, span);
    for (struct view *view; (view = view_walk_next(&walk));) {
        const struct place *place = &view->place;
        struct span own = span_of(place, 1);
        if (own.end <= span.first || (place->area->live && own.first < span.first))
            continue;
        if (awaits_its_rest(views, place, span))
            checked.end = MIN(checked.end, own.first);
        else
            refresh_view(views, view);
    }
    shadow_foreach (cell, views->shadow, CELLS_NEWS, checked)
        cell_clear_news(cell);
}

bool views_take_button_news(struct views *views)
{
    bool has_news = views->has_button_news;
    views->has_button_news = false;
    return has_news;
}
