#include "config/keys/family_texts.h"

#include "base/text.h"
#include "protocol/core/family.h"

/* What stands before an item of a list such as "a, b or c". */
static const char *separator(bool is_first, bool is_last)
{
    if (is_first)
        return "";
    return is_last ? " or " : ", ";
}

static void add_families(struct buffer *out)
{
    for (size_t i = 0; families[i]; i++)
        buffer_format(out, "%s%s", separator(i == 0, !families[i + 1]), families[i]->name);
}

static void add_pages(struct buffer *out)
{
    for (size_t i = 0; families[i]; i++)
        buffer_format(out, "%s[%s](%s.md)", separator(i == 0, !families[i + 1]), families[i]->name,
                      families[i]->name);
}

static void add_framings(struct buffer *out)
{
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        buffer_format(out, "%s%s", separator(i == 0, i + 1 == FRAMING_COUNT), framing_names[i]);
}

static void add_other_names(struct buffer *out)
{
    size_t start = out->size;
    for (size_t i = 0; families[i]; i++) {
        const char *names = families[i]->other_names;
        if (!names)
            continue;
        buffer_add_text(out, out->size > start ? "; " : "");
        for (const char *at = names; *at; at += strspn(at, " ")) {
            size_t size = strcspn(at, " ");
            buffer_format(out, "%s`%.*s`", separator(at == names, !at[size]), (int)size, at);
            at += size;
        }
        buffer_format(out, " for %s", families[i]->name);
    }
}

static void add_framings_of_each(struct buffer *out)
{
    for (size_t i = 0; families[i]; i++) {
        unsigned all = families[i]->framings;
        buffer_add_text(out, i ? "; " : "");
        for (unsigned framing = 0, left = all; left; framing++) {
            unsigned bit = 1U << framing;
            if (left & bit)
                buffer_format(out, "%s`%s`", separator(left == all, left == bit),
                              framing_names[framing]);
            left &= ~bit;
        }
        buffer_format(out, " for %s", families[i]->name);
    }
}

static void add_encoding_of_each(struct buffer *out)
{
    for (size_t i = 0; families[i]; i++)
        buffer_format(out, "%s`%s` for %s", i ? "; " : "", families[i]->encoding,
                      families[i]->name);
}

static const struct placeholder {
    const char *name;
    void (*add)(struct buffer *out);
} placeholders[] = {
    {"{families}", add_families},
    {"{family_pages}", add_pages},
    {"{family_names}", add_other_names},
    {"{framings}", add_framings},
    {"{family_framings}", add_framings_of_each},
    {"{family_encodings}", add_encoding_of_each},
    {0},
};

char *family_texts_expand(const char *text)
{
    struct buffer out = {0};
    buffer_add_text(&out, "");
    while (*text) {
        const struct placeholder *found = placeholders;
        while (found->name && !text_starts_with(text, found->name))
            found++;
        if (found->name)
            found->add(&out);
        else
            buffer_add(&out, text, 1);
        text += found->name ? strlen(found->name) : 1;
    }
    return buffer_take(&out);
}
