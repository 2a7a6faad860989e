#include "config/keys/spellings.h"

#include "base/json.h"
#include "base/text.h"

struct spelling {
    const char *own, *others;
};

/* "int" and "long" are left out, because their size differs between languages and tools. */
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

/* The key's text without its spaces, or an empty text. The caller frees it. */
static char *without_spaces(const json_t *entry, const char *key)
{
    struct buffer word = {0};
    buffer_add_text(&word, "");
    for (const char *at = json_get_text(entry, key); at && *at; at++)
        if (*at != ' ')
            buffer_add(&word, at, 1);
    return buffer_take(&word);
}

void respell_type(json_t *variable)
{
    char *word = without_spaces(variable, "type");
    for (const struct spelling *type = types; type->own; type++)
        if (text_is_one_of(word, type->others))
            json_object_set_new(variable, "type", json_string(type->own));
    free(word);
}

void respell_protocol(json_t *panel)
{
    char *word = without_spaces(panel, "protocol");
    for (const struct family *const *family = families; *family; family++) {
        const char *others = (*family)->other_names;
        if (text_is_one_of(word, (*family)->name) || (others && text_is_one_of(word, others)))
            json_object_set_new(panel, "protocol", json_string((*family)->name));
    }
    free(word);
}

bool respell_encoding(const struct family *family, json_t *parent, const struct encoding **encoding,
                      struct error *error)
{
    const char *name = json_get_text(parent, "encoding");
    *encoding = encoding_find(name ? name : family->encoding);
    if (*encoding && family_has_encoding(family, *encoding)) {
        json_object_set_new(parent, "encoding", json_string((*encoding)->name));
        return true;
    }
    struct buffer names = {0};
    for (const struct encoding *each = encodings; each->name; each++)
        if (family_has_encoding(family, each))
            buffer_format(&names, "%s%s", names.size ? ", " : "", each->name);
    error_set(error, ERROR_BAD_VALUE, "encoding: a %s panel has no \"%.40s\"; use %s", family->name,
              name, buffer_text(&names));
    buffer_free(&names);
    return false;
}
