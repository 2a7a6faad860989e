#include "gateway/state/sketchbook.h"

enum { CURVE_LIMIT = 64, STYLE_LIMIT = 4096, POINT_LIMIT = 4096, WORD = 2 };

/* NULL if it is new, and there are too many of its kind. */
static struct sketch *page_for(struct sketchbook *book, const struct sketch *sketch)
{
    size_t of_its_kind = 0;
    for (size_t i = 0; i < book->count; i++) {
        if (book->all[i].kind != sketch->kind)
            continue;
        if (strcmp(book->all[i].name, sketch->name) == 0)
            return &book->all[i];
        of_its_kind++;
    }
    if (of_its_kind == (sketch->kind == SKETCH_CURVE ? CURVE_LIMIT : STYLE_LIMIT))
        return NULL;
    book->all = xgrow(book->all, book->count, sizeof *book->all);
    struct sketch *page = &book->all[book->count++];
    *page = *sketch;
    page->words = (struct buffer){0};
    return page;
}

void sketchbook_add(struct sketchbook *book, const struct sketch *sketch)
{
    struct sketch *page = page_for(book, sketch);
    size_t room = WORD * MIN(sketch->capacity, POINT_LIMIT);
    if (!page)
        return;
    if (!sketch->appends)
        buffer_truncate(&page->words, 0);
    buffer_add(&page->words, buffer_text(&sketch->words), sketch->words.size);
    if (page->words.size > room)
        buffer_consume(&page->words, page->words.size - room);
}

void sketchbook_clear(struct sketchbook *book)
{
    for (size_t i = 0; i < book->count; i++)
        buffer_free(&book->all[i].words);
    free(book->all);
    *book = (struct sketchbook){0};
}

static json_t *points_of(const struct sketch *curve)
{
    json_t *points = json_array();
    for (size_t at = 0; at < curve->words.size; at += WORD)
        json_array_append_new(points, json_integer(load_be_signed(curve->words.data + at, WORD)));
    return points;
}

json_t *sketchbook_to_json(const struct sketchbook *book)
{
    json_t *curves = json_object();
    json_t *styles = json_object();
    for (size_t i = 0; i < book->count; i++) {
        const struct sketch *sketch = &book->all[i];
        if (sketch->kind == SKETCH_CURVE)
            json_object_set_new(curves, sketch->name, points_of(sketch));
        else
            json_object_set_new(styles, sketch->name,
                                json_integer((json_int_t)load_be(sketch->words.data, WORD)));
    }
    return json_pack("{so so}", "curves", curves, "styles", styles);
}
