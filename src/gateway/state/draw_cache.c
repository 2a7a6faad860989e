#include "gateway/state/draw_cache.h"

enum { CURVE_LIMIT = 64, STYLE_LIMIT = 4096, POINT_LIMIT = 4096, WORD = 2 };

/* Returns NULL if the operation is new, and the cache has no room for another of its kind. */
static struct draw_op *find_or_add(struct draw_cache *cache, const struct draw_op *draw_op)
{
    size_t of_its_kind = 0;
    for (size_t i = 0; i < cache->count; i++) {
        if (cache->all[i].kind != draw_op->kind)
            continue;
        if (strcmp(cache->all[i].name, draw_op->name) == 0)
            return &cache->all[i];
        of_its_kind++;
    }
    if (of_its_kind == (draw_op->kind == DRAW_OP_CURVE ? CURVE_LIMIT : STYLE_LIMIT))
        return NULL;
    cache->all = xgrow(cache->all, cache->count, sizeof *cache->all);
    struct draw_op *cached = &cache->all[cache->count++];
    *cached = *draw_op;
    cached->words = (struct buffer){0};
    return cached;
}

void draw_cache_add(struct draw_cache *cache, const struct draw_op *draw_op)
{
    struct draw_op *cached = find_or_add(cache, draw_op);
    size_t room = WORD * MIN(draw_op->capacity, POINT_LIMIT);
    if (!cached)
        return;
    if (!draw_op->appends)
        buffer_truncate(&cached->words, 0);
    buffer_add(&cached->words, buffer_text(&draw_op->words), draw_op->words.size);
    if (cached->words.size > room)
        buffer_consume(&cached->words, cached->words.size - room);
}

void draw_cache_clear(struct draw_cache *cache)
{
    for (size_t i = 0; i < cache->count; i++)
        buffer_free(&cache->all[i].words);
    free(cache->all);
    *cache = (struct draw_cache){0};
}

static json_t *points_of(const struct draw_op *curve)
{
    json_t *points = json_array();
    for (size_t at = 0; at < curve->words.size; at += WORD)
        json_array_append_new(points, json_integer(load_be_signed(curve->words.data + at, WORD)));
    return points;
}

json_t *draw_cache_to_json(const struct draw_cache *cache)
{
    json_t *curves = json_object();
    json_t *styles = json_object();
    for (size_t i = 0; i < cache->count; i++) {
        const struct draw_op *draw_op = &cache->all[i];
        if (draw_op->kind == DRAW_OP_CURVE)
            json_object_set_new(curves, draw_op->name, points_of(draw_op));
        else
            json_object_set_new(styles, draw_op->name,
                                json_integer((json_int_t)load_be(draw_op->words.data, WORD)));
    }
    return json_pack("{so so}", "curves", curves, "styles", styles);
}
