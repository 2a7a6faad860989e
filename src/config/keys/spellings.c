#include "config/keys/spellings.h"

#include "base/json.h"
#include "base/text.h"

struct spelling {
    const char *own, *others;
};

/* "int" and "long" are left out: their size depends on who says them. */
static const struct spelling types[] = {
    {"n16", "int16 int16_t i16 s16 short"},
    {"n32", "int32 int32_t i32 s32 dint"},
    {"n64", "int64 int64_t i64 s64 lint"},
    {"u8", "uint8 uint8_t usint"},
    {"u16", "uint16 uint16_t ushort word"},
    {"u32", "uint32 uint32_t udint dword"},
    {"f32", "float float32 real single"},
    {"f64", "double float64 lreal"},
    {"str", "string text"},
    {0},
};

static const struct spelling protocols[] = {
    {"topway", "topway hmt hkt"},
    {"dgus", "dgus dgus2 dgusii dgus-ii dgus_ii"},
    {"ta", "ta"},
    {0},
};

static void respell(json_t *entry, const char *key, const struct spelling *spellings)
{
    const char *given = json_get_text(entry, key);
    if (!given)
        return;
    char *word = xstrdup(given);
    size_t size = 0;
    for (; *given; given++)
        if (*given != ' ')
            word[size++] = *given;
    word[size] = '\0';
    while (spellings->own && !text_is_one_of(word, spellings->others))
        spellings++;
    if (spellings->own)
        json_object_set_new(entry, key, json_string(spellings->own));
    free(word);
}

void respell_type(json_t *variable)
{
    respell(variable, "type", types);
}

void respell_protocol(json_t *panel)
{
    respell(panel, "protocol", protocols);
}
